"""The checks of the data. Each yields notices about a table, and `catalogue` lists them all."""
