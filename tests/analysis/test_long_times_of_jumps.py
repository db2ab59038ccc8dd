import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import nbinom

import eigenstep as es
from jump_oracle import matrix, precise


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-280)


def test_bursts():
    process = es.model("bursty", rate=3, size=5.7, decay=2)
    law = es.stationary(process)
    assert law == close(nbinom.pmf(np.arange(law.size), 1.5, 1 / 6.7))
    assert law[-1] < 1e-280
    assert es.decay_rate(process) == close(2)


def test_branching_with_pair_annihilation_against_mpmath():
    rates = {1: lambda n: 4 * n, -1: lambda n: n, -2: lambda n: 0.125 * n * (n - 1)}
    process = es.jumps(rates, max_state=24)
    with mp.workdps(40):
        inverse = (-precise(rates, 25)[1:, 1:]) ** -1
        time, shape = mp.fsum(inverse[:, 2]), mp.ones(24, 1)
        for _ in range(40):
            shape = inverse * shape
            shape, rate = shape / mp.fsum(shape), 1 / mp.fsum(shape)
    assert es.mean_extinction_time(process, 3) == close(float(time))
    assert es.decay_rate(process) == close(float(rate))
    assert es.quasi_stationary(process)[1:] == close([float(x) for x in shape])
    assert es.stationary(process)[0] == 1


def test_pure_pair_annihilation():
    process = es.reactions({"2A -> 0": 0.5})
    assert es.mean_extinction_time(process, 20) == close(
        sum(2 / n / (n - 1) for n in range(2, 21, 2))
    )
    assert (es.decay_rate(process, 20), es.decay_rate(process, 21)) == (1, 3)
    assert es.quasi_stationary(process, 20)[2] == close(1)
    assert es.stationary(process, 21)[1] == 1
    with pytest.raises(es.InputError, match="end at state 1"):
        es.mean_extinction_time(process, 21)


@given(st.integers(2, 5), st.integers(1, 3), st.floats(0.2, 3), st.floats(0.1, 2))
def test_relaxation_and_the_stationary_law(up, down, a, b):
    rates = {up: lambda n: a + 0 * n, -down: lambda n: b * n, -1: lambda n: 0.3 * n}
    process = es.jumps(
        {up: a, f"{-down}:{-down}": f"{b}*n"} | ({-1: "0.3*n"} if down > 1 else {}), {}, 25
    )
    generator = matrix(rates if down > 1 else {up: rates[up], -1: lambda n: b * n}, 26)
    assert es.decay_rate(process) == pytest.approx(
        np.sort(-np.linalg.eigvals(generator).real)[1], 1e-8
    )
    law = np.pad(es.stationary(process), (0, 26))[:26]
    assert (np.abs(generator @ law) <= 1e-12 * (np.abs(generator) @ law)).all()


def test_a_slow_switch_between_two_wells():
    rates = {2: lambda n: 1 + 15 * n**8 / (n**8 + 16.0**8), -1: lambda n: n}
    with mp.workdps(40):
        shifted, v = (precise(rates, 41) - mp.eye(41) * mp.mpf("1e-3")) ** -1, mp.zeros(41, 1)
        v[0], v[30] = 1, -1
        for _ in range(12):
            before, v = v, shifted * v
        expected = float(-before[0] / v[0] - mp.mpf("1e-3"))
    assert es.decay_rate(es.jumps(rates, max_state=40)) == close(expected)


def test_the_edge_of_a_continuous_spectrum():
    """-min of 0.2 (z² - 1) + (1/z - 1), which lies at z³ = 2.5."""
    z = 2.5 ** (1 / 3)
    queue = es.jumps({2: 0.2, -1: 1})
    assert es.decay_rate(queue) == close(1.2 - 0.2 * z**2 - 1 / z)
    assert es.stationary(queue)[:2] == close([0.6, 0.12])


@pytest.mark.slow
def test_a_slow_range_far_out_is_not_missed():
    slow = "(1 - (1 - 1e-6)*(abs(n - 3000) < 2))"
    assert es.decay_rate(es.jumps({2: slow, -1: f"n*{slow}"})) < 3.1e-3


def test_what_does_not_exist_is_said():
    with pytest.raises(es.InputError, match="there is no stationary"):
        es.stationary(es.jumps({2: "n + 1", -1: "n"}))
    with pytest.raises(es.InputError, match="no state is absorbing"):
        es.quasi_stationary(es.jumps({2: 1, -1: "n"}))


def test_rates_that_wave_with_the_state():
    weights = np.cumprod([1, *((2 + np.sin(np.arange(99))) / np.arange(1, 100))])
    assert es.stationary(es.rates("2 + sin(n)", "n"))[:100] == close(weights / weights.sum())


@pytest.mark.slow
@pytest.mark.parametrize("arrivals", [300, 2000])
def test_relaxation_of_a_large_population(arrivals):
    assert es.decay_rate(es.jumps({2: arrivals, -1: "n"})) == close(1)


def test_no_quasi_stationary_law_at_the_edge_of_a_continuum():
    with pytest.raises(es.AccuracyError, match=r"0\.0688879, is the edge"):
        es.quasi_stationary(es.jumps({2: "n > 0", -1: 3}))


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "length"), [(100, 20), (300, 30), (40, 12), (3, 200)])
def test_the_slowest_mode_may_lie_far_up_the_imaginary_axis(rate, length):
    """n mod the length goes round a ring, whose slowest mode is rate (1 - e^(2πi/length))."""
    process = es.jumps({1: rate, -length: "0.5*n"})
    assert es.decay_rate(process) == close(rate * (1 - np.cos(2 * np.pi / length)))


def test_the_slowest_of_several_rings_counts():
    process = es.jumps({7: 50, 2: 0.3, -7: "n"})
    assert es.decay_rate(process) == close(0.3 * (1 - np.cos(2 * np.pi / 7)))


@given(st.integers(8, 30), st.floats(10, 200), st.floats(0.1, 3), st.floats(0, 0.1), st.booleans())
def test_slow_filling_and_fast_emptying_against_all_eigenvalues(length, a, b, c, mirrored):
    top = 3 * length
    rates = {1: lambda n: a + 0 * n, -length: lambda n: b * n, -1: lambda n: c * n}
    if mirrored:
        rates = {-step: lambda n, rate=rate: rate(top - n) for step, rate in rates.items()}
    slowest = np.sort(-np.linalg.eigvals(matrix(rates, top + 1)).real)[1]
    assert es.decay_rate(es.jumps(rates, max_state=top)) == pytest.approx(slowest, 1e-8)
