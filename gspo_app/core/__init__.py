"""Everything that needs no window. Nothing here imports Qt, and nothing here is public."""
