"""M and K fix the eigenpairs of a non-linear process, and not those of a linear one."""

from pathlib import Path

import pandas as pd
import pytest

import eigenstep as es
from eigenstep.config.loading import load_mapping
from eigenstep.runs.plan import Plan
from eigenstep.stages.grid import write_grid


def study(c, times=1, **more):
    given = {
        "process": {"birth": "2*n", "death": "n + c*n*(n - 1)", "parameters": {"c": c}},
        "initial": 2,
        "times": times,
        "states": [0, 1],
        "methods": {"spectral": {"M": 30, "K": 12}},
    }
    return load_mapping({"studies": {"s": given | more}}, Path()).studies[0]


@pytest.mark.parametrize(("c", "fixed"), [([0.1, 0.2], True), ([0, 0.1], False), (0, False)])
def test_only_eigenpairs_that_are_chosen_depend_on_the_times(c, fixed):
    first, second = (Plan(study(c, t)).digests["eigenpairs.spectral"] for t in (1, 2))
    assert (first == second) == fixed


def test_only_the_linear_points_of_a_sweep_get_a_tolerance(tmp_path):
    write_grid(study([0, 0.1]), str(tmp_path / "grid.parquet"))
    assert pd.read_parquet(tmp_path / "grid.parquet")["tol"].notna().tolist() == [True, False]


def test_a_ladder_needs_upsilon_only_for_a_linear_process():
    ladder = {"spectral": {"M": [20, 30]}}
    assert study(0.1, convergence=ladder).convergence == {"spectral": {"M": [20, 30], "K": 12}}
    with pytest.raises(es.InputError, match="ladder for Upsilon"):
        study(0, convergence=ladder)
    with pytest.raises(es.InputError, match=r"c = 0\.1: Upsilon"):
        study([0, 0.1], convergence={"spectral": {"Upsilon": [3, 4]}})
