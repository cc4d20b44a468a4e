"""Files that we write and read back, one module a format."""
