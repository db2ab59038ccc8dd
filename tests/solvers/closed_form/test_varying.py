"""Birth h(t) + b(t) n and death d(t) n, against mpmath and a dense solver."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import poisson

import eigenstep as es
from eigenstep.inference.forecast import bands
from log_oracle import assert_logs, log_row

BIOMODEL = es.rates(
    "V*K*A*(exp(c*t) - exp(d*t))",
    "K*n",
    {"V": 2198, "K": 0.04453125683, "A": 1382.06142698431}
    | {"c": -0.215608884195034, "d": -0.783006790599975},
)
SHAPES = {
    "0": lambda t: 0,
    "0.7": lambda t: 0.7,
    "(1 + sin(3*t))/2": lambda t: (1 + np.sin(3 * t)) / 2,
    "exp(-t)": lambda t: np.exp(-t),
    "(t > 1)": lambda t: t > 1,
    "max(0, 1 - t)": lambda t: max(0, 1 - t),
}


def dense(h, b, d, initial, size=260):
    """At t = 1 and 2."""
    n, p, rows = np.arange(size), np.zeros(size), []
    p[list(initial)] = list(initial.values())
    for start in (0, 1):

        def slope(t, p, start=start):
            t = np.clip(t, start + 1e-15, start + 1)
            up, down = (h(t) + b(t) * n) * p, d(t) * n * p
            return np.append(0, up[:-1]) + np.append(down[1:], 0) - up - down

        p = solve_ivp(slope, (start, start + 1), p, "DOP853", rtol=1e-13, atol=1e-16).y[:, -1]
        rows.append(p)
    return np.array(rows)


def test_a_published_model_with_300_000_molecules():
    result = es.probabilities(BIOMODEL, 10, 297732)
    assert result.method == "exact"
    assert result.values[0, 0] == pytest.approx(7.31133908934e-4, rel=1e-11)
    assert es.moments(BIOMODEL, 10)["mean"][0] == pytest.approx(297732.5976991, rel=1e-12)
    assert es.log_probabilities(BIOMODEL, 10, 0)[0, 0] == pytest.approx(-297732.5976991, rel=1e-12)


@pytest.mark.slow
@settings(max_examples=25)
@given(*[st.sampled_from(list(SHAPES))] * 3, st.sampled_from([{0: 1}, {4: 1}, {1: 0.3, 6: 0.7}]))
def test_every_question_agrees_with_a_dense_solver(h, b, d, initial):
    process = es.rates(f"3*{h} + {b}*n*0.8", f"n*{d}")
    truth = dense(lambda t: 3 * SHAPES[h](t), lambda t: 0.8 * SHAPES[b](t), SHAPES[d], initial)
    n, z = np.arange(truth.shape[1]), np.array([0, -1, 0.5, 1, 1j])
    found = es.probabilities(process, [0, 1, 2], range(60), initial, method="exact")
    assert found.values[0] == pytest.approx([initial.get(k, 0) for k in range(60)], abs=1e-15)
    assert found.values[1:] == pytest.approx(truth[:, :60], abs=2e-12)
    assert es.generating_function(process, [1, 2], z, initial) == pytest.approx(
        truth @ (z[:, None] ** n).T, abs=1e-10
    )
    assert es.expectation(process, "n > 2", [1, 2], initial) == pytest.approx(
        truth[:, 3:].sum(axis=1), abs=1e-10
    )


@pytest.mark.slow
@pytest.mark.parametrize("start", [0, 5])
@pytest.mark.parametrize("h", [(2, 1), (3, 0), (0, 4)])
def test_far_tails_under_schedules(h, start):
    b, d = (0.02, 0.01), (1, 3)
    given = {
        name: es.schedule({0: x[0], 0.5: x[1]}) for name, x in {"h": h, "b": b, "d": d}.items()
    }
    pieces = [
        (0.5, {1: lambda n, k=k: h[k] + mp.mpf(b[k]) * n, -1: lambda n, k=k: d[k] * n})
        for k in (0, 1)
    ]
    truth = log_row(None, 32, start, pieces)
    assert_logs(
        es.log_probabilities(es.rates("h + b*n", "d*n", given), 1, range(16), start)[0], truth[:16]
    )


def test_the_contour_integral_at_a_large_count():
    """A Fourier sum over the generating function, whose integral over arrivals is mpmath's."""
    process = es.rates("2000*(1 + sin(t)) + 0.3*n", "0.5*n")
    mean = es.moments(process, 3)["mean"][0]
    n = round(mean) + np.array([-300, 0, 150])

    def log_phi(u):
        def arrivals(s):
            g = mp.exp(-0.2 * (3 - s))
            return 2000 * (1 + mp.sin(s)) * g * u / (1 + 1.5 * (1 - g) * u)

        return -mp.quad(arrivals, [0, 3], method="gauss-legendre")

    with mp.workdps(25):
        angles = [2 * mp.pi * k / 3000 for k in range(-45, 46)]
        logs = [log_phi(1 - mp.expj(x)) for x in angles]
        truth = [
            float(sum(mp.exp(y - 1j * int(k) * x) for x, y in zip(angles, logs, strict=True)).real)
            / 3000
            for k in n
        ]
    found = es.probabilities(process, 3, n, method="exact")
    assert (np.abs(found.values[0] - truth) <= found.errors[0]).all()
    assert (found.errors[0] < 1e-10 * found.values[0]).all()


