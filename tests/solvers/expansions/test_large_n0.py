"""The linear process where its sum over modes cancels more digits than a float has."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eigenstep as es
from eigenstep.solvers.closed_form import exact
from eigenstep.solvers.expansions import spectral
from eigenstep.solvers.expansions.box import extended
from eigenstep.solvers.question import layout
from oracles import linear_log_p
from staging import run_stages


def truth(mu1, mu2, N0, initial, times, states):
    return np.exp([[linear_log_p(mu1, mu2, N0, initial, t, n, 120) for n in states] for t in times])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("N0", "t", "n", "p"),
    [
        (10, 1, 17, 0.05826949054939),
        (20, 0.5, 13, 0.08544637706852),
        (50, 1, 86, 0.02603100888407),
        (100, 0.5, 65, 0.03845730922404),
    ],
)
def test_around_the_mean_without_the_closed_form(N0, t, n, p, monkeypatch):
    monkeypatch.delattr(exact, "log_probabilities")
    found = es.probabilities(es.linear(mu1=1, N0=N0), t, n, method="spectral")
    assert found.values[0, 0] == pytest.approx(p, abs=found.errors[0, 0] + 1e-14)
    assert found.errors[0, 0] <= 1e-10


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.sampled_from([1e-3, 1, 40]),
    st.sampled_from([0, 1, 1.5]) | st.floats(0.01, 1.5),
    st.sampled_from([1e-6, 50]) | st.floats(5, 50),
    st.integers(0, 10),
    st.floats(0.5, 8),
)
def test_the_stated_range(mu1, ratio, N0, initial, t):
    states, process = range(1, 101, 9), es.linear(mu1=mu1, mu2=ratio * mu1, N0=N0)
    found = es.probabilities(process, t / mu1, states, initial, "spectral")
    true = np.abs(found.values - truth(mu1, ratio * mu1, N0, initial, [t / mu1], states))
    assert true.max() <= found.errors.max() <= 1e-10


@pytest.mark.slow
@pytest.mark.parametrize("mu2", [0.5, 1])
def test_an_absorbing_origin_from_a_mixed_start(mu2):
    times, states = [0, 0.1, 0.6], range(0, 60, 3)
    process = es.linear(mu1=1, mu2=mu2)
    found = es.probabilities(process, times, states, {0: 0.25, 15: 0.75}, "spectral", 1e-13)
    expected = 0.75 * truth(1, mu2, 0, 15, times[1:], states) + 0.25 * (np.array(states) == 0)
    assert found.values[1:] == pytest.approx(expected, abs=1e-13)


def test_many_times_at_once():
    times = np.linspace(0.5, 2, 31)
    found = es.probabilities(es.linear(mu1=1, N0=15), times, [5, 30], 2, "spectral")
    assert found.values == pytest.approx(truth(1, 0, 15, 2, times, [5, 30]), abs=1e-11)


def test_what_floats_can_do_is_done_in_floats(monkeypatch):
    monkeypatch.delattr(extended, "mode_terms")
    process = es.linear(mu1=2, N0=1.75)
    for options in ({}, {"M": 40, "K": 1, "Upsilon": 4}, {"M": 8, "K": 1, "Upsilon": 1}):
        assert es.probabilities(process, 1, [0, 1], method="spectral", **options).values.all()


def test_the_sum_is_of_the_eigenpairs_that_it_is_given():
    process, fixed = es.linear(mu1=1, N0=20), {"M": 70, "K": 40, "Upsilon": 4.5}
    question = layout(0.5, 13).question(process, 0)
    modes = spectral.METHOD.eigenpairs(process, fixed)
    assert spectral.METHOD.evaluate(modes, question).worst < 1e-11
    assert spectral.METHOD.evaluate(modes.up_to(12), question).worst > 1
    with pytest.raises(es.AccuracyError, match="cannot be refined"):
        spectral.METHOD.evaluate(replace(modes, eigenvalues=1.01 * modes.eigenvalues), question)


@pytest.mark.slow
def test_the_pipeline_stores_the_eigenpairs_and_its_ladders_converge(tmp_path):
    keys = {
        "process": {"model": "linear", "mu1": 1, "N0": 20},
        "times": [0.5],
        "states": [8, 13, 20],
        "methods": "spectral",
        "convergence": {
            "spectral": {"M": [42, 48, 70], "K": [25, 32, 41], "Upsilon": [3, 3.75, 4.5]}
        },
    }
    folder = run_stages(tmp_path, keys)[1]
    rows = pd.read_parquet(folder / "probabilities.parquet")
    assert rows["p"].to_numpy() == pytest.approx(
        truth(1, 0, 20, 0, [0.5], [8, 13, 20])[0], abs=1e-11
    )
    assert len(pd.read_parquet(folder / "eigenpairs")) > 20
    for _, ladder in pd.read_parquet(folder / "convergence.parquet").groupby("axis"):
        errors = ladder["max_abs_error"].to_numpy()
        assert errors[0] > errors[1] > errors[2]
        assert errors[0] > 1e-10 > 1e-13 > errors[2]
