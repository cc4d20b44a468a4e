"""The order of the variables in time: as the user arranges it, and as their names suggest it."""
