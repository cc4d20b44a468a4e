"""The open work, the jobs that act on it, and the base of all that shows it."""
