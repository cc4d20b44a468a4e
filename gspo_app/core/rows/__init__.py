"""Rows that are not independent cases: subjects, time series and weights."""
