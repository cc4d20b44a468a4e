"""The Order tab: the board with its bands, and the statements about variables and pairs."""
