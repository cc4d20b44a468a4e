"""Synthetic data with hidden causes, and studies of how much the search recovers."""
