"""The grid: a row for each point."""

import numpy as np
import pyarrow as pa

from eigenstep.config.study import Study
from eigenstep.inputs import Integers
from eigenstep.runs import tables
from eigenstep.runs.columns import TEXT, WHOLE, Table
from eigenstep.runs.points import SETTING_COLUMNS, case_table
from eigenstep.solvers.methods import METHODS

GRID = Table("grid", {"point": WHOLE, "method": TEXT, **SETTING_COLUMNS}, first=2)
TABLES = (GRID,)


def write_grid(study: Study, path: str) -> None:
    with GRID.writing(study, path, case_table(study, np.arange(0)).schema) as append:
        for method in study.methods:
            count = len(study.points(method))
            for start in range(0, count, tables.GROUP_ROWS):
                append(
                    _rows(study, method, np.arange(start, min(start + tables.GROUP_ROWS, count)))
                )


def _rows(study: Study, method: str, offsets: Integers) -> pa.Table:
    cases, variants = np.divmod(offsets, study.variants(method))
    first = {name: values[0] for name, values in study.setting_values(method, np.arange(1)).items()}
    defaults = METHODS[method].checked(first)
    settings = study.setting_values(method, variants)
    columns = {
        name: settings.get(name, [defaults.get(name)] * offsets.size) for name in SETTING_COLUMNS
    }
    named = {"point": offsets + study.points(method).start, "method": [method] * offsets.size}
    return GRID.rows(named | columns, case_table(study, cases))
