import math
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

import eigenstep as es
from eigenstep.processes.formulas import precise
from jump_oracle import integrated


def within_errors(result, truth, rounding=1e-13):
    return (np.abs(result.values - truth).sum(axis=1) <= result.errors[:, 0] + rounding).all()


@pytest.mark.slow
@pytest.mark.usefixtures("both_ways")
def test_known_values():
    ageing = es.probabilities(es.rates("0.79*n", "0.01*t*n"), 0.25, 4, 4)
    assert ageing.values == pytest.approx(0.453742393735, abs=1e-11)
    for birth in ("2*(1 + sin(pi*t/2))", lambda n, t: 2 * (1 + math.sin(math.pi * t / 2))):
        found = es.probabilities(es.rates(birth, "1.5*n"), 10, 0)
        assert found.values == pytest.approx(0.135431205063, abs=1e-11)
    arrival, c = es.schedule({0: 8, 5: 14, 10: 12, 15: 6}), es.schedule({0: 10, 10: 11, 15: 10})
    queue = pickle.loads(pickle.dumps(es.model("mmc", arrival=arrival, service=1, c=c)))
    assert es.moments(queue, 20)["mean"][0] == pytest.approx(18.6673976868, rel=1e-10)


@pytest.mark.slow
@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1e6*(abs(t - 5) < 5e-7)", 1),
        ("2^20*(5 < t < 5 + 2^-20)", 1),
        ("1e5*exp(-((t - 5)/1e-5)^2)", np.sqrt(np.pi)),
        ("0.1 + 1e-3*exp(-((t - 3)/1e-5)^2)", 1 + 1e-8 * np.sqrt(np.pi)),
        ("1e-5/((t - 5)^2 + 1e-10)", 2 * np.arctan(5e5)),
        ("max(0, 1e5 - 1e10*abs(t - 5))", 1),
        ("t^-0.5/4", np.sqrt(10) / 2),
        ("1e4*(mod(t, 1) < 1e-5)", 1),
        ("floor(t)/45", 1),
        ("0.1 + (((sin(pi*t/10)^8)^8)^8)^8", 1 + 10 * (math.comb(4096, 2048) / 2**4096)),
        ("0.1*(1 + tanh(1e6*(t - 5)))", 1),
        ("abs(sin(pi*t))/10", 2 / np.pi),
        ("1e3*(sin(pi*t/10) > 1 - 2^-20)", 2e4 / np.pi * np.arccos(1 - 2.0**-20)),
        (es.schedule({0: 0, 2.5: 2**20, 2.5 + 2**-20: 0}, period=4), 2),
        (lambda n, t: 0.1 if t < 3.3 else 0, 0.33),
    ],
    ids=lambda value: "function" if callable(value) else str(value),
)
def test_no_kink_switch_or_pulse_is_stepped_over(rate, integral):
    found = es.probabilities(es.rates(rate, 0), 10, range(60))
    assert within_errors(found, poisson.pmf(np.arange(60), integral), 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["master", "uniformization"])
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("sin(t) >= 1", 0),
        ("sin(t) - 1 >= 0", 0),
        ("floor(sin(t)) + 1", 2 * np.pi),
        ("0.1 + 0.2*sin(t) >= 0.3", 0),
        ("0.1*(cos(t - 5) < 1)", 1),
        ("0.1*(sin(pi*t/5)^2 > 0)", 1),
        ("1e3*(cos(t) > cos(1e-3))", 3),
        ("1e9*(cos(t) > cos(1e-9))", 3),
        ("1e3*(cos(t) > 0.9999995)", 6e3 * math.asin(5e-4)),
        ("1e7*(sin(t) > 1 - 1e-17)", 8e7 * math.asin(5e-18**0.5)),
        ("t + 1e10 < 1e10 + 1.1", 1.1),
        ("(t - 2)^3 + 1 < 1", 2),
        ("0.1*(tanh(10*t) < 1)", 1),
        ("0.1*(exp(-100*t) > 0)", 1),
        ("1 - exp(-200*t) >= 1", 0),
        ("1 + exp(-20*t)*sin(t) < 1", 10 - 2 * np.pi),
    ],
)
def test_conditions_whose_sides_touch_or_nearly_do(rate, integral, method):
    found = es.probabilities(es.rates(rate, 0), 10, range(60), method=method)
    truth = poisson.pmf(np.arange(60), integral)
    assert (np.abs(found.values - truth) <= found.errors + 1e-14).all()


