import mpmath as mp
import numpy as np
import pytest
from scipy.stats import nbinom, poisson

import eigenstep as es
from oracles import generator, precise_generator, slowest_mode


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-280)


def test_known_values():
    assert es.decay_rate(es.rates("2*n*(1 - n/1000)", "n")) == close(8.22885994e-84)
    assert es.mean_extinction_time(es.rates("0.8*n*(1 - n/1000)", "0.4*n"), 1) == pytest.approx(
        1.5159874e83, rel=1e-7
    )


@pytest.mark.parametrize(
    ("process", "top"),
    [
        (es.rates("2*n*(1 - n/600)", "n"), 600),
        (es.model("sis", beta=1, gamma=1, N=60), 60),
        (es.model("sis", beta=0.5, gamma=1, N=40), 40),
        (es.model("ricker", mu1=2, mu2=1, alpha=0.02), 200),
        (es.model("sis", beta=2, gamma=1, N=2), 2),
    ],
)
def test_the_slowest_mode_in_every_component(process, top):
    rate, shape = slowest_mode(process.birth, process.death, top, digits=400)
    assert es.decay_rate(process) == close(rate)
    shared = top + 1 if process.birth(top) == 0 else top - 20
    assert es.quasi_stationary(process)[:shared] == close(shape[:shared])


def test_the_linear_closed_forms_agree_with_the_general_route():
    linear, bounded = es.linear(mu1=1, mu2=1.5), es.rates("n", "1.5*n", max_state=900)
    assert es.decay_rate(linear) == close(es.decay_rate(bounded))
    assert es.quasi_stationary(linear)[:200] == close(es.quasi_stationary(bounded)[:200])
    assert es.mean_extinction_time(linear, 1) == close(np.log(3))


def test_mean_extinction_time_against_a_linear_solve():
    process = es.model("sis", beta=5, gamma=1, N=40)
    with mp.workdps(60):
        times = mp.lu_solve(
            -precise_generator(process.birth, process.death, 41)[1:, 1:].T, mp.ones(40, 1)
        )
    assert es.mean_extinction_time(process, {0: 0.5, 7: 0.25, 40: 0.25}) == close(
        float(times[6] + times[39]) / 4
    )
    assert es.mean_extinction_time(es.rates(0, "2*n"), 4) == close(25 / 24)


def test_stationary_distributions():
    n = np.arange(120)
    assert es.stationary(es.rates(7, "n"))[:120] == close(poisson.pmf(n, 7))
    assert es.stationary(es.linear(mu1=1, mu2=3, N0=0.4))[:120] == close(nbinom.pmf(n, 0.4, 2 / 3))
    assert es.stationary(es.model("mm1", arrival=0.99, service=1))[:120] == close(0.01 * 0.99**n)
    assert es.stationary(es.reactions({"A -> 2A": 3, "2A -> A": 1}))[:120] == close(
        poisson.pmf(n, 3) * (n > 0) / -np.expm1(-3)
    )
    assert es.stationary(es.model("sis", beta=2, gamma=1, N=3)).tolist() == [1, 0, 0, 0]


def test_a_far_well_is_not_missed():
    process = es.rates("1 + 9*(2000 < n < 9000)", 2)
    assert np.argmax(es.stationary(process)) == 9000


def test_relaxation_rate_without_absorption():
    process = es.model("erlang_loss", arrival=3, service=1, c=8)
    assert es.decay_rate(process) == close(
        -np.sort(np.linalg.eigvals(generator(process.birth, process.death, 9)).real)[-2]
    )


@pytest.mark.parametrize(
    ("function", "process"),
    [
        (es.stationary, es.linear(mu1=1, N0=1)),
        (es.stationary, es.model("mm1", arrival=1, service=1)),
        (es.stationary, es.model("moran", N=5)),
        (es.quasi_stationary, es.rates(1, "n")),
        (es.quasi_stationary, es.linear(mu1=1, mu2=1)),
        (es.decay_rate, es.rates(1, 0)),
        (es.mean_extinction_time, es.rates(1, "n")),
        (es.mean_extinction_time, es.linear(mu1=2, mu2=1)),
        (es.mean_extinction_time, es.model("moran", N=5)),
        (es.mean_extinction_time, es.reactions({"A -> 2A": 3, "2A -> A": 1})),
    ],
)
def test_what_does_not_exist_is_said(function, process):
    with pytest.raises(es.InputError, match="there is no"):
        function(process)


def test_outside_the_range_of_a_float():
    process = es.rates("2*n*(1 - n/10000)", "n")
    for function in (es.decay_rate, es.mean_extinction_time):
        with pytest.raises(es.AccuracyError, match="range of a float"):
            function(process)
    shape = es.quasi_stationary(process)
    assert shape[5001] / shape[5000] == close(process.birth(5000) / process.death(5001))


def test_far_states_that_change_the_answer_are_seen():
    late = es.rates("2*n*(n >= 3000)*(1 - n/1e4)", "n")
    assert es.decay_rate(late) == es.decay_rate(late, 3000) < 1e-100
    assert np.argmax(es.stationary(es.rates(0.5, "1 - (n == 5000)"))) == 5000
    with pytest.raises(es.AccuracyError, match="limit"):
        es.mean_extinction_time(es.model("moran", N=2 * 10**6, fitness=0.5))
    with pytest.raises(es.AccuracyError, match="underflow"):
        es.stationary(es.rates("exp(-n)", 0))


@pytest.mark.parametrize("scale", [1e-70, 1e200])
def test_the_unit_of_time_does_not_matter(scale):
    unit, scaled = (es.model("sis", beta=2 * s, gamma=s, N=2000) for s in (1, scale))
    assert es.decay_rate(scaled) == close(scale * es.decay_rate(unit))
    assert es.quasi_stationary(scaled) == close(es.quasi_stationary(unit))
