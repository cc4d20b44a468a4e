"""What is worth noticing about a table, once it is known what will be analysed."""