def test_a_capacity_that_touches_a_state_never_passes_it():
    process = es.rates("5*(n <= 10*(1 + 0.3*sin(t)))", 0)
    assert es.probabilities(process, 10, 13, 13).values == pytest.approx(1, abs=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("condition", "share"),
    [
        ("n < 10 + 10*exp(-((t - 5)/0.1)^2)", 1),
        ("n < 10 + 0.1*exp(-t)", 1),
        ("n/100 < 0.1 + 0.2*exp(-t)", 1),
        ("n < 10 + 5*(1 - tanh(t))", 1),
        ("n < 10 + 5/(1 + exp(-50*(t - 1500)))", 1),
        ("n < min(15, sqrt(100 + 2^(-t)))", 1),
        ("floor(10*(1 - exp(-t))) < n", 1),
        ("n <= 10*exp(-3*exp(-t))", 0),
        ("n < 10*(t > 500) + exp(-t)", 0.75),
        ("n < 10 + exp(-t)*(t - 1800)*(t - 1801)", 0.9995),
    ],
)
def test_a_term_counts_however_far_below_its_baseline(condition, share):
    process = es.rates(f"(n == 10)*({condition})/2000", 0)
    assert es.probabilities(process, 2000, 10, 10).values == pytest.approx(
        math.exp(-share), abs=1e-12
    )


@pytest.mark.slow
def test_every_solver_keeps_a_capacity_above_its_baseline():
    process, n = es.rates("5*(n < 10 + exp(-50*t))", "n"), np.arange(12)
    truth = poisson.pmf(n, 5) / poisson.cdf(11, 5)
    for method in ("master", "uniformization"):
        assert within_errors(es.probabilities(process, 60, n, method=method), truth)
    assert np.ravel(es.log_probabilities(process, 60, n)) == pytest.approx(np.log(truth), abs=1e-9)
    assert es.moments(process, 60)["mean"][0] == pytest.approx(truth @ n, rel=1e-10)


@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(
    ("rate", "fix"),
    [
        ("1e7*(sin(t) > 0.999999999999999)", "Move the threshold"),
        ("exp(-exp(99*t))*t + 1 > 1", "t stands in it once"),
    ],
)
def test_a_condition_that_its_digits_leave_open_is_refused(rate, fix):
    with pytest.raises(es.AccuracyError, match=f"stay too close.*{fix}"):
        es.probabilities(es.rates(rate, 0), 10, 0)


@pytest.mark.slow
@settings(max_examples=5)
@given(st.floats(0.1, 9.9), st.floats(-6, -1), st.floats(0.1, 3))
def test_a_pulse_anywhere_is_a_change_of_clock(centre, log_width, dose):
    width, rates = 10**log_width / 10, ("2*n*(1 - n/20)", "n")
    clock = f"(0.05 + {dose / width / np.sqrt(np.pi)}*exp(-((t - {centre})/{width})^2))"
    found = es.probabilities(es.rates(*(f"{clock}*{rate}" for rate in rates)), 10, range(21), 3)
    truth = es.probabilities(es.rates(*rates), 0.5 + dose, range(21), 3, tol=1e-12)
    assert within_errors(found, truth.values, 1e-12)


def test_times_inside_the_steps_and_kinks_that_differ_by_state():
    times = np.linspace(0.1, 4, 14)
    found = es.probabilities(
        es.jumps({2: "3 + sin(2*t)", -1: "min(n, 3 + t)"}, {}, 40), times, range(41)
    )

    def rates(t, _):
        return {2: lambda n: 3 + np.sin(2 * t), -1: lambda n: np.minimum(n, 3 + t)}

    assert within_errors(found, integrated(rates, 41, 0, times, breaks=[1, 2, 3]), 1e-12)


def test_a_highest_state_that_changes():
    process = es.model("erlang_loss", arrival=5, service=1, c=es.schedule({0: 8, 2: 3}))

    def rates(_, piece):
        return {1: lambda n: 5 * (n < (8 if piece < 2 else 3)), -1: lambda n: n}

    found = es.probabilities(process, [1, 2.3], range(10))
    assert within_errors(found, integrated(rates, 10, 0, [1, 2.3], breaks=[2]))


