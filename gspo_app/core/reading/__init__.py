"""From a file, the clipboard or a data frame to a table. `core.data` interprets its columns."""
