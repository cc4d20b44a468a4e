"""Drawing graphs, on the screen and into files."""
