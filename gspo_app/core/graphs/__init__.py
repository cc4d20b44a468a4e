"""Graphs and what follows from them alone, without data.

Mixed graphs and their bitset form, posets, m-separation, mark changes, PAGs, background knowledge,
windows of lags, and adjustment sets.
"""
