"""What a fit says before its search: impossible rows, negative rates and limits."""

import math

import numpy as np
import pandas as pd
import pytest

import eigenstep as es
from eigenstep.config.fit_loading import fit_warnings
from eigenstep.inference.family import Family
from eigenstep.inference.likelihood import Likelihood
from fitting import computed, loaded, model

A = {"a": 1}
LOGISTIC = es.rates("b*n*(1 - n/K)", "d*n", {"b": 1, "K": 20, "d": 0.5})


def series(*n):
    return pd.DataFrame({"t": range(len(n)), "n": n})


@pytest.fixture
def tried(monkeypatch):
    """The parameters at which a likelihood was asked for."""
    seen, terms = set(), Likelihood.terms

    def counted(self, process, rough=False, *more):
        seen.add(str(process))
        return terms(self, process, rough, *more)

    monkeypatch.setattr(Likelihood, "terms", counted)
    return seen


@pytest.mark.parametrize(
    ("process", "counts", "why"),
    [
        (es.rates("a", "n", A, max_state=8), (3, 9), "9 is above the model's highest state, 8"),
        (es.rates("a", "n", A, max_state=8), (9, 3), "9 is above"),
        (es.rates(0, "a*n", A), (5, 3, 4), "from 3, n cannot rise above 3"),
        (es.rates(0, "a*n", A), (5_000_000, 5_000_001), "cannot rise"),
        (es.rates("a", 0, A), (5, 3), "cannot fall below 5"),
        (es.rates("a*n", "n", A), (2, 0, 1), "no jump leads out of 0"),
        (es.rates("a*n*log(50/n)*(n < 50)", "n", A), (2, 51), "cannot rise above 50"),
        (es.rates(lambda n: n, "a*n", A), (0, 1), "no jump leads out of 0"),
        (es.rates("a*n*max(0, 1 - n/30)", "n", A), (5, 31), "cannot rise above 30"),
        (es.rates("a*(t < 1)", "n", A), (1, 3, 2, 4), "cannot rise above 2 at those times"),
        (es.rates("a*(1 + sin(t))*n", "n", A), (0, 1), "no jump leads out of 0"),
        (es.jumps({2: "a", -2: "n*(n - 1)"}, A), (4, 7), "multiples of 2"),
        (es.jumps({3: "a", 5: "a"}, A), (0, 8, 15), "no sequence of jumps leads from 8 to 15"),
        (es.reactions({"2A -> A": "a"}, A), (4, 0), "cannot fall below 1"),
    ],
)
def test_a_row_that_no_value_allows_is_named_without_a_search(tried, process, counts, why):
    with pytest.raises(es.InputError, match=f"cannot produce row .*{why}"):
        es.fit(process, series(*counts), ["a"])
    assert len(tried) == 1


@pytest.mark.parametrize(
    ("process", "t"),
    [
        (es.model("bursty", rate=1, size=5, decay=1), 0),
        (es.rates("rate*n", "n", {"rate": 0.5}), 1),
        (es.rates("rate*n", "n", {"rate": 0.5}), math.inf),
    ],
)
def test_cells_that_cannot_come_from_their_start_point_to_initial(tried, process, t):
    with pytest.raises(es.InputError, match=r"n = 2 at t.*start from n = 0.*Set initial"):
        es.fit(process, {"t": [t, t, 5], "n": [0, 2, 0]}, ["rate"], snapshots=True, initial=0)
    assert len(tried) == 1


def test_bounds_can_make_a_row_impossible():
    process = es.rates("n*max(0, 1 - n/K)", "n", {"K": 5})
    with pytest.raises(es.InputError, match="cannot rise above 8"):
        es.fit(process, series(3, 9), ["K"], {"K": (1, 7.5)})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "counts"),
    [
        (es.rates("n + a", "n", {"a": 0}), (0, 1, 2, 0, 0, 1)),
        (es.rates("n*(1 + a/n)", "n", {"a": 0}), (0, 1, 2, 0, 0, 1)),
        (es.rates("n*max(0, 1 - n/a)", "n/2", {"a": 3}), (3, 6, 5, 7, 4)),
        (es.jumps({2: 1, 3: "a", -2: "n"}, {"a": 0}), (2, 3, 3, 4)),
        (es.rates("max(0, a - floor(t))", 0, {"a": 0.5}), (0, 2, 3)),
        (es.rates(1, "n", {"a": 0.5}, max_state="3*a*(1 + floor(t))"), (0, 1, 4)),
    ],
)
def test_a_row_that_other_values_allow_is_fitted(process, counts):
    assert es.log_likelihood(process, series(*counts)) == -math.inf
    assert es.fit(process, series(*counts), ["a"]).log_likelihood > -math.inf


def test_every_state_that_some_values_reach_counts_as_reached():
    random = np.random.default_rng(0)
    shapes = ["a*n", "max(0, a - n)", "n*(n - 1)", "(n > a)", "mod(n, 2)", "(n - 6)^2*exp(-a*n)"]
    for _ in range(40):
        steps = random.choice([-3, -2, -1, 1, 2, 5], 2, replace=False).tolist()
        process = es.jumps({step: str(random.choice(shapes)) for step in steps}, A, max_state=20)
        cuts, start = np.union1d(0.0, random.integers(22, size=15)), int(random.integers(20))
        claimed = Family.of(process, {"a": (0, 9)}).reached(cuts, [start], (0, 1))
        for a in (0, 2.5, 9):
            member, seen = process.with_parameters(a=a), {start}
            for _ in range(21):
                n = np.array(list(seen))
                seen |= {int(x) + step for step in steps for x in n[member.rate(step, n) > 0]}
            assert claimed[cuts.searchsorted(list(seen), "right") - 1].all(), member


