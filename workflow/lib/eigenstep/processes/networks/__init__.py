"""Reaction networks of several species: what they are, and which states they can reach."""