@pytest.mark.parametrize(
    ("birth", "arrived"),
    [
        ("1e9*exp(-((t - 50)/1e-3)^2)", 1e6 * np.sqrt(np.pi)),
        ("2^40*(t > 50)*(t < 50 + 2^-20)", 2**20),
        ("1e9*max(0, 1 - 1e3*abs(t - 50))", 1e6),
        ("1e4/(1e-4 + (t - 50)^2)", 2e6 * np.arctan(5000)),
        ("1e5/sqrt(t)", 2e6),
        ("1e5*(t/20 - floor(t/20) < 0.1)", 1e6),
    ],
)
def test_no_pulse_is_missed(birth, arrived):
    process, n = es.rates(birth, 0), round(arrived) + 1000
    assert es.moments(process, 100)["variance"][0] == pytest.approx(arrived, rel=1e-12)
    found = es.probabilities(process, 100, n)
    assert found.method == "exact"
    assert found.values[0, 0] == pytest.approx(poisson.pmf(n, arrived), rel=1e-7)


def test_growth_by_e_to_the_25_and_back():
    process = es.linear(mu1=es.schedule({0: 1, 25: 0}), mu2=es.schedule({0: 0, 25: 1}))
    m = -np.expm1(-25)  # a geometric law, thinned
    truth = [m / (1 + m), 1 / (1 + m) ** 2, m / (1 + m) ** 3]
    assert es.probabilities(process, 50, [0, 1, 2], 1).values[0] == pytest.approx(truth, rel=1e-13)


def test_the_time_of_extinction_of_a_large_population():
    process = es.rates("0", "n*(1 + sin(t))")
    alive = np.exp(-(25 + 1 - np.cos(25)))
    found = es.first_passage(process, "n == 0", 10**11).cdf([25])
    assert found[0] == pytest.approx(np.exp(1e11 * np.log1p(-alive)), rel=1e-9)


@pytest.mark.parametrize("birth", ["b*n*(1 + sin(t))", "40*(1 + cos(t)) + b*n"])
def test_the_likelihood_of_a_series_is_that_of_the_chain(birth, monkeypatch):
    process = es.rates(birth, "0.4*n", {"b": 0.3})
    data = {"t": [1, 1.5, 2.5, 1, 1.5], "n": [320, 335, 330, 9, 12], "series": [*"aaabb"]}
    closed = es.log_likelihood(process, data)
    monkeypatch.setattr("eigenstep.limits.PANELS", 0)
    assert closed == pytest.approx(es.log_likelihood(process, data), rel=1e-9)


