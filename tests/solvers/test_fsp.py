"""The finite state projection that checks the other methods: within its error, or NaN."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg, special, stats

import eigenstep as es
from eigenstep.solvers.fsp import questions as fsp
from eigenstep.solvers.fsp.budget import Budget
from running import ROOT, python

WORK, LITTLE = 1e9, 5e7
INF = math.inf
POISSON = es.rates("5", "n")
GENE = es.reactions(
    {"G -> H": 0.25, "H -> G": 0.15, "H -> H + M": 15, "M -> 0": 1}, initial={"G": 1}
)

pytestmark = pytest.mark.filterwarnings("error")


def assert_close(answer, true, at_most=1e-8, known_to=1e-15):
    """The errors cover the differences, and are small enough to be of use."""
    values, errors = answer
    scale = 1 + np.abs(true)
    assert values.shape == errors.shape == np.shape(true)
    assert (np.abs(values - true) <= errors + known_to * scale).all()
    assert (errors <= at_most * scale).all()


def assert_no_alarm(answer, true):
    values, errors = answer
    assert (np.isnan(values) == np.isnan(errors)).all()
    assert not (np.abs(values - true) > errors).any()


def test_probabilities_have_an_axis_for_each_species_in_the_order_asked():
    network = es.reactions({"0 -> A": 4, "A -> B": 1, "B -> C": 1})
    t, a, b = np.array([2.0, 0.0, 0.5, 2.0]), [3, 0, 3, 900], [1, 0]
    t3 = t[:, None, None]
    means = 4 * (1 - np.exp(-t3)), 4 * (1 - (1 + t3) * np.exp(-t3))
    true = stats.poisson.pmf(np.c_[b], means[1]) * stats.poisson.pmf(a, means[0])
    assert_close(fsp.probabilities(network, {"C": 7}, {"B": b, "A": a}, t, WORK), true)


@pytest.mark.parametrize(
    ("reactions", "start", "formula", "times", "true"),
    [
        (
            {"G -> H": 0.25, "H -> G": 0.15, "H -> H + M": 15, "M -> 0": 1},
            {"G": 1},
            "M == 0",
            [10, INF],
            [0.205157424051, 0.184002715504],
        ),
        (
            {"0 -> U": "16/(1 + V)", "0 -> V": "50/(1 + U^2.5)", "U -> 0": 1, "V -> 0": 1},
            {},
            "U > V",
            [10, INF],
            [0.2242224649, 0.709515076193],
        ),
        (
            {"0 -> A": 4, "0 -> B": 5, "A => B": 4, "A => 0": 4, "B => A": 2.5, "B => 0": 7.5},
            {},
            "B",
            [5, INF],
            [3.1294901742, 4],
        ),
        (
            {"0 -> A": 2, "0 -> B": 2, "A + B -> C": 0.1, "A -> 0": 1, "B -> 0": 1, "C -> 0": 1},
            {},
            "A",
            [5],
            [1.7147329920],
        ),
    ],
    ids=["gene", "toggle", "queues", "binding"],
)
def test_expectations_of_networks(reactions, start, formula, times, true):
    answer = fsp.expectation(es.reactions(reactions), start, formula, times, 2.5e9)
    assert_close(answer, true, known_to=5e-11)


def test_the_final_size_of_an_outbreak():
    size, beta = 60, 0.04
    mass = np.zeros((size + 1, size + 2))
    mass[size - 2, 2] = 1
    for s in range(size - 2, -1, -1):
        for i in range(size - s, 0, -1):
            infection = beta * s / (beta * s + 1)
            mass[s - 1, i + 1] += mass[s, i] * infection
            mass[s, i - 1] += mass[s, i] * (1 - infection)
    sir = es.reactions({"S + I -> 2I": beta, "I -> R": 1})
    answer = fsp.expectation(sir, {"S": size - 2, "I": 2}, "R", [INF], WORK)
    assert_close(answer, [mass[:, 0] @ (size - np.arange(size + 1))])


def test_a_stationary_start_is_under_the_rates_at_0_exactly():
    t = np.array([0, 0.5, 3])
    answer = fsp.expectation(es.rates("20 + 30*(t > 0)", "n"), "stationary", "n", t, WORK)
    assert_close(answer, 50 - 30 * np.exp(-t))
    answer = fsp.probabilities(GENE, "stationary", {"M": [0]}, [0, 4], WORK)
    assert_close(answer, [[0.184002715504]] * 2, known_to=1e-12)


def test_a_law_as_the_start():
    answer = fsp.expectation(POISSON, {0: 0.25, 200: 0.75}, "n", [0, 1], WORK)
    assert_close(answer, [150, 5 + 145 / math.e])


def test_bursts_give_a_negative_binomial():
    process, n = es.reactions({"0 -> burst(4) M": 2, "M -> 0": 1}), np.arange(40)
    answer = fsp.probabilities(process, 0, {"M": n}, [60], WORK)
    assert_close(answer, [stats.nbinom.pmf(n, 2, 1 / 5)])
    assert_close(fsp.expectation(process, 0, "M^2", [INF], WORK), [40 + 64])


def test_time_averages():
    t = np.array([1e-6, 1, 1e7])
    answer = fsp.expectation(POISSON, 0, "n - 3", [0, *t, INF], WORK, average=True)
    assert_close(answer, [-3, *(2 + 5 * np.expm1(-t) / t), 2])
    answer = fsp.expectation(es.rates("0.9", "1"), 0, "max(n - 1, 0)", [20], WORK, average=True)
    assert_close(answer, [1.6211202989], known_to=5e-11)
    answer = fsp.expectation(POISSON, "stationary", "n*cos(t)", [2], WORK, average=True)
    assert_close(answer, [5 * math.sin(2) / 2])


@pytest.mark.parametrize(
    ("rate", "arrivals"),
    [
        ("2 + sin(t)", 21 - math.cos(10)),
        ("1000*exp(-((t - 5)/0.001)^2)", math.sqrt(math.pi)),
        ("0.001/(1e-6 + (t - 5)^2)", 2 * math.atan(5000)),
        ("3*sin(pi*t)^1000", 30 * special.beta(500.5, 0.5) / math.pi),
        ("1000*(abs(t - 5) < 0.001)", 2),
        ("1 + (t > 1)*sqrt(t - 1)", 28),
        ("floor(t)/10", 4.5),
    ],
)
def test_no_pulse_or_switch_is_missed(rate, arrivals):
    answer = fsp.probabilities(es.rates(rate, "0"), 0, {"n": range(30)}, [10], WORK)
    assert_close(answer, [stats.poisson.pmf(range(30), arrivals)])


def test_a_schedule_of_servers():
    process = es.rates("6", "2*min(n, c)", {"c": es.schedule({0: 2, 1: 5}, period=3)}, 30)
    n, p, true = np.arange(31), np.eye(31)[0], []
    for servers, duration, after in [(2, 1, 5), (5, 2, 2), (2, 0.5, 2)]:
        q = np.diag(np.full(30, 6.0), 1) + np.diag(2.0 * np.minimum(n[1:], servers), -1)
        p = p @ linalg.expm(duration * (q - np.diag(q.sum(axis=1))))
        true.append(p[after:].sum())
    assert_close(fsp.expectation(process, 0, "n >= c", [1, 3, 3.5], WORK), true)


def test_a_cdf_with_rates_in_time_and_a_state_to_avoid():
    t = np.array([0, 0.3, 2])
    answer = fsp.cdf(es.rates("1 + t", "3*(1 + t)"), 1, 2, 0, t, WORK)
    assert_close(answer, -np.expm1(-4 * (t + t**2 / 2)) / 4)
    assert_close(fsp.cdf(es.rates("1", "3"), 1, 2, 0, [INF], WORK), [0.25])


def test_stiff_rates_and_long_times():
    t = np.array([1e-6, 1e6, 1e7])
    process = es.reactions({"A -> B": 1e6, "B -> A": 1e6, "B -> C": 2e-6})
    total = 2e6 + 2e-6
    slow = 4 / (total + math.sqrt(total**2 - 8))
    fast = total - slow
    true = (fast * np.exp(-slow * t) - slow * np.exp(-fast * t)) / (fast - slow)
    assert_close(fsp.expectation(process, {"A": 5}, "A + B", t, WORK), 5 * true)
    answer = fsp.expectation(es.rates("1000", "n"), 1000, "n^2", [1000], WORK)
    assert_close(answer, [1000**2 + 1000])


@pytest.mark.parametrize(
    ("process", "start", "target", "avoid", "true"),
    [
        (
            es.reactions({"A + B -> 0": 0.01}),
            {"A": 100, "B": 90},
            "B == 0",
            None,
            [1, 28.24161339177, 115.42683567],
        ),
        (es.rates("1", "2"), 3, 0, None, [1, 3, 9]),
        (es.rates("2", "1"), 3, [0], None, [1 / 8, 3, 9]),
        (es.rates("1", "3"), 1, 2, 0, [1 / 4, 1 / 4, 1 / 16]),
        (es.rates("2", "0"), 0, "n >= 80", None, [1, 40, 20]),
        (POISSON, 3, "n >= 2", 3, [1, 0, 0]),
    ],
    ids=["annihilation", "queue", "transient", "avoid", "far target", "inside"],
)
def test_passages(process, start, target, avoid, true):
    assert_close(fsp.passage(process, start, target, avoid, WORK), true, known_to=1e-10)


def test_a_target_that_is_never_reached_has_no_mean():
    values, errors = fsp.passage(es.rates("0", "n"), 3, 10, None, WORK)
    assert values[0] == 0 and errors[0] < 1e-200 and np.isnan(values[1:]).all()


@pytest.mark.parametrize("target", [8, 16, 30, 80])
def test_rare_passages_keep_their_digits(target):
    steps = [Fraction(1)]  # the mean time from each state to the next
    for n in range(1, target):
        steps.append(1 + n * steps[-1])
    values, errors = fsp.passage(es.rates("1", "n"), 0, target, None, WORK)
    assert abs(values[1] - float(sum(steps))) <= errors[1] <= 1e-9 * values[1]


def test_a_far_well_is_found_or_nothing_is_said():
    process, n = es.rates("5 + 400*(n > 70)", "n"), np.arange(1, 900)
    weights = np.exp(np.cumsum(np.log((5 + 400 * (n > 71)) / n)))  # relative to the state 0
    mean = weights @ n / (1 + weights.sum())
    assert mean > 400
    assert_close(fsp.expectation(process, 0, "n", [INF], WORK), [mean])
    values, errors = fsp.passage(process, 1, 0, None, WORK)
    assert abs(values[1] - weights.sum() / 5) <= errors[1] <= 1e-8 * values[1]
    network = es.reactions({"0 -> A": "5 + 400*(A > 70)", "A -> 0": 1, "0 -> B": 1, "B -> 0": 1})
    assert_no_alarm(fsp.expectation(network, {}, "A + B", [INF], 3e8), [mean + 1])


def test_a_far_absorbing_state_is_not_overlooked():
    one = es.rates("1e5 - n", "n*(1e5 - n)", max_state=10**5)
    assert_no_alarm(fsp.expectation(one, 0, "n", [INF], LITTLE), [1e5])
    two = es.reactions({"A => B": "B*A", "B => A": "B"})
    assert_no_alarm(fsp.expectation(two, {"B": 10**5}, "A", [INF], LITTLE), [1e5])


def test_rare_paths_that_carry_an_expectation_are_not_overlooked():
    # All paths from 71 on grow like e^(4t), and E n is above 1e10 by t = 40.
    values = fsp.expectation(es.rates("5 + 5*n*(n > 70)", "n"), 0, "n", [1, 40], LITTLE)[0]
    assert values[0] == pytest.approx(5 - 5 / math.e) and np.isnan(values[1])
    true = [1e60 * stats.poisson.sf(70, 5)]
    assert_no_alarm(fsp.expectation(POISSON, 0, "1e60*(n > 70)", [50], LITTLE), true)
    assert_no_alarm(fsp.expectation(POISSON, 0, "20^n", [50], LITTLE), [math.exp(95)])


def test_a_critical_process_has_neither_a_finite_mean_time_nor_a_mean_of_0():
    critical = es.rates("n", "n")
    assert np.isnan(fsp.passage(critical, 1, 0, None, LITTLE)[0][1:]).all()
    assert_no_alarm(fsp.expectation(critical, 1, "n", [INF], LITTLE), [1])


def test_a_time_out_of_reach_does_not_cost_the_earlier_ones():
    values, errors = fsp.expectation(es.rates("n", "0"), 1, "n", [0.5, 30], LITTLE)
    assert abs(values[0] - math.exp(0.5)) <= errors[0] < 1e-8 and np.isnan(values[1])


def test_it_gives_up_within_its_budget(monkeypatch):
    spent, spend = [], Budget.spend
    monkeypatch.setattr(Budget, "spend", lambda self, cost: spent.append(spend(self, cost) or cost))
    sir = es.reactions({"S + I -> 2I": 2e-6, "I -> R": 1})
    for work in (0, LITTLE):
        answer = fsp.expectation(sir, {"S": 10**6, "I": 10}, "R", [30, INF], work)
        assert np.isnan(answer).all() and work / 10 <= sum(spent) <= work


@pytest.mark.slow
def test_it_loads_none_of_the_methods_that_it_checks():
    code = (
        "import sys; from eigenstep.solvers.fsp import questions;"
        " print([name for name in sys.modules if name.startswith(('numba', 'eigenstep.chains',"
        " 'eigenstep.solvers.master', 'eigenstep.solvers.networks'))])"
    )
    assert python(ROOT, "-c", code).stdout == "[]\n"
