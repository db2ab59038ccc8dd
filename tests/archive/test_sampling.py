"""Another seed stands in for the random stream of another NumPy."""

import itertools

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eigenstep.archive.compare import table_differences
from eigenstep.config.loading import load_mapping
from eigenstep.runs.sharding import Shard
from eigenstep.stages.grid import write_grid
from eigenstep.stages.probabilities import ACCURACY, PROBABILITIES, write_probabilities
from running import study

TABLES = ("probabilities", "accuracy")
METHODS = ["gillespie", "path_integral"]


def sampled(folder, method, samples, seed):
    """The tables of a run with many rare states, which all state the seed 0."""
    config = study(states=list(range(40)), methods={method: {"samples": samples, "seed": seed}})
    loaded = load_mapping({"studies": {"s": config}}, folder).studies[0]
    grid, *paths = (str(folder / f"{name}.parquet") for name in ("grid", *TABLES))
    write_grid(loaded, grid)
    write_probabilities(loaded, Shard(method, 0, loaded.size), grid, [], *paths, lambda *_: None)
    return {
        name: changed(pq.read_table(path), "seed", lambda seeds: 0 * seeds)
        for name, path in zip(TABLES, paths, strict=True)
    }


def changed(rows, column, change):
    values = pa.array(change(rows[column].to_numpy()))
    return rows.set_column(rows.column_names.index(column), column, values)


def differences(folder, old, new):
    pq.write_table(old, folder / "old")
    pq.write_table(new, folder / "new")
    return table_differences(
        "t", PROBABILITIES if "p" in old.column_names else ACCURACY, folder / "old", folder / "new"
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("samples", [5, 2000])
def test_honest_runs_agree(tmp_path, method, samples):
    runs = [sampled(tmp_path, method, samples, seed) for seed in range(12)]
    for old, new in itertools.pairwise(runs):
        for name in TABLES:
            assert differences(tmp_path, old[name], new[name]) == []


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "column", "error"),
    [
        ("probabilities", "p", "error"),
        ("probabilities", "abs_error", "error"),
        ("accuracy", "max_abs_error", "max_error"),
    ],
)
@pytest.mark.parametrize("shift", [0.06, float("inf")])
def test_a_forged_value_is_caught_whatever_error_it_states(
    tmp_path, method, name, column, error, shift
):
    old, new = (sampled(tmp_path, method, 10_000, seed)[name] for seed in (1, 2))
    forged = changed(old, column, lambda values: [values[0] + shift, *values[1:]])
    (line,) = differences(tmp_path, changed(forged, error, lambda errors: errors + 1), new)
    assert f"column {column}, in 1 rows" in line
