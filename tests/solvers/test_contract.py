"""What every method promises."""

import numpy as np
import pytest

import eigenstep as es
from eigenstep.solvers.methods import METHODS
from oracles import dense

# At N0 = 3/2 even the published scheme converges.
PROCESS = es.linear(mu1=1, mu2=1.6, N0=1.5)
SETTINGS = {"paper": {"M": 4000, "K": 60, "Upsilon": 6}}
TIMES, STATES = [2, 0.5, 1, 0.5], [3, 0, 7, 0, 1]
every_method = pytest.mark.parametrize("method", METHODS)


def solve(method, times=TIMES, states=STATES, initial=2, **more):
    return es.probabilities(
        PROCESS, times, states, initial, method, **SETTINGS.get(method, {}) | more
    )


def allowed(method, result):
    if method == "paper":
        return 1e-4
    return 4.5 * result.errors if METHODS[method].is_random else result.errors + 2e-15


@pytest.mark.slow
@every_method
@pytest.mark.parametrize("initial", [{0: 1}, {2: 1}, {0: 0.25, 3: 0.75}])
def test_values_are_within_their_errors_in_the_order_asked(method, initial):
    truth = sum(
        p * dense(lambda n: n + 1.5, lambda n: 1.6 * n, 120, i, TIMES) for i, p in initial.items()
    )
    result = solve(method, initial=initial)
    assert result.values.shape == result.errors.shape == (4, 5)
    assert (np.abs(result.values - truth[:, STATES]) <= allowed(method, result)).all()


@every_method
def test_a_call_repeats_exactly(method):
    assert np.array_equal(solve(method).values, solve(method).values)


@every_method
def test_the_frame_has_a_row_for_each_time_and_state(method):
    result = solve(method)
    frame = result.to_frame()
    assert list(frame) == ["t", "n", "p", "error"]
    assert frame.iloc[7, :3].tolist() == [0.5, 7, result.values[1, 2]]


@pytest.mark.parametrize("method", [name for name in METHODS if name != "paper"])
@pytest.mark.parametrize("times", [[0], [1, 0]])
def test_time_zero_is_the_initial_distribution(method, times):
    result = solve(method, times, range(4), {1: 0.3, 2: 0.7})
    assert result.values[-1] == pytest.approx([0, 0.3, 0.7, 0], abs=1e-15)


@pytest.mark.parametrize(
    "method", [name for name in METHODS if "tol" in METHODS[name].setting_names]
)
def test_a_tolerance_is_met_or_refused(method):
    result = solve(method, tol=1e-8)
    assert result.errors.max() <= 1e-8
    assert result.values.min() >= 0
    with pytest.raises(es.AccuracyError, match="tol"):
        solve(method, tol=1e-25)


@every_method
@pytest.mark.parametrize(
    ("bad", "key"),
    [
        ({"times": [-1]}, "times"),
        ({"times": [np.nan]}, "times"),
        ({"times": [np.inf]}, "times"),
        ({"times": []}, "times"),
        ({"times": [[1, 2]]}, "times"),
        ({"states": [-1]}, "states"),
        ({"states": [0.5]}, "states"),
        ({"states": range(10**12)}, "limit"),
        ({"initial": -1}, "initial"),
        ({"initial": True}, "initial"),
        ({"initial": {0: 0.5}}, "initial"),
        ({"tol": 0}, "tol"),
        ({"colour": 1}, "colour"),
    ],
)
def test_bad_input_is_named(method, bad, key):
    with pytest.raises(es.InputError, match=key):
        solve(method, **bad)


@pytest.mark.parametrize("method", ["exact", "paper", "spectral", "path_integral"])
def test_a_method_for_linear_processes_refuses_others(method):
    with pytest.raises(es.InputError, match="linear"):
        es.probabilities(
            es.model("sis", beta=2, gamma=1, N=9), 1, 0, 1, method, **SETTINGS.get(method, {})
        )


@pytest.mark.parametrize(("method", "K"), [("paper", 9), ("spectral", 10), ("fock", 10)])
def test_K_stays_below_the_number_of_modes(method, K):
    settings = {"M": 10} | ({} if method == "fock" else {"Upsilon": 3})
    assert es.eigenpairs(PROCESS, method, K=K - 1, **settings).eigenvalues.size == K
    with pytest.raises(es.InputError, match=f"K: {K}"):
        es.eigenpairs(PROCESS, method, K=K, **settings)