def test_a_fit_to_counts_in_the_millions():
    process = es.rates("a*(1 + 0.5*sin(t))", "n", {"a": 1e6})
    t = np.array([1.0, 2, 3])
    mean = 1 - np.exp(-t) + (np.sin(t) - np.cos(t) + np.exp(-t)) / 4
    n = np.round(3e6 * mean) + np.array([500, -900, 100])
    found = es.fit(process, {"t": t, "n": n}, ["a"], snapshots=True)
    assert found.estimates["a"] == pytest.approx(n.sum() / mean.sum(), rel=1e-6)


def test_the_generating_function_converges_up_to_its_radius():
    process = es.rates("2*t*n", 0)  # a Yule process on the clock t^2
    p = np.exp(-1)
    assert es.generating_function(process, 1, 1.5, 1)[0, 0] == pytest.approx(
        p * 1.5 / (1 - (1 - p) * 1.5), rel=1e-12
    )
    with pytest.raises(es.InputError, match=r"Use \|z\| < 1.58197670687"):
        es.generating_function(process, 1, 1.6, 1)


def test_rates_without_a_closed_form_go_to_master():
    process = es.rates("(5 - n)*(1 + sin(t))", "n")
    assert es.probabilities(process, 1, 2).method == "master"
    with pytest.raises(es.InputError, match="slope in n, is negative"):
        es.probabilities(process, 1, 2, method="exact")
    with pytest.raises(es.InputError, match="needs a linear process"):
        es.probabilities(es.rates("t", "n^2"), 1, 2, method="exact")


def test_immigrants_before_a_pulse_are_not_taken_for_none():
    process = es.rates("20*exp(-(t - 40)^2)", "n")
    mean = mp.quad(lambda s: 20 * mp.exp(625 - (s - 40) ** 2 + s - 15), mp.linspace(13, 15, 9))
    truth = float(mp.log(mean)) - 625
    assert es.log_probabilities(process, 15, 1)[0, 0] == pytest.approx(truth, rel=1e-9)


def test_small_counts_under_a_schedule_are_left_to_the_chain():
    process = es.rates("5 + b*n", "0.6*n", {"b": es.schedule({0: 0.3, 1: 0.1}, period=2)})
    assert es.probabilities(process, range(1, 9), range(60), rtol=1e-6).method == "uniformization"


def test_a_refusal_of_the_closed_form_stands_where_nothing_else_could_answer(monkeypatch):
    monkeypatch.delattr("eigenstep.solvers.master.method.integrate")
    with pytest.raises(es.AccuracyError, match="below 1e-308"):
        es.probabilities(es.rates("1e6*(1 + sin(t))", "n"), 20, [0, 1252000], rtol=1e-6)
    mean = 1e11 * (1 + (np.sin(20) - np.cos(20) - np.exp(-20)) / 2)
    found = es.log_probabilities(es.rates("1e11*(1 + sin(t))", "n"), 20, round(mean))
    assert found[0, 0] == pytest.approx(-np.log(2 * np.pi * mean) / 2, rel=1e-9)


def test_conditions_and_forecasts_at_a_large_population():
    process = es.rates("a*(1 + sin(t))", "n", {"a": 1e8})
    mean = 1e8 * (1 + (np.sin(20) - np.cos(20) - np.exp(-20)) / 2)
    found = es.expectation(process, "n > 125240000", [1, 20])
    assert found == pytest.approx([0, poisson.sf(125240000, mean)], abs=1e-7)
    assert found[0] >= 0
    low = bands(process, {0: 1.0}, 0, np.array([20.0]), {"low": 0.025})["low"][0]
    assert low == pytest.approx(mean - 1.959964 * np.sqrt(mean), abs=2)
