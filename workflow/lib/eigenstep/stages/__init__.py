"""The stages of the pipeline: a file for each rule, named as its rule file and its script are."""

import importlib

from eigenstep.runs.columns import Table
from eigenstep.runs.stage_table import TABLES


def declared(name: str) -> Table:
    """The table, as its stage declares it in `TABLES`."""
    stage = importlib.import_module(f"{__package__}.{TABLES.get(name, name)}")
    return next(table for table in stage.TABLES if table.name == name)
