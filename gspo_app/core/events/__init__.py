"""Times to an event: finding a flag and its time, and making one variable of the two."""
