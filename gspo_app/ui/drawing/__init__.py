"""Graphs and plots, on the screen and as files."""