@pytest.mark.usefixtures("both_ways")
def test_fast_rates_under_a_slow_drive():
    found = es.probabilities(es.rates("1e6*(3 + sin(t))", "1e6*n"), 20, range(50))
    mean = 3 + (np.sin(20) - 1e-6 * np.cos(20)) / (1 + 1e-12)
    assert within_errors(found, poisson.pmf(np.arange(50), mean))


@pytest.mark.usefixtures("both_ways")
def test_rates_that_settle_allow_any_time():
    found = es.probabilities(es.rates("3 + exp(-t)", "n"), 1e80, range(40))
    assert within_errors(found, poisson.pmf(np.arange(40), 3))


@pytest.mark.usefixtures("both_ways")
def test_moments_by_kendalls_solution():
    t = np.array([0.25, 3])
    found = es.moments(es.rates("0.5*t*n", 0), t, 4)
    growth = np.exp(t**2 / 4)
    np.testing.assert_allclose(found["mean"], 4 * growth, rtol=1e-9)
    np.testing.assert_allclose(found["variance"], 4 * growth * (growth - 1), rtol=1e-9)


@pytest.mark.parametrize("method", ["master", "gillespie"])
@pytest.mark.parametrize(
    ("birth", "message"),
    [
        ("1 - t/7", "from t = 7 at state n = "),
        ("0.9 + sin(t)", "from t = 4.26136"),
        ("t - 1", "from t = 0 "),
    ],
)
def test_a_rate_that_turns_negative_is_named_with_its_time(method, birth, message):
    with pytest.raises(es.InputError, match=f"birth.*negative {message}"):
        es.probabilities(es.rates(birth, "n"), 10, 0, method=method)


@pytest.mark.usefixtures("both_ways")
def test_a_brief_dip_below_zero_is_seen():
    with pytest.raises(es.InputError, match=r"negative from t = 4\.71"):
        es.probabilities(es.rates("1 - 1e-7 + sin(t)", 0), 10, 0)


@pytest.mark.parametrize(
    "function", [es.stationary, es.quasi_stationary, es.decay_rate, es.mean_extinction_time]
)
def test_long_times_are_refused(function):
    with pytest.raises(es.InputError, match="change in time"):
        function(es.rates("n*(1 + sin(t))/4", "n"))


def test_a_parameter_hides_a_built_in_name():
    process = es.jumps({1: "t + pi + step", -1: "n"}, {"t": 1, "pi": 2, "step": 3})
    assert es.probabilities(process, 1, 0).method == "exact"
    assert process.birth(0) == 6


@pytest.mark.parametrize(
    ("values", "period", "message"),
    [
        ({1: 2}, None, "t = 0"),
        ({0: 1, 5: 2}, 5, "period: 5"),
        ([1], None, "Map"),
        ({0: "x"}, None, "'x'"),
    ],
)
def test_a_bad_schedule(values, period, message):
    with pytest.raises(es.InputError, match=message):
        es.schedule(values, period)


def test_a_model_checks_each_value_of_a_schedule():
    with pytest.raises(es.InputError, match=r"c: 2\.5"):
        es.model("mmc", arrival=1, service=1, c=es.schedule({0: 2, 1: 2.5}))


@pytest.mark.usefixtures("both_ways")
def test_a_wave_that_touches_zero_needs_few_extra_digits():
    precise.value.cache_clear()
    found = es.probabilities(es.rates("1 + sin(100*t)", 0), 1, range(30))
    assert within_errors(found, poisson.pmf(range(30), 1 + (1 - math.cos(100)) / 100))
    assert precise.value.cache_info().misses < 100


@pytest.mark.slow
@pytest.mark.parametrize("method", ["master", "gillespie"])
@pytest.mark.parametrize(
    "rate",
    [
        es.schedule({0: 0, 1e15: 1, 1e15 + 1: 0}),
        "1e15 < t < 1e15 + 1",
        "1e14 < t < 1e14 + 1",
        "exp(-(t - 1e14)^2)",
    ],
    ids=str,
)
def test_a_pulse_within_the_rounding_of_time_is_refused(rate, method):
    with pytest.raises(es.AccuracyError, match="digits of t"):
        es.probabilities(es.rates(rate, 0), 2e15, 0, method=method)


