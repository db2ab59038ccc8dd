import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, nbinom, poisson

import eigenstep as es
from eigenstep.truncation.time.breakpoints import Breakpoints
from log_oracle import log_row


def series(t, n, **more):
    return pd.DataFrame({"t": t, "n": n, **more})


@settings(max_examples=6)
@given(
    st.sampled_from([(1, -1), (2, -1), (1, -2, -1)]),
    st.floats(-3, 2),
    st.lists(st.integers(0, 9), min_size=2, max_size=4),
)
def test_near_and_far_from_the_data_against_mpmath(steps, log_rate, counts):
    scale = {k: 10**log_rate if k > 0 else 0.7 for k in steps}
    process = es.jumps({k: f"{r!r}*(n + 1)" for k, r in scale.items()}, max_state=9)
    rates = {k: lambda n, k=k, r=r: r * (n + 1) * (n + k <= 9) for k, r in scale.items()}
    times = np.cumsum(0.3 * np.arange(len(counts)))
    truth = sum(
        log_row(rates, 10, i, t)[j]
        for i, j, t in zip(counts, counts[1:], np.diff(times), strict=False)
    )
    assert es.log_likelihood(process, series(times, counts)) == pytest.approx(truth, 1e-10, 1e-10)


def immigration_and_death(i, j, survival, arrivals):
    kept = np.arange(min(i, j) + 1)
    return np.logaddexp.reduce(binom.logpmf(kept, i, survival) + poisson.logpmf(j - kept, arrivals))


@pytest.mark.parametrize("birth", [0.01, 900, 4000])
@pytest.mark.parametrize("disguise", ["", "*(n < 1e13)"])
def test_several_series_of_large_counts(birth, disguise):
    data = series([0, 0.5, 2, 7, 7.25], [1000, 960, 890, 40, 260], series=list("aaabb"))
    truth = sum(
        immigration_and_death(i, j, math.exp(-t), -birth * math.expm1(-t))
        for i, j, t in [(1000, 960, 0.5), (960, 890, 1.5), (40, 260, 0.25)]
    )
    found = es.log_likelihood(es.rates(f"{birth}{disguise}", "n"), data)
    assert found == pytest.approx(truth, rel=1e-10)


@pytest.mark.slow
@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(
    ("birth", "arrived"),
    [
        ("5*(1 + sin(t))", lambda t: 5 * (math.exp(t) * (1 + (math.sin(t) - math.cos(t)) / 2))),
        (lambda n, t: 5 * math.exp(-t), lambda t: 5 * t),
        ("5*(t > 3.2)", lambda t: 5 * math.exp(max(t, 3.2))),
    ],
    ids=["wave", "function", "switch"],
)
def test_time_is_the_clock_of_the_data(birth, arrived):
    t, n = [2, 2.5, 4], [6, 4, 5]
    truth = sum(
        immigration_and_death(i, j, math.exp(a - b), (arrived(b) - arrived(a)) * math.exp(-b))
        for i, j, a, b in zip(n, n[1:], t, t[1:], strict=False)
    )
    assert es.log_likelihood(es.rates(birth, "n"), series(t, n)) == pytest.approx(truth, abs=2e-9)


@pytest.mark.parametrize("death", ["min(n, 2)", "n"])
@pytest.mark.parametrize("birth", ["4*max(0, sin(2*pi*t))", "n*max(0, sin(2*pi*t)) + 1"])
def test_seasons_before_the_first_count_are_not_searched(birth, death, monkeypatch):
    searches, first = [], Breakpoints.first
    monkeypatch.setattr(Breakpoints, "first", lambda *a: searches.append(a) or first(*a))
    early, late = (
        es.log_likelihood(es.rates(birth, death), series([year, year + 0.5], [1, 25]))
        for year in (0, 2020)
    )
    assert late == pytest.approx(early, rel=1e-10)
    assert 0 < len(searches) < 200


def test_bursts_in_a_series():
    process, data = es.model("bursty", rate=3, size=5, decay=1), series([0, 40], [0, 70])
    assert es.log_likelihood(process, data) == pytest.approx(nbinom.logpmf(70, 3, 1 / 6), 1e-10)


def test_snapshots_at_finite_times_and_at_rest():
    cells = series([0.5, 0.5, 2, np.inf, np.inf], [0, 3, 4, 2, 400], count=[4, 1, 2, 3, 1])
    truth = cells["count"] @ poisson.logpmf(cells["n"], -3 * np.expm1(-cells["t"]))
    for process in es.rates(3, "n"), es.rates("3*(n < 1e13)", "n"):
        assert es.log_likelihood(process, cells, snapshots=True) == pytest.approx(truth, rel=1e-10)


def test_stationary_bursts_below_the_range_of_a_float():
    cells, process = series(np.inf, [0, 300]), es.model("bursty", rate=3, size=0.01, decay=1)
    truth = nbinom.logpmf([0, 300], 3, 1 / 1.01).sum()
    assert es.log_likelihood(process, cells, snapshots=True) == pytest.approx(truth, rel=1e-10)


def test_impossible_data():
    assert es.log_likelihood(es.rates("n", 0), series([0, 1], [5, 4])) == -np.inf
    assert es.log_likelihood(es.rates(1, "n", max_state=4), series([0, 1], [5, 4])) == -np.inf


def test_a_faulty_rate_is_refused_as_it_is_for_probabilities():
    with pytest.raises(es.InputError, match=r"negative.*n = 901"):
        es.log_likelihood(es.rates("n*(1 - n/900.5)", "n"), series([0, 1], [5, 4]))


def test_a_skipped_row_is_not_skipped_silently():
    with pytest.warns(UserWarning, match="row 1"):
        es.log_likelihood(es.rates(1, "n"), series([0, 1, 2], [5, None, 4]))
