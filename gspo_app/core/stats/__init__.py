"""The statistics of the search.

`moments` turns columns into a correlation matrix, `scoring` tests independence and scores families
on that matrix, and `models` fits whole graphs to it.
"""
