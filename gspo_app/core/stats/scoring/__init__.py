"""Tests of conditional independence and BIC scores of families, computed from `Moments`."""
