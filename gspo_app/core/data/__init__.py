"""The `Table`, what its columns mean, and the user's edits and choices.

Meaning covers the kind of each column, response scales, units, times, identifiers and groups. Files
are read in `core.reading`.
"""
