"""The order of the variables in time, as a board of bands that the user arranges.

Also the suggestions that names and values give: an order, groups of items, and times to an event.
"""
