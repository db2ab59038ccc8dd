"""Formulas in several named variables, in every arithmetic, against mpmath."""

import mpmath as mp
import numpy as np
import pytest

import eigenstep as es
from eigenstep.processes.formulas import precise
from eigenstep.processes.formulas.intervals import enclosure, ranges_of
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import (
    BRANCH_TIME,
    evaluate,
    evaluate_widely,
    in_floats,
    rough,
)
from eigenstep.processes.rounding.typed import as_typed
from running import ROOT, python

COUNTS = {"S": np.array([1.0, 7, 990, 40]), "I": np.array([3.0, 2, 10, 41])}


def tree_of(text, **parameters):
    return parse(text, "rate").given(parameters)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("S*I/(S + I)", lambda s, i, t: s * i / (s + i)),
        ("(1 + sin(t))*S/(1 + I^2)", lambda s, i, t: (1 + mp.sin(t)) * s / (1 + i**2)),
        ("min(S, 2*I)*(S > I) + mod(S, I)", lambda s, i, t: min(s, 2 * i) * (s > i) + s % i),
        ("sqrt(S)*(1 - exp(-I*t/S))", lambda s, i, t: -mp.sqrt(s) * mp.expm1(-i * t / s)),
    ],
)
def test_every_arithmetic_tells_the_variables_apart(text, truth):
    tree, t = tree_of(text), 0.75
    states = list(zip(COUNTS["S"].tolist(), COUNTS["I"].tolist(), strict=True))
    with mp.workdps(50):
        expected = [float(truth(mp.mpf(s), mp.mpf(i), mp.mpf(t))) for s, i in states]
    values, points = COUNTS | {"t": t}, [{"S": s, "I": i, "t": t} for s, i in states]
    with np.errstate(all="ignore"):
        results = [
            in_floats(tree, values, []),
            evaluate(tree, values),
            rough(tree, values).floats(),
            evaluate_widely(tree, values).floats(),
            *enclosure(tree, ranges_of(COUNTS, t, t)),
            [
                float(mp.ldexp(m, int(e)))
                for m, e in (precise.value(tree, (*p.items(),)) for p in points)
            ],
            [float(as_typed(tree, point).value) for point in points],
        ]
    for found in results:
        assert found == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("sqrt(S^2 + I*t) - S", lambda s, i, t: mp.sqrt(s**2 + i * t) - s),
        ("exp(S)/(exp(S) + I*t*exp(S))", lambda s, i, t: 1 / (1 + i * t)),
        ("1 - S/(S + I*t)", lambda s, i, t: i * t / (s + i * t)),
    ],
)
def test_cancellation_and_overflow_on_a_grid(text, truth):
    S, I, times = [3, 10**4, 10**12], [1, 5], [0.3, 2.0]  # noqa: E741
    found = evaluate(tree_of(text), dict(zip("SIt", np.ix_(S, I, times), strict=True)))
    with mp.workdps(60):
        expected = [[[float(truth(*map(mp.mpf, (s, i, t)))) for t in times] for i in I] for s in S]
    np.testing.assert_allclose(found, expected, rtol=1e-11)


@pytest.mark.parametrize(
    ("text", "s", "i", "expected"),
    [
        ("S*I/(S + I)", 0, 0, 0),
        ("I*log(S/I)", 5, 0, 0),
        ("t*(1 - exp(-S*I))/I", 7, 0, 14),
        ("(S - I)/(1 - exp(I - S))", 4, 4, 1),
        ("(1 + S*I)^(1/I)", 3, 0, float(mp.exp(3))),
        ("(I > 0)*S*sin(I)/I", 3, 0, 0),
        ("S/(S + t - 2)", 0, 1, 1),  # time is held fixed
        ("S/(S + I)", 0, 0, np.nan),
        ("S*I/(S^2 + I^2)", 0, 0, np.nan),
        ("abs(S - I)/(S - I)", 0, 0, np.nan),
        ("abs(S + I - 5)/(S + I - 5)", 2, 3, np.nan),
    ],
)
def test_limits(text, s, i, expected):
    found = evaluate(tree_of(text), {"S": s, "I": i, "t": 2})
    assert found == pytest.approx([expected], rel=1e-14, abs=0, nan_ok=True)


def test_limits_along_a_whole_edge_with_a_schedule():
    tree = tree_of("k*(1 - exp(-S*I))/I", k=es.schedule({0: 1, 2: 3}))
    S = np.arange(100.0)
    assert evaluate(tree, {"S": S, "I": 0, BRANCH_TIME: 2.5}) == pytest.approx(3 * S, rel=1e-14)


def test_a_guard_in_a_limit_is_as_at_the_state():
    tree = tree_of("(n <= 0.29*100)*(n - 29)/(1 - exp(29 - n))")
    assert evaluate(tree, np.array([29.0])) == pytest.approx([1])


def test_ordinary_formulas_do_not_load_mpmath():
    code = (
        "import sys, eigenstep as es; es.rates('n*(sin(t) > 0.5)', 0).birth(3, 1);"
        " print('mpmath' in sys.modules)"
    )
    assert python(ROOT, "-c", code).stdout == "False\n"
