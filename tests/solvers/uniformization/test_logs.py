import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import nbinom, poisson

import eigenstep as es
from log_oracle import assert_logs, log_row
from oracles import linear_log_p


def disguised(mu1, mu2, immigration):
    """A linear process that is not taken for one, as it differs at a state out of all reach."""
    return es.rates(f"({mu1}*n + {immigration})*(n < 1e13)", f"{mu2}*n")


def test_a_rare_absorbing_state_at_any_time():
    process = es.rates("(6 - n)*0.1", "365*n*(n < 5)", max_state=5)
    rates = {1: lambda n: (6 - n) * 0.1 * (n < 5), -1: lambda n: 365 * n * (n < 5)}
    times = [1, 10, 1e6, 1e13, 1e30]
    found = es.log_probabilities(process, times, range(6))
    assert np.exp(found[:2, 5]) == pytest.approx([1.67761159026e-14, 1.68627582504e-13], 1e-11, 0)
    assert_logs(found, [log_row(rates, 6, 0, t, 100) for t in times], 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rates", "times", "states", "start"),
    [
        ((2, 1, 1.5), [1e-300, 1e-6, 0.1, 3], [0, 3, 40, 700], 4),
        ((2, 1, 0), [1, 30, 100], [0, 1, 5], 50),  # nearly all paths leave any window
        ((1, 2, 0), [100, 1e6, 1e80], [0, 1, 5], 5),
        ((1, 0, 0), [1, 50], [3, 5, 400], 5),
        ((1, 1.1, 0), [1e-3], [999_000, 1_001_000], 10**6),
    ],
    ids=str,
)
def test_against_the_closed_form(rates, times, states, start):
    assert disguised(*rates).linear is None
    truth = es.log_probabilities(
        es.rates(f"{rates[0]}*n + {rates[2]}", f"{rates[1]}*n"), times, states, start
    )
    assert_logs(es.log_probabilities(disguised(*rates), times, states, start), truth, 1e-10)


def test_below_the_range_of_a_float():
    truth = float(linear_log_p(2, 1, 0.75, 4, 0.1, 700))
    assert truth < -1000
    assert_logs(es.log_probabilities(disguised(2, 1, 1.5), 0.1, 700, 4), truth, 1e-13)


def test_a_large_population_at_rest():
    states = [0, 9000, 10_000, 14_000]
    found = es.log_probabilities(disguised(0, 1, 10_000), [1e3, 1e200], states, 10_000)
    assert_logs(found, poisson.logpmf(states, 10_000), 1e-10)


def test_a_far_well_feeds_a_state_that_would_otherwise_empty():
    process = es.rates("n*(0.5 + 2*(n > 60))*(n < 150)", "n")
    rates = {1: lambda n: n * (0.5 + 2 * (n > 60)) * (n < 150), -1: lambda n: n}
    # By then all that is left is the far well's quasi-stationary law, which barely decays.
    births, deaths = (np.array([rate(n) for n in range(1, 151)]) for rate in rates.values())
    balance = np.cumsum(np.append(0, np.log(births[:-1] / deaths[1:])))
    ruin = np.cumsum(np.exp(np.append(0, np.cumsum(np.log(deaths[:-1] / births[:-1])))))
    weights = np.exp(balance) * ruin / ruin[-1]
    truth = math.log(ruin[2] / ruin[-1] * weights[0] / weights.sum())
    assert_logs(es.log_probabilities(process, 1e4, 1, 3), truth)


def test_a_faint_slow_mode_prevails_in_the_end():
    process = es.jumps({1: "1e-200*(n == 1)", -1: "(n == 1) + 0.5*(n == 2)"}, max_state=2)
    found = es.log_probabilities(process, [100, 1e5], 1, 1)
    assert_logs(found[:, 0], [-100, math.log(2e-200) - 0.5e5])


@pytest.mark.slow
@settings(max_examples=12)
@given(
    st.dictionaries(
        st.sampled_from([-3, -2, -1, 1, 2, 5]), st.floats(-6, 3), min_size=1, max_size=3
    ),
    st.floats(-4, 7),
    st.integers(0, 7),
)
def test_any_jumps_against_mpmath(log_rates, log_t, start):
    process = es.jumps({k: f"{10**r!r}*(1 + n^2)" for k, r in log_rates.items()}, max_state=7)
    rates = {
        k: lambda n, k=k, r=r: 10**r * (1 + n * n) * (n + k <= 7) for k, r in log_rates.items()
    }
    truth = log_row(rates, 8, start, 10**log_t, 200)
    assert_logs(es.log_probabilities(process, 10**log_t, range(8), start)[0], truth, 1e-10)


