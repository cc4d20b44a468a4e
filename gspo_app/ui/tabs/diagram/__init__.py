"""The Diagram tab: the user draws or brings a diagram, and the data tests it."""
