"""Measurements of accuracy, speed and memory. See docs/benchmarks.md."""
