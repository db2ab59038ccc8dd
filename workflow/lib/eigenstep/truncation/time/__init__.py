"""Cuts time into intervals between breakpoints, on each of which the rates are smooth."""
