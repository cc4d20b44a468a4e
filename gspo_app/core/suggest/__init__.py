"""What names and values suggest: an order in time, groups of items, and times to an event.

The order is held as a board of bands, which the user arranges.
"""
