"""One process has one answer, however it is written and whichever way that sends the question."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import eigenstep as es

START, STATES = 7, range(0, 60, 7)
QUESTIONS = [
    lambda p: es.probabilities(p, [0.3, 4], STATES, START).values,
    lambda p: es.log_probabilities(p, 2, [0, 5, 20], START),
    lambda p: es.moments(p, 2, START).to_numpy(),
    lambda p: es.expectation(p, "n*(n > 3)", [1, math.inf], START),
    lambda p: es.decay_rate(p, START),
    lambda p: np.append(es.stationary(p, START), np.zeros(30))[:30],
    lambda p: es.first_passage(p, "n <= 2", START, avoid="n >= 15").probability,
    lambda p: es.first_passage(p, "n <= 2", START, avoid="n >= 15").cdf([0.5, 3]),
]


def assert_same_answers(process, other):
    for index, question in enumerate(QUESTIONS):
        try:
            expected = question(process)
        except es.InputError:  # as when it has no stationary law
            with pytest.raises(es.InputError):
                question(other)
        else:
            assert question(other) == pytest.approx(expected, rel=1e-7, abs=2e-10), index


@st.composite
def logistic(draw):
    """Birth and death with a capacity that is typed to 12 to 15 digits, and so narrowly missed."""
    size, digits = draw(st.integers(21, 60)), draw(st.integers(12, 15))
    growth, seed = draw(st.sampled_from([0.7, 1.1, 1.6])), draw(st.sampled_from([0, 0.3]))
    room = f"(1 - {1 / size:.{digits}g}*n)"
    return f"({growth}*n + {seed})*{room}", draw(st.sampled_from(["n", f"n*{room}"]))


@pytest.mark.slow
@settings(max_examples=8)
@given(logistic(), st.sampled_from([-2, -3, 2]))
@example(("1.1*n*(1 - 0.020408163265306*n)", "n*(1 - 0.020408163265306*n)"), -2)
def test_a_negligible_jump_changes_nothing(rates, step):
    birth, death = rates
    other = es.jumps({1: birth, -1: death, step: "1e-12*(n == 5)"})
    assert_same_answers(es.rates(birth, death), other)


def test_the_decay_rate_where_both_rates_narrowly_miss_zero():
    rates = {1: "1.1*n*(1 - a*n)", -1: "n*(1 - a*n)", -2: "1e-12*(n == 5)"}
    n = np.arange(1, 49)
    death = n * (1 - n / 49)
    matrix = np.diag(2.1 * death) - np.diag(1.1 * death[:-1], 1) - np.diag(death[1:], -1)
    found = es.decay_rate(es.jumps(rates, {"a": 0.020408163265306}), 10)
    assert found == pytest.approx(np.linalg.eigvals(matrix).real.min(), rel=1e-9)


@settings(max_examples=5)
@given(logistic(), st.sampled_from([None, 1.5]))
def test_a_schedule_that_never_changes_changes_nothing(rates, period):
    birth, death = rates
    other = es.rates(birth, f"s*{death}", {"s": es.schedule({0: 1, 0.7: 1}, period=period)})
    assert_same_answers(es.rates(birth, death), other)


@pytest.mark.slow
@settings(max_examples=5)
@given(st.sampled_from([0, 0.5]), st.floats(0.5, 1.5), st.floats(0.02, 0.2))
def test_writing_the_rates_as_reactions_changes_nothing(inflow, growth, crowding):
    reactions = {"0 -> A": inflow, "A -> 2A": growth, "A -> 0": 1, "2A -> A": crowding}
    process = es.rates(f"{inflow} + {growth}*n", f"n + {crowding}*n*(n - 1)")
    assert_same_answers(process, es.reactions(reactions))
