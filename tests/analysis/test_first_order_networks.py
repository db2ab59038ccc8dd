import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import gammainc

import eigenstep as es
from eigenstep.analysis.first_order.networks import moments, polynomial_expectations
from eigenstep.processes.networks.description import formula_in

INF = math.inf


def expected(network, formulas, times, stationary=False):
    trees = [formula_in(f, network.species, network.parameters, "f") for f in formulas]
    return polynomial_expectations(network, trees, np.array(times, float), stationary)


def assert_close(found, true):
    np.testing.assert_allclose(found, true, rtol=1e-10, atol=1e-10)


def gene(rate, **parameters):
    scheme = {"G -> H": 0.25, "H -> G": 0.15, "H -> H + M": rate, "M -> 0": 1}
    return es.reactions(scheme, parameters, initial={"G": 1})


@pytest.mark.parametrize("count", [7, 10**9, 10**12])
def test_competing_conversions_are_multinomial(count):
    network = es.reactions({"A -> B": 1, "A -> C": 3}, initial={"A": count})
    t = np.array([0, 1e-9, 0.3, 50])
    p = -np.expm1(-4 * t) / 4
    mean, variance = count * p, count * p * (1 - p)
    assert_close(moments(network, "B", t, 2, False), [mean, variance, mean, variance + mean**2])
    found = expected(network, ["(3*B - C)^2", "A + B + C"], [*t, INF])
    assert_close(found, [12 * count * np.append(p, 0.25), [count] * 5])


def test_a_variance_far_below_its_mean_keeps_its_digits():
    t = np.array([20.0, 30, 60])
    found = moments(es.reactions({"A -> B": 1}, initial={"A": 10**12}), "B", t, 0, False)
    assert_close(found[1], -1e12 * np.exp(-t) * np.expm1(-t))


def test_a_stiff_exchange_does_not_leak():
    network = es.reactions({"G -> H": 1e9, "H -> G": 3e9, "H -> H + M": 4}, initial={"G": 1})
    assert_close(expected(network, ["G + H", "H", "M"], [1e6])[:, 0], [1, 0.25, 1e6])


def test_a_rare_seed_grows():
    for seed in ("1e-14", "1e-14*(t > 0)", "1e-14*exp(-1e-14*t)"):
        network = es.reactions({"0 -> A": seed, "A -> B": 1, "B -> 2B": 1})
        assert_close(expected(network, ["B"], [40]), 1e-14 * (math.cosh(40) - 1))


def test_a_species_that_is_never_seeded_does_not_grow():
    network = es.reactions({"A -> 2A": 9, "A -> B": 1, "0 -> B": 2, "B -> 0": 1})
    assert_close(expected(network, ["B^2"], [1e4, INF]), 6)


def test_twelve_species_in_a_row_are_poisson():
    scheme = {"0 -> X0": 1e9, "X11 -> 0": 1} | {f"X{k} -> X{k + 1}": 1 for k in range(11)}
    t = np.geomspace(1e-3, 100, 1000)
    assert_close(moments(es.reactions(scheme), "X11", t, 0, False), [1e9 * gammainc(12, t)] * 2)


@pytest.mark.parametrize("rate", ["k", "k*(1 + sin(3*t))", "k*(t < 0.5)", "s"])
def test_moments_agree_with_the_master_equation(rate):
    schedule = es.schedule({0: 1, 0.25: 3}, period=0.5)
    network, times = gene(rate, k=2, s=schedule), np.array([0, 0.4, 1.5])
    on, m = np.array(list(itertools.product(range(2), range(30))), float).T
    counts = {"G": 1 - on, "H": on, "M": m}

    def flow(t, p):
        change = np.zeros(p.size)
        for reaction in network.reactions:
            flux = reaction.rate(counts, t) * p
            step = 30 * reaction.change.get("H", 0) + reaction.change.get("M", 0)
            change += np.roll(flux, step) - flux
        return change

    laws = [np.identity(60)[0]]
    edges = np.union1d(times, np.arange(7) / 4)
    for a, b in itertools.pairwise(edges):
        solution = solve_ivp(flow, (a, b - 1e-14), laws[-1], "DOP853", rtol=1e-12, atol=1e-17)
        laws.append(solution.y[:, -1])
    p = np.array(laws)[edges.searchsorted(times)].T
    raw = [m**k @ p for k in (1, 2, 3)]
    assert_close(moments(network, "M", times, 3, False), [raw[0], raw[1] - raw[0] ** 2, *raw])
    found = expected(network, ["H*(M - 2)^2*exp(t)", "t"], times)
    assert_close(found, [on * (m - 2) ** 2 @ p * np.exp(times), times])


