"""The researcher's own diagram against the data: its test, its repairs and its effects."""
