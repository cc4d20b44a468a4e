"""The Effects tab: its panel, the forest plot, and the views of one effect in detail."""
