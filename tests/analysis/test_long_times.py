import mpmath as mp
import numpy as np
import pytest
from scipy.stats import nbinom, poisson

import eigenstep as es
import long_time_oracle
from eigenstep.analysis.long_times import quantities as long_times
from oracles import generator, precise_generator, slowest_mode
from random_processes import long_time_errors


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


def mean(law):
    return law @ np.arange(law.size)


def bottleneck(V):
    return es.reactions({"2A -> 3A": 2 / V, "3A -> 2A": 1 / V**2, "A -> 0": 1})


@pytest.mark.slow
def test_a_slow_region_where_birth_only_touches_death():
    assert es.decay_rate(bottleneck(5000)) == close(0.0271954143132)
    assert mean(es.quasi_stationary(bottleneck(5000))) == close(3777.627286)
    assert es.decay_rate(es.model("schlogl", k1=4.5, k2=1, k3=2, k4=6, V=1e5)) == close(
        0.0276153646014
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "process"),
    [
        (es.decay_rate, bottleneck(1e18)),
        (es.decay_rate, es.rates(1, "n*(1 - (1 - 1e-12)*(n == 3000017))")),
        (es.stationary, es.rates(1, "n*(n != 3000017)")),
        (es.stationary, es.rates(1, "2*abs(n - 3000017)/(1 + abs(n - 3000017))")),
        (es.stationary, es.rates("1 + 1e9*exp(-((n - 3e9)/2e8)^2)", 1.1)),
        (es.mean_extinction_time, es.rates("n/2", "n*min(1, n^2 - 6e6*n + 9e12)")),
        (es.decay_rate, es.rates("n*exp(-n) + 2*n*(2e6 < n < 2.001e6)", "n")),
    ],
)
def test_what_lies_past_the_limit_of_states_is_not_ignored(function, process):
    with pytest.raises(es.AccuracyError, match="limit"):
        function(process)


def test_what_lies_far_out_and_is_harmless():
    bump = es.rates("1 + 9*(3e6 < n < 3e6 + 20)", 2)
    assert es.stationary(bump)[:50] == close(0.5 ** np.arange(1, 51))
    assert es.stationary(es.model("verhulst", mu1=2, mu2=1, beta=1e-9)).tolist() == [1]


@pytest.mark.parametrize(
    "rates",
    [
        ("1.1*n*(1 - a*n)", "n*(1 - a*n)", {"a": 1 / 49}),
        ("1.1*n*max(0, 1 - a*n)", "n*abs(1 - a*n)", {"a": 0.0204081632653061}),
        ("1.1*n*(1 - a*n)", "n*(1 - a*n)", {"a": 0.020408163265306}),
        (lambda n: 1.1 * n * np.maximum(0, 1 - n * (1 / 49)), lambda n: n * abs(1 - n * (1 / 49))),
    ],
)
def test_a_zero_that_rounding_misses_still_absorbs(rates):
    assert es.decay_rate(es.rates(*rates)) == close(0.0659772403494)


@pytest.mark.parametrize("death", ["n*(49 - n) + 1e-20", lambda n: n * (49 - n) + 1e-20])
def test_a_tiny_rate_that_was_meant_is_kept(death):
    assert es.rates(1, death).death(49) == 1e-20


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1e200])
def test_long_sums_do_not_drift(unit):
    queue = es.model("mm1", arrival=0.999 * unit, service=unit)
    with mp.workdps(40):
        ratio = mp.mpf(0.999 * unit) / unit
        assert es.stationary(queue)[660511] / float((1 - ratio) * ratio**660511) == close(1)
        # One step down from 1 takes the sum of ratio^-k, since birth and death trade places.
        uphill = es.rates(unit, 0.999 * unit, max_state=600_000)
        expected = float((ratio**-600_000 - 1) / (1 - ratio) / unit)
    climbing = es.rates(lambda n: uphill.birth(n) * (n > 0), uphill.death, max_state=600_000)
    assert es.mean_extinction_time(climbing) / expected == close(1)


@pytest.mark.parametrize(
    ("birth", "death", "expected"),
    [
        ("2*n", "n*exp(n/50)", 31794.775427),
        ("2*n", lambda n: n * np.exp(n / 50), 31794.775427),
        ("n*log(100/n)", "0.5*n", 2.608070414e23),
        (lambda n: n * np.log(100 / n), "0.5*n", 2.608070414e23),
    ],
)
def test_overflow_far_out_and_a_limit_at_zero(birth, death, expected):
    assert es.mean_extinction_time(es.rates(birth, death)) == close(expected)


