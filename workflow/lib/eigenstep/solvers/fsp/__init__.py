"""A plain finite state projection, against which the pipeline checks the other methods.

It shares the rates and the search for their breakpoints with them, and nothing else.
"""
