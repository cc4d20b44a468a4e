"""Latent variables: finding the columns that measure one hidden thing, and scoring them."""
