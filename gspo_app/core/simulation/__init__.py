"""Synthetic data with hidden causes: models, samples, examples, metrics and studies of recovery."""
