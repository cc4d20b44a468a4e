"""The canvas with its graphs, and the plots of effects, conditions and studies.

The same code paints them on the screen and into files.
"""
