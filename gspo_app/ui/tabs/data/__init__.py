"""The Data tab, with its pages for columns, correlations, groups, rows and targets."""
