"""Sums over eigenfunctions: `paper`, `spectral` and `fock`."""
