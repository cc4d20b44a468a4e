"""The main path of the data: from a table to the rows, variables and moments that are searched."""
