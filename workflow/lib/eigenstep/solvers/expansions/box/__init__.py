"""`spectral` for a linear process, whose half line is cut to a box."""
