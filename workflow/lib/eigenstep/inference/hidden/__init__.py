"""Likelihoods of counts with error, hidden species and networks, by the forward algorithm."""