@pytest.mark.parametrize(
    ("arrival", "c", "expected"),
    [(0.5, 1, 1.5 - 2**0.5), (4.5, 5, (5**0.5 - 4.5**0.5) ** 2), (1 - 2**-30, 1, 2.0**-62)],
)
def test_the_edge_of_a_continuous_spectrum(arrival, c, expected):
    queue = es.model("mmc", arrival=arrival, service=1, c=c)
    assert es.decay_rate(queue) / expected == close(1)


@pytest.mark.parametrize(
    ("process", "edge"),
    [(es.model("mmc", arrival=1, service=1, c=5), 1.52), (es.rates(0.5, "n/(n + 3)"), 0.085)],
)
def test_an_eigenvalue_below_the_edge(process, edge):
    n = np.arange(300)
    expected = long_time_oracle.slowest_rate(process.birth(n) * (n < 299), process.death(n))
    assert es.decay_rate(process) == close(expected)
    assert expected < edge


@pytest.mark.slow
def test_an_eigenvalue_barely_below_the_edge():
    """M/M/2 has one for arrival < 2/9, at (1 + 2 arrival + √(1 - 4 arrival))/2."""
    for arrival in (0.2, 0.2222, 0.222222):
        expected = (1 + 2 * arrival + (1 - 4 * arrival) ** 0.5) / 2
        found = es.decay_rate(es.model("mmc", arrival=arrival, service=1, c=2))
        assert found == pytest.approx(expected, rel=3e-10)


def test_rates_that_only_tend_to_constants():
    assert es.decay_rate(es.rates(0.5, "1 + 1/n")) == close(1.5 - 2**0.5)


@pytest.mark.slow
def test_a_linear_process_of_any_size():
    assert es.mean_extinction_time(es.rates(0, "n"), 10**12) == close(float(mp.harmonic(10**12)))
    slow = es.linear(mu1=0.99999, mu2=1)
    assert es.mean_extinction_time(slow) == close(-np.log1p(-0.99999) / 0.99999)
    assert mean(es.quasi_stationary(slow)) == close(1 / (1 - 0.99999))
    assert es.quasi_stationary(es.rates(0, "n"), 10**9).tolist() == [0, 1]
    with mp.workdps(40):
        expected = float(mp.exp(mp.mpf(2e6) * (mp.log(2e6) - 1) - mp.loggamma(2e6 + 1)))
    assert es.stationary(es.rates(2e6, "n"))[2 * 10**6] == close(expected)
    assert long_times.stationary(es.rates(1e11, "n"), {0: 1}).mean == 1e11
    with pytest.raises(es.AccuracyError, match="limit"):
        es.stationary(es.rates(1e11, "n"))


def test_every_initial_state_counts():
    with pytest.raises(es.InputError, match="no single"):
        long_times.stationary(es.reactions({"A -> 2A": 3, "2A -> A": 1}), {0: 0.5, 4: 0.5})


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_random_processes(seed):
    errors = long_time_errors(seed, largest=150)
    assert len(errors) > 1
    assert max(errors.values()) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cancelling", "plain"),
    [
        ("1 + n*(1 - n/(n + 5))", "1 + 5*n/(n + 5)"),
        ("n - max(0, n - 5)", "min(n, 5)"),
        ("(n + 11 - sqrt((n + 11)^2 - 40*n))/2", "20*n/(n + 11 + sqrt((n + 11)^2 - 40*n))"),
        ("(n + 1)^2 - n^2", "2*n + 1"),
    ],
)
def test_a_rate_that_cancels_far_out(cancelling, plain):
    for function in (es.decay_rate, lambda process: mean(es.stationary(process))):
        assert function(es.rates(0.5, cancelling)) == close(function(es.rates(0.5, plain)))


def test_borderline_tails_are_not_misjudged():
    assert es.stationary(es.rates("n^2 + n", "n^2")).tolist() == [1]
    for process in (es.rates("n + 1", "n + 1.0005"), es.rates(1.5, lambda n: 1 + 2 * (n % 2))):
        with pytest.raises(es.AccuracyError, match="if there is one"):
            es.stationary(process)


def test_rates_that_explode_do_not_drown_the_slow_ones():
    shape = es.quasi_stationary(es.rates("5*n", "n*exp(n - 1)"))
    assert shape[:20] == close(es.quasi_stationary(es.rates("5*n", "n*exp(n - 1)", {}, 25))[:20])
