"""A search with its votes, findings and effects, as the window, command and library use it."""
