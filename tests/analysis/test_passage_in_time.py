"""The cdf of a passage against the dense master equation, above all where rates change in time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eigenstep as es
from jump_oracle import integrated

TOP = 24
TIMES = [0.4, 1.5]
# The birth rate over 0.8 n + 1: as a formula, and on the interval whose middle is m.
CLOCKS = {
    "1": lambda t, m: 1,
    "(1 + 0.5*sin(3*t))": lambda t, m: 1 + 0.5 * np.sin(3 * t),
    "s": lambda t, m: 2 if m < 1 else 0.5,
}


def test_a_target_below_the_start():
    process = es.rates("n*(1 + 0.5*sin(2*pi*t))", "1.2*n + 0.005*n^2")
    expected = [0.01731445534, 0.747401919273, 0.974631373733]
    passage = es.first_passage(process, "n <= 5", initial=20)
    assert passage.cdf([1, 5, 10]) == pytest.approx(expected, rel=1e-9)


def test_a_target_just_below_a_distant_start():
    process = es.rates(0, es.schedule({0: 1, 1: 3}))
    passage = es.first_passage(process, "n < 5e6", initial=5 * 10**6)
    assert passage.cdf([0.5, 2]) == pytest.approx(-np.expm1([-0.5, -4]), rel=1e-9)


@pytest.mark.slow
@settings(max_examples=30)
@given(
    st.sampled_from(list(CLOCKS)),
    st.sampled_from([None, -3, 2]),
    st.sets(st.integers(8, 14), min_size=1, max_size=2),
    st.sampled_from([(0, 7), (15, TOP), (0, TOP)]).flatmap(
        lambda ends: st.sets(st.integers(*ends), min_size=1, max_size=4)
    ),
    st.sets(st.integers(0, TOP), max_size=2),
)
def test_targets_on_either_side(clock, longer, starts, target, avoid):
    formulas = {1: f"(0.8*n + 1)*{clock}", -1: "n"} | ({longer: "0.1*n"} if longer else {})
    process = es.jumps(formulas, {"s": es.schedule({0: 2, 1: 0.5})}, TOP)
    going = np.isin(np.arange(TOP + 1), [*target, *avoid], invert=True)

    def rates_at(t, middle):
        rates = {1: lambda n: going * (0.8 * n + 1) * CLOCKS[clock](t, middle)}
        rates[-1] = lambda n: going * n
        return rates | ({longer: lambda n: going * 0.1 * n} if longer else {})

    laws = [integrated(rates_at, TOP + 1, start, TIMES, [1]) for start in starts]
    expected = np.mean(laws, axis=0)[:, list(target)].sum(axis=1)
    initial = dict.fromkeys(starts, 1 / len(starts))
    passage = es.first_passage(process, list(target), initial, list(avoid) or None)
    assert passage.cdf(TIMES) == pytest.approx(expected, rel=1e-8, abs=1e-13)


def test_a_week_of_a_busy_queue():
    process = es.rates("100*(1 + 0.2*sin(2*pi*t/24))", "min(n, 115)")
    assert es.first_passage(process, "n >= 200", 100).cdf(168) == pytest.approx(0.6175183040, 1e-9)
