"""From columns of values to `Moments`, the correlation matrix that the search reads.

The modules allow for categories, curves, missing values, outliers, dependent rows, experimental
conditions and measurement error.
"""
