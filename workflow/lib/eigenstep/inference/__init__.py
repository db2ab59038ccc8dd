"""Rates from counts: the likelihood, its maximum, and intervals."""