def test_a_free_capacity_is_warned_of_before_the_search(monkeypatch):
    monkeypatch.delattr(Likelihood, "terms")
    with pytest.raises(UserWarning, match=r"birth: the free parameter K .* n = 21.*max\(0, ...\)"):
        es.fit(LOGISTIC, series(5, 8, 9), ["b", "K", "d"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("birth", "bounds"),
    [("10/3 + a", (-9, 9)), ("3*(1 + a*sin(2*pi*t + 1))", (0, None)), ("4 - a", (0, None))],
)
def test_a_fit_that_stays_clear_of_negative_rates_keeps_its_answer(birth, bounds):
    data = {"t": [0, 1.25, 1.75, 3], "n": [0, 5, 6, 10]}
    with pytest.warns(UserWarning, match="parameter a can turn the rate negative"):
        found = es.fit(es.rates(birth, 0, {"a": 0.5}), data, ["a"], {"a": bounds})
    safe = es.fit(es.rates(f"max(0, {birth})", 0, {"a": 0.5}), data, ["a"], {"a": bounds})
    assert found.log_likelihood == pytest.approx(safe.log_likelihood)


@pytest.mark.parametrize(
    ("process", "bounds"),
    [
        (LOGISTIC, {"b": (0, None), "d": (0, None)}),
        (es.rates("n*(1 - n/K)", "n/2", {"K": 30}, max_state=20), {"K": (20, 50)}),
        (es.rates("n*(1 - n/20)", "n*(1 - c*n)", {"c": 0.01}), {"c": (0, 0.04)}),
        (es.rates("a*n - a*n*exp(-n)", "n", A), {"a": (0, None)}),
    ],
)
def test_a_rate_that_stays_positive_where_it_matters_is_not_warned_of(process, bounds, recwarn):
    es.fit(process, series(5, 8, 9, 7), list(bounds), bounds)
    assert not recwarn


@pytest.fixture
def limit(monkeypatch):
    """Puts the likelihood out of reach above a value of a."""
    terms = Likelihood.terms

    def at(most):
        def limited(self, process, rough=False, *more):
            if process.parameters["a"] > most:
                raise es.AccuracyError("too much work")
            return terms(self, process, rough, *more)

        monkeypatch.setattr(Likelihood, "terms", limited)

    return at


def test_a_start_past_a_limit_is_no_impossibility(limit):
    limit(-1)
    with pytest.raises(es.AccuracyError, match=r"out of reach at the start.*too much work"):
        es.fit(es.rates("a", 0, A), series(0, 3), ["a"])


def test_a_start_far_past_a_limit_still_finds_the_maximum(limit):
    limit(50)
    found = es.fit(es.rates("a", 0, {"a": 1e8}), series(0, 3), ["a"])
    assert found.estimates["a"] == pytest.approx(3, rel=1e-4)


def test_a_row_is_not_blamed_if_other_values_were_out_of_reach(limit):
    limit(2)
    with pytest.raises(es.AccuracyError, match=r"some are out of reach.*too much work"):
        es.fit(es.rates("max(0, a - 3)", 0, A), series(0, 3), ["a"])


def test_the_largest_burst_is_a_limit_and_no_edge():
    surface = es.fit(es.model("bursty", rate=1, size=2, decay=1), series(1, 4), ["size"]).surface
    with pytest.raises(es.AccuracyError, match="past the limit"):
        surface.check_reach(surface.at(np.array([1001.0])).x, "an interval")


def test_a_profile_past_a_limit_is_nan_with_its_reason(limit, tmp_path):
    limit(4.9)  # the interval ends at 4.71
    folder = computed(loaded(tmp_path, models={"m": model()}), tmp_path)
    last = pd.read_parquet(folder / "profiles.parquet").iloc[-1]
    assert math.isnan(last["log_likelihood"])
    assert last["reason"] == "too much work"


def test_a_config_is_warned_as_it_is_read(tmp_path):
    fit = loaded(tmp_path, models={"m": model("a - n/20")})
    assert fit_warnings(fit)[0].startswith("warning: fits.f.models.m: birth: the free parameter a")


def test_a_stationary_count_of_a_process_that_dies_out_is_impossible_however_slowly():
    process = es.rates("b*n*max(0, 1 - n/2000)", "n", {"b": 9})
    cells = {"t": [math.inf] * 2, "n": [0, 1780]}
    assert es.log_likelihood(process, cells, snapshots=True, initial=3) == -math.inf
    with pytest.raises(es.InputError, match=r"n = 1780 at t = inf.*dies out"):
        es.fit(process, cells, ["b"], snapshots=True, initial=3)


@pytest.mark.slow
def test_only_the_parameter_that_can_turn_a_rate_negative_is_named():
    process = es.model("moran", N=20, fitness=1.1, u=0.01, v=0.01)
    with pytest.warns(UserWarning, match="can turn the rate negative") as caught:
        es.fit(process, {"t": range(5), "n": [10, 12, 9, 13, 14]}, ["fitness", "u"])
    assert not any("parameter fitness" in str(each.message) for each in caught)
