"""Columns that others define, such as logs, totals and recodes, and which of them are searched."""
