"""Measurements of graphs, directions, effects, speed and memory. See docs/benchmarks.md."""
