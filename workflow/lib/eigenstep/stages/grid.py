"""The grid: a row for each point."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from eigenstep.config.study import Study
from eigenstep.errors import InputError
from eigenstep.inputs import Integers
from eigenstep.runs import tables
from eigenstep.runs.columns import TEXT, WHOLE, Table
from eigenstep.runs.points import SETTING_COLUMNS, case_table
from eigenstep.solvers.methods import METHODS

GRID = Table("grid", {"point": WHOLE, "method": TEXT, **SETTING_COLUMNS}, first=2)
TABLES = (GRID,)


def write_grid(study: Study, path: str) -> None:
    with _table(study).writing(study, path, case_table(study, np.arange(0)).schema) as append:
        for method in study.methods:
            count = len(study.points(method))
            for start in range(0, count, tables.GROUP_ROWS):
                append(
                    _rows(study, method, np.arange(start, min(start + tables.GROUP_ROWS, count)))
                )


def _table(study: Study) -> Table:
    """Without the settings that leave their column to a parameter or label."""
    kept = {name: column for name, column in GRID.columns.items() if name not in study.unprefixed}
    return replace(GRID, columns=kept)


def _rows(study: Study, method: str, offsets: Integers) -> pa.Table:
    cases, variants = np.divmod(offsets, study.variants(method))
    first = {name: values[0] for name, values in study.setting_values(method, np.arange(1)).items()}
    if_linear, otherwise = (METHODS[method].checked(first, linear) for linear in (True, False))
    table, defaults = case_table(study, cases), [if_linear] * offsets.size
    if if_linear != otherwise:
        defaults = [if_linear if _is_linear(study, row) else otherwise for row in table.to_pylist()]
    settings = study.setting_values(method, variants)
    left_out = SETTING_COLUMNS.keys() - settings.keys()
    columns = {name: [each.get(name) for each in defaults] for name in left_out}
    named = {"point": offsets + study.points(method).start, "method": [method] * offsets.size}
    return _table(study).rows(named | settings | columns, table)


def _is_linear(study: Study, row: dict[str, Any]) -> bool:
    try:
        return study.process_of_one(study.parameters_in(row)).linear is not None
    except InputError:  # the point fails later, with this as its reason
        return True
