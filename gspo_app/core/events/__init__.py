"""A time to an event: finding its two columns, and making one variable of them."""
