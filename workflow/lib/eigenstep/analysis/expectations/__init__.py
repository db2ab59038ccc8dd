"""E f(n) at given times and in the limit. `expectation.py` is the way in."""
