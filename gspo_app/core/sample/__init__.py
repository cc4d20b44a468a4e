"""From a table to what is searched: the rows and variables, their shapes, and their `Summary`."""