def test_a_narrow_pulse_is_not_missed():
    network = es.reactions({"0 -> A": "1e12*exp(-((t - 3)/0.001)^2)", "A -> B": 1})
    mean = 1e9 * math.sqrt(math.pi) * -math.expm1(-2 + 0.25e-6)
    assert_close(moments(network, "B", np.array([5.0]), 0, False), mean)
    assert_close(expected(network, [f"(B - {mean!r})^2"], [5]), mean)


def test_the_stationary_gene_and_its_induction():
    mean = 15 * 0.625
    variance = mean + 15**2 * 0.625 * 0.375 / 1.4
    assert_close(expected(gene(15), ["M", "M^2"], [INF])[:, 0], [mean, variance + mean**2])
    assert_close(moments(gene(15), "M", np.array([0, 3.0]), 0, True).T, [[mean, variance]] * 2)
    found = moments(gene("15 + 15*(t > 0)"), "M", np.array([0, 1.0, 99]), 0, True)
    assert_close(found[0], mean * (2 - np.exp([0, -1, -99])))
    assert_close(found[1, ::2], [variance, 2 * mean + 4 * (variance - mean)])
    true = mean / math.e + 0.625 * quad(lambda s: (15 + s * s) * math.exp(s - 1), 0, 1)[0]
    assert_close(expected(gene("15 + t^2"), ["M"], [1], True), true)


def test_a_critical_process_keeps_its_mean_and_is_no_stationary_start():
    scheme = {"A -> 2A": 0.3, "A -> 0": 0.1, "A -> B": 0.2, "B -> 0": 1}
    network = es.reactions(scheme, initial={"A": 5})
    assert_close(expected(network, ["A", "B"], [INF])[:, 0], [5, 1])
    assert expected(network, ["A"], [1], stationary=True) is None
    with pytest.raises(es.InputError, match=r"no limit .* A\^2 grows"):
        expected(network, ["(A - 5)^2"], [INF])
    rounded = es.reactions(scheme | {"A -> 2A": 0.1 + 0.2}, initial={"A": 5})
    assert expected(rounded, ["A"], [INF]) is None


def test_limits_beside_species_that_grow():
    network = es.reactions({"A -> 2A": 1, "B -> 0": 2, "0 -> C": 1e-14}, initial={"A": 1, "B": 1})
    assert_close(expected(network, ["A*B + 1"], [INF]), 1)
    for formula in ("A", "C", "A^3*B"):
        with pytest.raises(es.InputError, match="no limit"):
            expected(network, [formula], [INF])
    assert expected(network, ["A - C"], [INF]) is None


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ({"A + B -> 0": 1}, {}),
        ({"A => B": 3}, {}),
        ({"A => 0": "A + B", "0 -> B": 1}, {}),
        ({"0 -> A": "5 - B", "0 -> B": 1}, {}),
        ({"0 -> A": "sin(t)", "A -> B": 1}, {}),
        ({"0 -> A": "1/(1 + B)", "A -> B": 1}, {}),
        ({"0 -> A": 1, "A -> B": 1}, {"max_state": {"A": 3}}),
        ({"0 -> A": 1, "A -> B": 1}, {"max_state": {"A": "3 + t"}}),
        ({"0 -> A": 1, "A -> 2A + B": 1000}, {}),
    ],
)
def test_other_networks_are_left_to_the_master_equation(scheme, options):
    network = es.reactions(scheme, **options)
    assert moments(network, "A", np.array([5.0]), 2, False) is None
    assert expected(network, ["A"], [5]) is None


def test_so_are_other_formulas_and_too_many_moments():
    assert expected(gene(15), ["M", "exp(M)"], [1]) is None
    assert moments(gene(15), "M", np.array([1.0]), 40, False) is None


def test_stiff_rates_that_vary_only_change_the_clock():
    scheme = {"A -> B": 4e5, "A -> C": 0.06, "C -> 0": 5e4, "C -> B": 50, "B -> 0": 0.01}
    t, start = np.array([0.01, 1, 5]), {"A": 10**4}
    varying = es.reactions({key: f"{k}*(1 + t)" for key, k in scheme.items()}, initial=start)
    true = moments(es.reactions(scheme, initial=start), "B", t + t**2 / 2, 3, False)
    assert_close(moments(varying, "B", t, 3, False), true)


def test_a_large_rate_that_varies_beside_small_ones():
    scheme = {"G -> H": 0.25, "H -> G": 0.15, "H -> H + M": 1e9, "M -> 0": 1}
    varying = es.reactions({key: f"{k}*(1 + t)" for key, k in scheme.items()}, initial={"G": 1})
    t = np.linspace(0, 5, 30)
    assert_close(
        moments(varying, "M", t, 4, False), moments(gene(1e9), "M", t + t**2 / 2, 4, False)
    )
