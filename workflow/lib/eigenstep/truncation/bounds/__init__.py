"""Bounds on what the states outside a truncation contribute, one for each kind of question."""
