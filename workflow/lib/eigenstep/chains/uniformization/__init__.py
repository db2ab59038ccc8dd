"""Transient distributions as sums of positive terms, and so to a relative error at every state."""
