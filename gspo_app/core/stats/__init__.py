"""From columns to a correlation matrix; independence tests, scores and model fit."""
