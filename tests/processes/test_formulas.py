"""What a formula means: as it is typed, where floats fail, and at states that no sample hits."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenstep as es


def birth(formula, n, **parameters):
    return float(es.rates(formula, 0, parameters).birth(n))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("10⁴", 1e4),
        ("10⁻³*n", 0.002),
        ("n¹²", 4096),
        ("3ⁿ⁺¹", 27),
        ("N₀*n", 10),
        ("max(0,9-n)", 7),
        ("max(0,5*n,1)", 10),
        ("min(N0,3,n)", 2),
        ("min(n, 1, 5)", 1),
        ("min(n,1.5,2)", 1.5),
    ],
)
def test_spellings(formula, expected):
    assert birth(formula, 2, N0=5) == pytest.approx(expected)


@pytest.mark.parametrize("formula", ["2①", "1½", "2₁", "eˣ", "n²^2", "10²5"])
def test_what_would_fold_into_other_digits_is_refused(formula):
    with pytest.raises(es.InputError, match=r"birth.*with \^"):
        es.rates(formula, 0, {"ex": 1})


@pytest.mark.parametrize(
    "formula",
    ["min(n, 1,000)", "min(n,1,5)", "max(0,5*n, 1)", "1,5*n", "exp(0,5)", "min(1,000.5, n)"],
)
def test_a_comma_that_could_be_inside_a_number_is_refused(formula):
    with pytest.raises(es.InputError, match="decimals or thousands"):
        es.rates(formula, 0)


@pytest.mark.parametrize(
    ("formula", "n", "expected"),
    [
        ("3*exp(n)/(1 + exp(n))", 1e12, 3),
        ("exp(-n)/(exp(-n) + exp(1 - n))", 740, 1 / (1 + np.e)),
        ("n^400/(1000^400 + n^400)", 1001, 1 / (1 + 1.001**-400)),
        ("log(1 + exp(n))", 5000, 5000),
        ("1 - exp(-1e-12*n)", 3, 3e-12 - 4.5e-24),
        ("log(1 + 1e-20*n)", 3, 3e-20),
        ("n*log(100/n)", 0, 0),
        ("n/(1 - exp(-n/4))", 0, 4),
        ("(1 + n)^(1/n)", 0, np.e),
        ("(n > 0)*(1 - exp(-n))/n", 0, 0),
        ("(n - 7)/(1 - exp(7 - n))", 7, 1),
        ("sqrt(1 - n*(1/49))", 49, 0),
        ("log(0.29*100/n)", 29, 0),
        ("n <= 0.29*100", 29, 1),
        ("n*(1 - 0.7 - 0.3)", 5, 0),
        ("1 - n/1e12", 1e12 - 1, 1e-12),
        ("1 - 1/(1 + exp(20 - n))", 300, np.exp(-280)),
        ("1 - (1 - 1e-8)^n", 2, 2e-8 - 1e-16),
        ("1 - 1/(1 + n/1e9)", 1, 1 / (1e9 + 1)),
        ("sqrt(n^2 + n) - n", 1e12, 0.5 - 1.25e-13),
        ("0.3 - 0.1*n", 3, 0),
        ("2*n*(0*n < 1)", 3, 6),
    ],
)
def test_where_floats_fail(formula, n, expected):
    assert birth(formula, n) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "rate", ["1/n", "log(n)^2", "abs(n - 3)/(n - 3) + 2", lambda n: 0 / (0 * n)]
)
def test_a_pole_or_a_jump_has_no_limit(rate):
    with pytest.raises(es.InputError, match="not finite"):
        es.probabilities(es.rates(rate, 1), 1, 0)


@given(st.floats(-3000, 3000), st.floats(0.01, 100), st.integers(0, 10**4))
def test_ratios_of_vast_numbers(shift, slope, n):
    x = mp.mpf(slope * n - shift)
    expected = float((2 * mp.exp(x) + 1) / (mp.exp(x) + 3))
    found = birth("(2*exp(a*n - b) + 1)/(exp(a*n - b) + 3)", n, a=slope, b=shift)
    assert found == pytest.approx(expected, rel=1e-12)


@given(
    st.sampled_from(
        [
            "n != K",
            "min(1, abs(n - K))",
            "1 - exp(-(n - K)^2*50)",
            "1 - (K - 1 < n)*(n < K + 1)",
            "n^2 != K^2",
            "1 - (log(n/K)^2 < 1e-26)",
        ]
    ),
    st.integers(10**5, 10**12 - 1),
)
def test_one_state_among_all_is_seen(gate, state):
    process = es.rates(f"n*({gate})", 0, {"K": state})
    assert process.linear is None
    assert es.probabilities(process, 1, state, state - 10).values[0, 0] == pytest.approx(1)


def test_a_function_is_tried_where_the_question_is():
    stopping = es.rates(lambda n: n * (n != 3_000_000), 0)
    assert es.probabilities(stopping, 1, 3_000_000, 2_999_990).values[0, 0] == pytest.approx(1)
    assert es.moments(stopping, 1, 2_999_990)["mean"][0] == pytest.approx(3e6)


def test_a_function_that_has_changed_is_tried_again():
    speed = [1.0]
    process = es.rates(0, lambda n: speed[0] * n)
    assert es.decay_rate(process) == 1
    speed[0] = 2.0
    assert es.decay_rate(process) == 2


@pytest.mark.parametrize("method", ["master", "gillespie"])
@pytest.mark.parametrize(
    ("birth", "death"),
    [
        ("5", "exp(n^2)"),
        ("5*exp(n)/(1 + exp(n))", "n"),
        (lambda n: 5 * np.exp(n) / (1 + np.exp(n)), "n"),
    ],
)
def test_overflow_where_the_process_never_goes(birth, death, method):
    found = es.probabilities(es.rates(birth, death), 2, range(6), method=method)
    bounded = es.probabilities(es.rates(birth, death, max_state=26), 2, range(6))
    assert (np.abs(found.values - bounded.values) < 5 * found.errors + 1e-10).all()


def test_overflow_where_it_does_go_is_refused():
    with pytest.raises(es.InputError, match=r"too large.*n = 6"):
        es.probabilities(es.rates(1, "exp(1000*(n > 5))"), 10, 0)
    with pytest.raises(es.InputError, match="explosive"):
        es.probabilities(es.rates("exp(n)", "n"), 1e-3, 0)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("exp(n)/(exp(n) + exp(n - 1))", 1 / (1 + np.exp(-1))), ("3^n/(3^n + 3^(n - 1))", 0.75)],
)
def test_a_ratio_of_vast_powers_keeps_its_digits(formula, expected):
    assert birth(formula, 1e12) == pytest.approx(expected, rel=1e-12)