def test_only_what_cannot_happen_is_minus_infinity():
    pairs = es.jumps({2: 3, -2: "n*(n - 1)/10", -1: "n == 1"})
    found = es.log_probabilities(pairs, [0, 1, 1e5], range(5), 2)
    assert np.isfinite(found).tolist() == [[0, 0, 1, 0, 0], [1, 0, 1, 0, 1], [1, 0, 1, 0, 1]]
    assert es.log_probabilities(es.rates("n*(9 - n)", "n"), 1, 10**12, 1) == -np.inf


@pytest.mark.parametrize("size", [0.01, 5.7, 100])
def test_bursts(size):
    states = np.arange(0, 900, 7)
    found = es.log_probabilities(es.model("bursty", rate=3, size=size, decay=1), 1e3, states)
    assert_logs(found, nbinom.logpmf(states, 3, 1 / (1 + size)), 1e-10)


def test_a_cycle_is_not_averaged_out():
    ring = es.jumps({1: 1, -299: "n == 299"}, max_state=299)
    counts = np.arange(3000, 60_000).reshape(-1, 300)
    truth = np.logaddexp.reduce(poisson.logpmf(counts, 30_000))
    assert np.ptp(truth) > 1e-3
    assert_logs(es.log_probabilities(ring, 30_000, range(300))[0], truth)


@pytest.mark.usefixtures("both_ways")
def test_schedules_at_any_depth():
    process = es.rates("a", 0, {"a": es.schedule({0: 1, 1: 0, 1.5: 6}, period=2)})
    found = es.log_probabilities(process, [1.25, 10], range(500))
    assert_logs(found, poisson.logpmf(np.arange(500), [[1], [20]]), 1e-12)


@pytest.mark.slow
@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(
    "birth", ["2*(1 + sin(t))", lambda n, t: 2 * (1 + math.sin(t))], ids=["formula", "function"]
)
def test_rates_that_vary_continuously(birth):
    mean = 2 + math.sin(2) - math.cos(2) - math.exp(-2)
    found = es.log_probabilities(es.rates(birth, "n"), 2, [0, 3, 40])
    assert_logs(found, poisson.logpmf([0, 3, 40], mean), 1e-10)


@pytest.mark.usefixtures("both_ways")
def test_a_negative_rate_on_the_way_is_named():
    process = es.rates("30 - n - a", "n", {"a": es.schedule({0: 0, 0.01: 4.5})})
    with pytest.raises(es.InputError, match=r"negative from t = 0\.01 at state n = 26"):
        es.log_probabilities(process, 0.02, 25)


def test_a_state_too_far_is_refused():
    with pytest.raises(es.AccuracyError, match=r"needs 1,000,\d+,\d+ states at once"):
        es.log_probabilities(disguised(1, 1, 1), 1, 10**9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("birth", "mean"),
    [
        (lambda n, t: 1 + 4.0 * (t > 0.5003), 1 + 4 * 0.4997),
        (lambda n, t: 4.0 * (t >= 0.5023), 4 * 0.4977),
        (lambda n, t: 1 + 40 * abs(t - 0.5003), 1 + 20 * (0.5003**2 + 0.4997**2)),
    ],
    ids=["step", "step from zero", "kink"],
)
def test_a_break_in_a_function_near_the_end_of_an_interval(birth, mean):
    found = es.log_probabilities(es.rates(birth, 0), 1, [0, 70])
    assert_logs(found, poisson.logpmf([0, 70], mean), 1e-10)


def test_a_series_that_starts_from_an_enormous_depth():
    process = es.rates(0, "a*n^2", {"a": es.schedule({0: 1e25, 1: 100})})
    assert_logs(es.log_probabilities(process, 2, [0, 1, 3], 3), [0, -1e25, -9e25])


@pytest.mark.parametrize("start", [3, 3000])
def test_a_logarithm_past_the_floats_is_not_an_exact_zero(start):
    with pytest.raises(es.AccuracyError, match="log p is below"):
        es.log_probabilities(es.rates(0, "1e10*n^2"), 1e300, [0, 1], start)


def test_the_slowest_rates_do_not_overflow_the_first_step():
    with pytest.raises(es.AccuracyError):
        es.probabilities(es.rates("1e-310*(n < 3)", 0), 1, 0, method="uniformization", rtol=1e-16)


def test_states_that_decay_at_different_rates():
    rates = np.arange(1.0, 2001) ** 2
    truth = [np.log(rates[n:] / (rates[n:] - n * n)).sum() - n * n * 1e6 for n in (1, 5)]
    assert_logs(es.log_probabilities(es.rates(0, "n^2"), 1e6, [1, 5], 2000), truth)


def test_a_rate_that_sets_out_from_zero():
    found = es.log_probabilities(es.jumps({2: "sqrt(t)"}), 1, [0, 30])
    assert_logs(found, poisson.logpmf([0, 15], 2 / 3))


