import functools

import numpy as np
import pytest
from scipy.stats import poisson

import eigenstep as es


def swapped(time, state):
    return 1 + time


@pytest.mark.parametrize(
    "rate",
    [
        lambda t, n: 10 + 5 * np.sin(t),
        lambda t, y: t,
        lambda t: t,
        lambda t, n, k=2: t,
        lambda t, n=0: t,
        lambda _t, x: x,
        lambda tau, n: tau,
        lambda day, N: day,
        swapped,
        np.vectorize(swapped),
        functools.partial(lambda k, t, n: k * t, 2),
    ],
)
def test_time_as_the_first_argument_is_refused_wherever_a_function_is_taken(rate):
    for key, call in {
        "birth": lambda: es.rates(rate, "n"),
        "death": lambda: es.rates(1, rate),
        "jump -2": lambda: es.jumps({1: 1, -2: rate}),
        "formula": lambda: es.expectation(es.rates(1, "n"), rate, 1),
    }.items():
        with pytest.raises(es.InputError, match=rf"^{key}: .* write lambda n, t: "):
            call()


def test_the_form_that_the_refusal_shows_gives_the_true_value():
    process = es.rates(lambda n, t: 10 + 5 * np.sin(t), "n")
    mean = 10 * (1 - np.exp(-3)) + 2.5 * (np.sin(3) - np.cos(3) + np.exp(-3))
    assert poisson.pmf(12, mean) == pytest.approx(0.1134122337, abs=1e-10)
    assert es.probabilities(process, 3, 12).values[0, 0] == pytest.approx(0.1134122337, abs=2e-10)


@pytest.mark.parametrize("rate", [lambda tau, x: tau, lambda n, K: n / (1 + K)])
def test_a_second_argument_that_is_not_named_like_a_time_warns(rate):
    with pytest.warns(UserWarning, match="call the second argument t"):
        es.rates(rate, "n")


def test_a_parameter_as_the_second_argument_is_refused():
    with pytest.raises(es.InputError, match="would get the time as K"):
        es.rates(lambda n, K: n / K, "n", {"K": 100})


@pytest.mark.parametrize("rate", [lambda n, t=3: t + n, lambda n, k=1, *, time=3: time + k * n])
def test_time_with_a_default_stays_frozen_and_warns_once(rate):
    with pytest.warns(UserWarning, match="^birth: .* stays at 3") as caught:
        process = es.rates(rate, "d*n", {"d": 1})
    assert [warning.filename for warning in caught] == [__file__]
    assert process.with_parameters(d=2).birth(2, t=10) == 5


@pytest.mark.parametrize(
    "rate",
    [lambda T: T + 3, lambda x, n=1: x**n + 3, functools.partial(lambda n, t: n + t, t=3)],
)
def test_other_names_pass_in_silence(rate):
    assert es.rates(rate, "n").birth(2, t=10) == 5


def test_the_rate_of_another_process_warns_only_if_it_depends_on_time():
    assert es.rates(es.rates("n + 3", "n").birth, "n").birth(2) == 5
    with pytest.warns(UserWarning, match="stays at 0"):
        es.rates(es.rates("n + t", "n").birth, "n")
