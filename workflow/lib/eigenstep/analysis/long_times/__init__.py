"""Stationary and quasi-stationary laws, decay rates and mean extinction times."""
