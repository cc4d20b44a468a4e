"""Settings in, result out: the one door that the window, the command and scripts use."""
