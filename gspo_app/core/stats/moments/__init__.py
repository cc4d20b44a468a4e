"""From columns of values to the one correlation matrix that the search reads."""