def test_a_capacity_that_starts_on_a_state():
    """The birth rate at n = 40 is 0 at t = 0, and rises from there."""
    n = np.arange(57)

    def change(t, p):
        up, down = 2 * n * np.maximum(0, 1 - n / (40 + 15 * np.sin(t))) * p, 0.5 * n * p
        return np.r_[0, up[:-1]] + np.r_[down[1:], 0] - up - down

    true = solve_ivp(change, (0, 1), 1.0 * (n == 5), "DOP853", rtol=1e-13, atol=1e-24).y[:, -1]
    process = es.rates("2*n*max(0, 1 - n/(40 + 15*sin(t)))", "0.5*n")
    assert_logs(es.log_probabilities(process, 1, [0, 30, 45], 5), np.log(true[[0, 30, 45]]))


def test_a_rate_that_underflows_does_not_make_an_exact_zero():
    with pytest.raises(es.AccuracyError, match="state 30 lies behind"):
        es.log_probabilities(es.rates("exp(-n^2)", "n"), 1, [20, 30])
    assert es.log_probabilities(es.rates(lambda n: 1.0 * (n < 3), "n^2"), 1, 4) == -np.inf


@pytest.mark.slow
@pytest.mark.usefixtures("both_ways")
@pytest.mark.parametrize(
    ("rates", "start", "state"),
    [
        ({2: "exp(-800*n)"}, 0, 4),
        ({2: "exp(-n)", -1: "n"}, 800, 802),
        ({1: 1, -2: "exp(-800)"}, 2, 0),
        ({2: 1, -2: "n", 1: "exp(-800)*(n > 300)"}, 0, 1),
        ({1: "exp(-800*n)*(2 + sin(t))"}, 0, 2),
        ({1: "exp(-800 - t)", -1: "n"}, 0, 1),
        ({1: "exp(-800)*n", -1: "n"}, 1, 2),
        ({1: "1e-200*n*1e-200", -1: "n"}, 1, 2),
        ({1: 1, -1: "exp(-800*n)"}, 1, 0),
        ({1: "exp(-744)*(n < 1)"}, 0, 1),  # a float with two bits
        ({1: "1e-200", 2: "exp(-800)"}, 0, 2),  # the way that floats see is not the likeliest
    ],
    ids=str,
)
def test_no_logarithm_rests_on_a_rate_that_underflows(rates, start, state):
    with pytest.raises(es.AccuracyError, match=f"state {state} lies behind"):
        es.log_probabilities(es.jumps(rates), 1, state, start)
    with pytest.raises(es.AccuracyError, match=f"state {state} lies behind"):
        es.log_likelihood(es.jumps(rates), {"t": [0, 1], "n": [start, state]})
    assert es.probabilities(es.jumps(rates), 1, state, start, "uniformization").errors > 0


def test_a_stationary_law_does_not_end_where_a_rate_underflows():
    with pytest.raises(es.AccuracyError, match="state 5 lies behind"):
        es.log_likelihood(
            es.jumps({2: "exp(-800*n)", -1: "n"}), {"t": np.inf, "n": [5]}, snapshots=True
        )


def test_a_rate_that_underflows_off_the_way_does_no_harm():
    process = es.jumps({2: "exp(-800*n)*(n < 5)", -1: "1000*n"})
    rates = {2: lambda n: mp.exp(-800 * n) * (n < 5), -1: lambda n: 1000 * n}
    found = es.log_probabilities(process, 1, [0, 2, 7, 8], 7)[0]
    assert_logs(found, log_row(rates, 9, 7, 1)[[0, 2, 7, 8]])


@pytest.mark.usefixtures("both_ways")
def test_a_factor_that_underflows_is_made_up_for_in_time_too():
    found = es.log_probabilities(es.rates("exp(-800)*exp(700)*(1 + t)", 0), 2, [1, 2])
    assert_logs(found, poisson.logpmf([1, 2], 4 * math.exp(-100)))


def test_a_truncation_that_drains_is_not_taken_for_a_decay():
    found = es.log_probabilities(es.model("bursty", rate=3, size=0.5, decay=1), 1e250, range(40))
    assert_logs(found, nbinom.logpmf(range(40), 3, 1 / 1.5))
    found = es.log_probabilities(disguised(0.5, 1, 1.5), 1e250, range(40))
    assert_logs(found, nbinom.logpmf(range(40), 3, 0.5))


def test_a_transient_that_hands_over_to_the_stationary_tail():
    times, states = np.array([[300], [1000]]), np.array([0, 1, 2000])
    truth = es.log_probabilities(es.rates("0.5*n + 700", "n"), times[:, 0], states, 10)
    assert_logs(es.log_probabilities(disguised(0.5, 1, 700), times[:, 0], states, 10), truth, 1e-10)


@pytest.mark.parametrize("birth", ["2/(1 + exp(-50*(t - 20)))", "1 + tanh(25*(t - 20))"])
def test_a_rate_that_is_too_small_for_a_float_is_not_taken_for_zero(birth):
    with pytest.raises(es.AccuracyError, match="too small for a float"):
        es.log_probabilities(es.rates(birth, "n"), 1, 1)
