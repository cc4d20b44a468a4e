"""Mixed graphs, posets, m-separation, closure, mark changes, PAGs and knowledge."""
