"""Moments of processes of first order, from their own closed equations."""
