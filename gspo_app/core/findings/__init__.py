"""The links that hold: their signs, sizes and plots, and the headlines that report them."""
