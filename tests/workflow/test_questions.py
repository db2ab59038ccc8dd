"""Observables and passages in a study, against closed forms."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.stats import poisson

from eigenstep.archive.compare import table_differences
from eigenstep.config.loading import load_mapping
from eigenstep.runs.plan import Plan
from eigenstep.stages.declarations import declared
from running import table
from staging import run_stages

STUDY = {
    "process": {"birth": "a", "death": "value*n", "parameters": {"a": [2, 3], "value": 1}},
    "table": "sites.csv",
    "times": [2, 0, 0.5],
    "states": 0,
    "methods": ["auto", "master"],
    "observables": {"busy": "n >= c", "speed": "n/t"},
    "passages": {"first": 1, "never": {"target": 5, "avoid": 3}},
    "shard_size": 3,
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("questions")
    (folder / "sites.csv").write_text("site,c\npond,1\nlake,4\n")
    run_stages(folder, STUDY)
    return folder


def test_an_observable_has_each_time_and_its_limit(folder):
    rows = table(folder, "observables.parquet").query("observable == 'busy'")
    assert rows["t"].tolist() == [2, 0, 0.5, math.inf] * 8
    truth = poisson.sf(rows["c"] - 1, -rows["a"] * np.expm1(-rows["t"]))
    assert (abs(rows["value"] - truth) <= rows["error"]).all()
    assert rows["error"].max() < 2e-9


def test_a_formula_in_time_has_no_limit_and_fails_only_where_it_is_undefined(folder):
    rows = table(folder, "observables.parquet").query("observable == 'speed' and point == 0")
    assert rows["value"].tolist() == pytest.approx(
        [-math.expm1(-2), math.nan, -4 * math.expm1(-0.5)], nan_ok=True
    )
    assert rows["reason"].notna().tolist() == [False, True, False]


def test_passages(folder):
    first, never = (rows for _, rows in table(folder, "passages.parquet").groupby("passage"))
    expected = np.array([first["a"] ** -k for k in (0, 1, 2)]).T
    np.testing.assert_allclose(first[["probability", "mean", "variance"]], expected, rtol=1e-9)
    assert (never["probability"] == 0).all()
    assert never["mean"].isna().all()
    assert never["reason"].str.contains("never reaches").all()


@pytest.mark.parametrize("name", ["moments", "observables", "passages"])
def test_a_table_carries_the_grid(folder, name):
    grid, rows = table(folder, "grid.parquet"), table(folder, f"{name}.parquet")
    if name == "observables":
        grid = grid.rename(columns={"value": "process_value"})
    assert rows[grid.columns].drop_duplicates(ignore_index=True).equals(grid)


def test_a_late_time_that_overflows_leaves_the_earlier_ones(tmp_path):
    study = {"process": {"model": "yule", "mu1": 1, "N0": 1}, "states": 0}
    run_stages(tmp_path, study | {"times": [1, 2, 3, 1e3, 2e3], "observables": {"size": "n"}})
    rows = table(tmp_path, "observables.parquet")
    assert rows["value"].tolist() == pytest.approx(
        [*np.expm1([1, 2, 3]), *[np.nan] * 2], nan_ok=True
    )
    assert rows["reason"].notna().tolist() == [False] * 3 + [True] * 2


def test_they_are_sharded(folder):
    plan = Plan(load_mapping({"studies": {"s": STUDY}}, folder).studies[0])
    assert len(plan.parts("observables")) == len(plan.parts("passages")) == 3


@pytest.mark.parametrize(
    ("name", "column"),
    [("observables", "value"), ("passages", "probability"), ("passages", "mean")],
)
def test_verify_sees_a_change_in_the_eighth_digit(folder, tmp_path, name, column):
    rows = pq.read_table(path := folder / f"results/s/{name}.parquet")
    for factor, differs in ((1 + 1e-10, False), (1 + 2e-8, True)):
        changed = pa.array(rows[column].to_numpy() * factor)
        forged = rows.set_column(rows.column_names.index(column), column, changed)
        pq.write_table(forged, tmp_path / "forged.parquet")
        found = table_differences(name, declared(name), tmp_path / "forged.parquet", path)
        assert bool(found) == differs


def test_moments_without_the_grid_verify_beside_a_parameter_named_t(tmp_path):
    process = {"birth": "t", "death": "mean*n", "parameters": {"t": 2, "mean": 1}}
    run_stages(tmp_path, {"process": process, "times": 1, "states": 0})
    rows = pq.read_table(path := tmp_path / "results/s/moments.parquet")
    pq.write_table(rows.select(["point", "t", "mean", "variance", "reason"]), tmp_path / "old")
    assert table_differences("moments", declared("moments"), tmp_path / "old", path) == []
