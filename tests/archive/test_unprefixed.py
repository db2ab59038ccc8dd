"""A parameter named rtol, which became a setting after the first release."""

import json

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eigenstep.archive.compare import table_differences
from eigenstep.runs.tables import UNPREFIXED
from eigenstep.stages.probabilities import PROBABILITIES
from staging import run_stages

KEYS = {
    "process": {"birth": "rtol*(n + 1)", "death": "3*n", "parameters": {"rtol": [1, 2]}},
    "times": 1,
    "states": 0,
}


def test_every_table_holds_the_parameter_and_no_method_takes_it_for_a_setting(tmp_path):
    methods = {"auto": {}, "spectral": {"M": 12, "K": 5, "Upsilon": 4}}
    keys = KEYS | {"methods": methods, "convergence": {"spectral": {"M": [10, 12]}}}
    _, folder = run_stages(tmp_path, keys)
    for name in ("grid", "probabilities", "accuracy", "moments", "long_times", "convergence"):
        rows = pd.read_parquet(folder / f"{name}.parquet")
        assert rows["rtol"].equals(rows["process_rtol"]), name
    assert set(pd.read_parquet(folder / "eigenpairs")["rtol"]) == {1, 2}
    assert not pd.read_parquet(folder / "accuracy.parquet")["settings"].str.contains("rtol").any()


def test_a_study_that_uses_the_setting_keeps_the_column_for_it(tmp_path):
    _, folder = run_stages(tmp_path, KEYS | {"methods": {"auto": {"rtol": 1e-6}}})
    rows = pd.read_parquet(folder / "grid.parquet")
    assert (list(rows["rtol"]), list(rows["process_rtol"])) == ([1e-6, 1e-6], [1, 2])


@pytest.mark.parametrize(
    ("columns", "earlier", "agrees"),
    [
        ({"rtol": [1, 2]}, True, True),  # as 0.1.0 wrote it
        ({"rtol": [None, None], "process_rtol": [1, 2]}, True, True),  # and 0.2.0
        ({"rtol": [1, 3]}, True, False),
        ({"rtol": [None, None], "process_rtol": [1, 3]}, True, False),
        ({"rtol": [None, 3], "process_rtol": [1, 2]}, True, False),
        ({"rtol": [None, None], "process_rtol": [1, 2]}, False, False),
    ],
)
def test_the_tables_of_both_releases_verify(tmp_path, columns, earlier, agrees):
    new = run_stages(tmp_path, KEYS)[1] / "probabilities.parquet"
    rows = pq.read_table(new).drop_columns(["rtol", "process_rtol"])
    for name, values in columns.items():
        rows = rows.append_column(name, pa.array(values, pa.float64()))
    origin = json.loads(rows.schema.metadata[b"eigenstep"])
    if earlier:
        del origin[UNPREFIXED]
    old = tmp_path / "old.parquet"
    pq.write_table(rows.replace_schema_metadata({"eigenstep": json.dumps(origin)}), old)
    assert (table_differences("table", PROBABILITIES, old, new) == []) == agrees


def test_a_label_has_its_column_too(tmp_path):
    (tmp_path / "t.csv").write_text("rtol,a\nloose,1\ntight,2\n")
    keys = KEYS | {"process": {"birth": "a", "death": "n"}, "table": "t.csv"}
    rows = pd.read_parquet(run_stages(tmp_path, keys)[1] / "probabilities.parquet")
    assert list(rows["rtol"]) == list(rows["label_rtol"]) == ["loose", "tight"]
