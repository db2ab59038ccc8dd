"""Monte Carlo: `gillespie` and `path_integral`."""