@pytest.mark.usefixtures("both_ways")
def test_a_pole_is_refused():
    with pytest.raises(es.AccuracyError, match="near t = 1 "):
        es.probabilities(es.rates("0.1/abs(t - 1)^0.9", 0), 2, 0)


@pytest.mark.usefixtures("both_ways")
def test_switches_that_are_meant_as_one_cost_no_accuracy():
    process = es.rates("1e5*((t < 3000) + (t > 3000))", "1e5*n")
    assert within_errors(es.probabilities(process, 4000, range(30)), poisson.pmf(range(30), 1))


def test_gillespie_sees_a_rate_that_is_negative_for_a_moment():
    process = es.rates("1 - 2*(abs(t - 5) < 1e-7)", 0)
    with pytest.raises(es.InputError, match=r"negative from t = 4\.9999999 "):
        es.probabilities(process, 10, 0, method="gillespie", samples=100)


def test_gillespie_takes_a_formula_that_is_undefined_while_it_is_switched_off():
    process = es.rates("(t > 1)*sqrt(t - 1)", 0)
    found = es.probabilities(process, 2, 0, method="gillespie", samples=1000)
    assert abs(found.values - math.exp(-2 / 3)) < 4 * found.errors


def test_a_queue_that_closes_for_the_night():
    queue = es.model("mmc", arrival=2, service=1, c=es.schedule({0: 0, 8: 3}))
    assert within_errors(es.probabilities(queue, 8, range(70)), poisson.pmf(np.arange(70), 16))


def test_a_wave_at_its_zero_is_worked_out_once_for_all_states(monkeypatch):
    calls, product = [], mpmath.ctx_mp_python._mpf.__mul__
    monkeypatch.setattr(
        mpmath.ctx_mp_python._mpf, "__mul__", lambda *a: calls.append(1) or product(*a)
    )
    n = np.arange(500.0)
    assert es.rates("n*(2 + sin(pi*t))", "n").birth(n, 20) == pytest.approx(2 * n, rel=1e-15)
    assert 0 < len(calls) < 50


@pytest.mark.slow
def test_a_kink_that_visits_every_state():
    process = es.rates("2*n*max(0, 1 - n/(200 + 100*sin(2*pi*t)))", "n")
    assert es.probabilities(process, 10, 100, 100).values == pytest.approx(0.0013735007, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["master", "uniformization"])
@pytest.mark.parametrize(
    ("formula", "capacity", "switches"),
    [
        ("12 + 9*sin(3*t)", lambda t, m: 12 + 9 * np.sin(3 * t), []),
        ("12 + 9*t - 4*t*t", lambda t, m: 12 + 9 * t - 4 * t * t, []),  # bounded only loosely
        ("5 + 6*abs(t - 1)", lambda t, m: 5 + 6 * abs(t - 1), [1]),
        ("4 + 5*t + 3*(t > 1.2)", lambda t, m: 4 + 5 * t + 3 * (m > 1.2), [1.2]),
    ],
)
def test_kinks_that_move_through_the_states(method, formula, capacity, switches):
    process = es.rates(10, f"min(n, {formula})*(1 + (t > 0.7))", max_state=30)

    def rates_at(t, m):
        return {
            1: lambda n: 10 + 0 * n,
            -1: lambda n: np.minimum(n, capacity(t, m)) * (1 + (m > 0.7)),
        }

    expected = integrated(rates_at, 31, 8, [2], [0.7, *switches])
    found = es.probabilities(process, 2, range(31), 8, method=method)
    assert found.values == pytest.approx(expected, abs=1e-10)


def test_a_narrow_pulse_among_moving_kinks_is_not_missed():
    """The total number of arrivals is Poisson, whatever the kinks of a rate that cancels out."""
    kinks = "max(n, 5 + 4*sin(9*t)) + min(n, 5 + 4*sin(9*t)) - n"
    process = es.rates(f"{kinks} + 1e6*max(0, 1 - abs(t - 0.8)*1e6)", 0)
    found = es.probabilities(process, 1, range(30)).values[0]
    assert found == pytest.approx(poisson.pmf(range(30), 6 + 4 * (1 - np.cos(9)) / 9), abs=1e-10)
