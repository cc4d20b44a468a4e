"""From a request to a graded graph.

`run` searches, and `voting`, `confidence` and `warrants` grade what it found.
"""
