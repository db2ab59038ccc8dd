"""Eigenpairs and sums over them in more digits than a float has, for both halves of `spectral`."""
