"""Finds the declaration of a table by its name."""

import importlib

from eigenstep.runs.columns import Table
from eigenstep.runs.stage_table import TABLES


def declared(name: str) -> Table:
    """The table, as its stage declares it in `TABLES`."""
    stage = importlib.import_module(f"{__package__}.{TABLES.get(name, name)}")
    return next(table for table in stage.TABLES if table.name == name)
