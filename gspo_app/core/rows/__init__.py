"""From a table's rows to cases: subjects, time series, trends, weights, conditions and repeats."""
