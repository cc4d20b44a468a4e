"""One module or folder for each tab of the window."""
