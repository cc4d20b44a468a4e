"""Models of a whole graph: RICF, explicit hidden causes, evidence for edges, and overall fit."""
