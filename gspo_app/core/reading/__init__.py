"""From a file, the clipboard or a data frame to a `Table`, with one reader for each format.

Text and workbooks first become a `Grid` of raw cells. `core.data` interprets the columns.
"""
