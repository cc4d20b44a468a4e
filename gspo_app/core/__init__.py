"""Everything that needs no window. Nothing here imports Qt, and nothing here is public.

The modules directly in this package serve all the others: errors and notices, progress and
executors, the compiling of kernels, size limits, and the words by which names are recognised.
"""
