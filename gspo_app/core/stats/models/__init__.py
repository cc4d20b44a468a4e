"""Models fitted to a whole graph, and what they say of its edges."""
