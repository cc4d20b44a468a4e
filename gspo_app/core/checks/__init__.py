"""What is worth noticing about a table: what must be left out, and what the user should know."""
