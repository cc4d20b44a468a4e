"""Latent variables: factor analysis, finding groups of items, scores and their reliability.

Also the user's changes to the groups, and the sentences that describe a measurement.
"""
