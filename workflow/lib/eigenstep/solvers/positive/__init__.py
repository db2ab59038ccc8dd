"""Sums of positive terms, in which the smallest probability keeps its digits."""
