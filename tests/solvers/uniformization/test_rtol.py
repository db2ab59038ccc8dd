import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import poisson

import eigenstep as es
from eigenstep.solvers.question import layout
from eigenstep.solvers.uniformization.method import affordable
from log_oracle import log_row
from oracles import dense

RARE = es.rates("(6 - n)*0.1", "365*n*(n < 5)", max_state=5)
LOGISTIC = es.rates("2*n*(1 - n/100)", "n")


@pytest.mark.parametrize("method", ["auto", "uniformization"])
def test_each_value_is_within_its_error_and_that_within_rtol(method):
    rates = {1: lambda n: (6 - n) * 0.1 * (n < 5), -1: lambda n: 365 * n * (n < 5)}
    times = [0.001, 1, 100, 1e6]
    truth = np.exp([log_row(rates, 7, 0, t) for t in times])
    found = es.probabilities(RARE, times, range(7), method=method, rtol=1e-9)
    assert (np.abs(found.values - truth) <= found.errors).all()
    assert (found.errors <= 1e-9 * found.values).all()


def test_a_linear_process_keeps_its_closed_form():
    found = es.probabilities(es.rates(3, 0), 1, 150, rtol=1e-9)
    assert found.method == "exact"
    assert found.values == pytest.approx(poisson.pmf(150, 3), 1e-9, 0)


@pytest.mark.parametrize("process", [es.rates(3, 0), es.rates("3*(n < 999)", 0)])
def test_a_value_that_no_float_holds_is_refused(process):
    with pytest.raises(es.AccuracyError, match=r"p_400\(1\) is below 1e-308.*log_probabilities"):
        es.probabilities(process, 1, [3, 400], rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"rtol": 1e-18}, es.AccuracyError, "cannot reach rtol = 1e-18"),
        ({"rtol": 1e-6, "tol": 1e-20}, es.AccuracyError, "cannot reach tol = 1e-20"),
        ({"rtol": 2}, es.InputError, "rtol: 2 would leave no digit"),
        ({"rtol": 1e-6, "method": "master"}, es.InputError, "rtol: method master.*method auto"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        es.probabilities(RARE, 1, range(5), **arguments)


def test_an_absolute_error_needs_no_truncation_out_to_a_far_state():
    process = es.rates("2*n*exp(-n/50)", "n")
    found = es.probabilities(process, [0, 1, 5], [*range(200), 10**9], 3, "uniformization")
    truth = dense(lambda n: 2 * n * np.exp(-n / 50), lambda n: n, 200, 3, [0, 1, 5])
    assert np.abs(found.values[:, :-1] - truth).max() < 1e-13
    assert found.values[:, -1].max() == 0 < found.errors[1:, -1].min() < 1e-10


def test_only_the_affordable_times_are_answered():
    found = affordable(layout([0.1, 1, 1e3, 1e9], range(101)).question(LOGISTIC, 10), 1e-12, 3e5)
    assert np.isfinite(found.values).all(axis=1).tolist() == [True, True, False, False]


@pytest.mark.slow
def test_numba_is_loaded_only_when_its_loops_run():
    code = (
        "import sys, eigenstep as es; es.probabilities(es.rates('n*(9 - n)', 'n'), 1, 1, 1);"
        " es.log_probabilities(es.rates('n', 'n'), 1, 1, 1); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "t", "state", "truth"),
    [
        (es.model("mm1", arrival=0.6, service=1), 1e16, 0, 0.4),
        (es.jumps({+2: 0.2, -1: "n > 0"}), 1e18, 0, 0.6),
    ],
)
def test_a_truncation_that_has_run_empty_is_no_answer(process, t, state, truth):
    found = es.probabilities(process, t, state, method="uniformization")
    assert abs(found.values[0, 0] - truth) <= found.errors[0, 0] + 1e-15
