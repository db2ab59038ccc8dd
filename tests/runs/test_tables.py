import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import eigenstep as es
from eigenstep.config.loading import load_file
from eigenstep.runs import tables
from eigenstep.runs.sharding import Shard
from eigenstep.stages.eigenpairs import write_eigenpairs
from eigenstep.stages.grid import write_grid
from eigenstep.stages.probabilities import write_probabilities
from running import python, study, write_config

FULL_DISK = """
import resource, numpy, pyarrow
from eigenstep.runs import job
from eigenstep.runs import tables
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
rows = pyarrow.table({"p": numpy.random.default_rng(0).random(10**5)})
with job.job("log"), tables.writing("out/t.parquet", rows.schema, {}) as append:
    append(rows)
"""


@pytest.mark.slow
def test_a_write_that_runs_out_of_room_leaves_the_old_table(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/t.parquet").write_text("old")
    assert "out/t.parquet" in python(tmp_path, "-c", FULL_DISK, status=1).stderr
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["old"]


def test_a_newer_format_is_refused(tmp_path):
    rows = pa.table({"point": [0]})
    with tables.writing(tmp_path / "t.parquet", rows.schema, {"format_version": 2}) as append:
        append(rows)
    with pytest.raises(es.InputError, match="Upgrade"):
        list(tables.groups(tmp_path / "t.parquet"))


@pytest.mark.parametrize("settings", [{"M": 31, "K": [2, 20]}, {"tol": 1e-9}])
def test_the_stages_give_what_python_gives_across_row_groups(tmp_path, monkeypatch, settings):
    monkeypatch.setattr(tables, "GROUP_ROWS", 3)
    process = {"birth": "2*n*(1 - n/K)", "death": "n", "parameters": {"K": [20, 30]}}
    config = study(
        process=process, initial=[9, 12], times=[2, 1, 2], states=[5, 0], methods={"fock": settings}
    )
    loaded = load_file(write_config(tmp_path, s=config)).studies[0]
    grid, modes, found, accuracy = (str(tmp_path / f"{name}.parquet") for name in "abcd")
    shard = Shard("fock", 2, loaded.size)
    write_grid(loaded, grid)
    write_eigenpairs(loaded, shard, grid, modes, print)
    write_probabilities(loaded, shard, grid, [modes], found, accuracy, print)
    points = pd.read_parquet(found).groupby("point")
    assert list(points.groups) == list(range(2, loaded.size))
    for _, rows in points:
        first = rows.iloc[0]
        given = {name: first[name] for name in settings}
        direct = es.probabilities(
            loaded.process({"K": first["process_K"]}),
            [2, 1, 2],
            [5, 0],
            first["initial"],
            "fock",
            **given,
        )
        np.testing.assert_allclose(
            rows[["t", "n", "p"]], direct.to_frame()[["t", "n", "p"]], rtol=0, atol=1e-15
        )
