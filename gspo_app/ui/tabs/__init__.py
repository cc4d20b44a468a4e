"""One module or folder for each tab, the `bar` that holds them, and the `offer` of suggestions."""
