"""When a process first reaches a set of states."""

QUANTITIES = ("probability", "mean", "variance")  # of `Statistics`
