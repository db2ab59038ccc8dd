"""Moments, generating functions, long-time quantities and orders of convergence."""
