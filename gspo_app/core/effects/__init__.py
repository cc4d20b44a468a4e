"""Regressions in the data's own units, and the sentences that report them.

They give effects, with their ratios, instruments and doubts, and the associations of headlines.
What to hold fixed is decided in `core.analysis`.
"""
