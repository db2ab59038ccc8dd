"""No error is reported that was not measured. The stages run here without Snakemake."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from eigenstep.archive.compare import table_differences
from eigenstep.runs.cases import SAMPLE
from eigenstep.runs.tables import INDEPENDENT
from eigenstep.solvers.methods import METHODS
from eigenstep.stages.gallery.pictures import pictures
from eigenstep.stages.gallery.results import Results
from eigenstep.stages.probabilities import ACCURACY, PROBABILITIES
from eigenstep.stages.summary import write_summary
from running import table
from staging import run_stages

LINEAR = {"model": "linear", "mu1": 1, "mu2": 0.5, "N0": 2}
CROWDED = {"birth": 3, "death": "n^2"}
YULE = {"model": "yule", "mu1": 1, "N0": 1}


class Run:
    def __init__(self, folder, **keys):
        config = {"times": [0, 0.5, 1], "states": [0, 1, 2, 3]} | keys
        self.study, self.folder = run_stages(folder, config)
        write_summary(self.study, str(self.folder / "summary.txt"))
        self.rows, self.accuracy = (
            table(folder, f"{t}.parquet") for t in ("probabilities", "accuracy")
        )
        self.summary = (self.folder / "summary.txt").read_text()

    @property
    def figures(self):
        return {each.name for each in pictures(Results(self.study, self.folder))}


@pytest.mark.parametrize(
    ("process", "checkers"),
    [
        (LINEAR, {"auto": "master", "master": "exact", "path_integral": "exact"}),
        (LINEAR, {"exact": "master", "uniformization": "exact", "gillespie": "exact"}),
        (CROWDED, {"auto": "uniformization", "uniformization": "master", "gillespie": "master"}),
        ({"birth": "9*(1 + sin(t))", "death": "n"}, {"auto": "master"}),
        ({"birth": "9*(1 + sin(t))", "death": "n + 0.01*n^2"}, {"auto": "uniformization"}),
    ],
)
def test_each_method_is_checked_by_another(tmp_path, process, checkers):
    run = Run(tmp_path, process=process, methods=list(checkers))
    assert run.accuracy["checked_by"].tolist() == list(checkers.values())
    assert (run.accuracy["max_abs_error"] > 0).all()
    held = re.search(r"The checks held: a second method \((.*)\) confirms (.*)", run.summary)
    assert set(held[1].split(" or ")) == set(checkers.values())
    assert re.findall(r"p_n by (\w+)", held[2]) == list(checkers)
    assert "not independently" not in run.summary


@pytest.mark.parametrize(
    ("process", "method", "solver", "factor"),
    [
        (LINEAR, "auto", "exact", 1 + 1e-8),
        (CROWDED, "auto", "master", 1 + 1e-8),
        (CROWDED, "gillespie", "gillespie", 0.9),
    ],
)
def test_a_wrong_solver_is_caught(tmp_path, monkeypatch, process, method, solver, factor):
    honest = METHODS[solver].estimate

    def wrong(question, settings):
        found = honest(question, settings)
        factors = np.where(question.times > 0, factor, 1)[:, None]
        return replace(found, values=found.values * factors)

    monkeypatch.setattr(METHODS[solver], "estimate", wrong)
    run = Run(tmp_path, process=process, methods=method)
    assert run.accuracy["verdict"].tolist() == ["disagrees"]
    assert run.summary.startswith(f"DISAGREEMENT: {method} disagrees with")
    assert "The checks FAILED" in run.summary
    assert "held" not in run.summary
    shown = Results(run.study, run.folder).best([0], [0, 1, 2, 3], [0, 0.5, 1])
    assert (shown["error"].to_numpy() >= run.rows["abs_error"].to_numpy()).all()
    assert {f"probabilities_{method}", f"error_map_{method}"} <= run.figures


def test_an_unchecked_point_reports_no_error(tmp_path):
    run = Run(tmp_path, process=YULE, times=[0, 40, 50], states=list(range(9)))
    assert run.accuracy["checked_by"].tolist() == [""]
    assert run.accuracy[["max_abs_error", "max_rel_error", "verdict"]].isna().all(axis=None)
    assert run.rows[["p_reference", "abs_error", "rel_error"]].isna().all(axis=None)
    assert "auto is not independently checked" in run.summary
    assert "held" not in run.summary
    assert run.figures == {"diagram", "distribution", "mean"}


def test_only_the_affordable_times_are_checked(tmp_path):
    run = Run(tmp_path, process=YULE, times=[1, 2, 50])
    assert (run.rows["abs_error"].isna() == (run.rows["t"] == 50)).all()
    assert "is not independently checked after t = 2:" in run.summary


def test_a_sweep_checks_the_same_sample_however_it_is_sharded(tmp_path):
    process = LINEAR | {"mu1": {"start": 0.1, "stop": 0.2, "count": 70}}
    whole, split = (Run(tmp_path, process=process, shard_size=size) for size in (70, 23))
    pd.testing.assert_frame_equal(whole.accuracy, split.accuracy, check_exact=True)
    assert (split.accuracy["checked_by"] == "master").sum() == SAMPLE
    assert "auto is not independently checked at 20 of 70 points" in split.summary


def test_an_error_below_that_of_the_reference_is_a_bound(tmp_path):
    assert re.search(r"^  auto +< ", Run(tmp_path, process=LINEAR).summary, flags=re.M)


@pytest.mark.parametrize(("jumps", "survives"), [({"+2": 1}, False), ({"+2": "n"}, True)])
def test_survival_is_drawn_only_where_zero_absorbs(tmp_path, jumps, survives):
    run = Run(tmp_path, process={"jumps": jumps | {"-1": "3*n"}}, initial=1)
    assert ("survival" in run.figures) == survives


def as_released(path, **columns):
    """The table without what the release lacked, and with these columns replaced."""
    rows = pq.read_table(path)
    origin = json.loads(rows.schema.metadata[b"eigenstep"])
    del origin[INDEPENDENT]
    rows = rows.select(range(rows.column_names.index("reason") + 1))
    rows = rows.rename_columns([name.removeprefix("process_") for name in rows.column_names])
    for name, values in columns.items():
        rows = rows.set_column(rows.column_names.index(name), name, [values])
    old = path.with_name("old")
    pq.write_table(rows.replace_schema_metadata({"eigenstep": json.dumps(origin)}), old)
    return old, path


def test_self_comparisons_in_an_archive_are_still_verified(tmp_path):
    p = Run(tmp_path, process=YULE, times=[1, 50]).rows["p"].to_numpy()
    for shift, count in ((0, 0), (1e-6, 2)):
        columns = {"p_reference": p + shift, "abs_error": 0 * p + shift, "rel_error": 0 * p}
        paths = as_released(tmp_path / "results/s/probabilities.parquet", **columns)
        assert len(table_differences("t", PROBABILITIES, *paths)) == count


def test_a_parameter_may_have_the_name_of_a_newer_column(tmp_path):
    process = {"birth": "checked_by", "death": "n", "parameters": {"checked_by": [1, 2]}}
    run = Run(tmp_path, process=process)
    assert run.accuracy["process_checked_by"].tolist() == [1, 2]
    assert "sweep_stationary_mean" in run.figures
    path = run.folder / "accuracy.parquet"
    assert not table_differences("t", ACCURACY, *as_released(path))
    assert table_differences("t", ACCURACY, *as_released(path, checked_by=[1.0, 3.0]))


def test_figures_keep_the_digits_that_rtol_gave(tmp_path):
    process = {"birth": "(6 - n)*0.1", "death": "365*n*(n < 5)", "max_state": 5}
    run = Run(tmp_path, process=process, times=1, states=5, methods={"auto": {"rtol": 1e-6}})
    assert run.accuracy[["checked_by", "verdict"]].to_numpy().tolist() == [["master", "agrees"]]
    assert run.rows["rel_error"].isna().all()
    best = Results(run.study, run.folder).best([0], [5], [1])
    assert best["p"].tolist() == pytest.approx([1.67761159026e-14], rel=1e-6, abs=0)


def test_two_days_of_shifts_are_checked_throughout(tmp_path):
    staff = {"schedule": {0: 8, 8: 15, 16: 10}, "period": 24}
    process = {
        "birth": "10*(1 - 0.6*cos(2*pi*t/24))",
        "death": "min(n, staff) + 0.5*max(n - staff, 0)",
        "parameters": {"staff": staff},
    }
    times = {"start": 0, "stop": 48, "step": 0.5}
    run = Run(tmp_path, process=process, times=times, states=list(range(46)))
    assert run.accuracy["checked_by"].tolist() == ["uniformization"]
    assert (run.rows["abs_error"] < 1e-9).all()
