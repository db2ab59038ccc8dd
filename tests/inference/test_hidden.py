"""Likelihoods, hidden counts and forecasts, against recursions on a fixed set of states."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eigenstep as es
import hidden_oracle as oracle
from eigenstep.chains.stencil import Stencil
from eigenstep.chains.uniformization.work import Work
from eigenstep.inference.bootstrap import simulated
from hidden_oracle import Chain, binomial, exactly, negative_binomial, poisson

pytestmark = pytest.mark.filterwarnings("ignore:The column .* has no count|Read the column")
INF = math.inf


def table(rows, columns=("n",)):
    return pd.DataFrame(rows, columns=["t", *columns])


def yearly(*counts):
    return list(enumerate(counts))


def linear(a, b, d, top=200):
    """Immigration, birth and death: the process, and its chain."""
    process = es.rates("a + b*n", "d*n", {"a": a, "b": b, "d": d})
    return process, Chain(top, {1: lambda n, t: a + b * n, -1: lambda n, t: d * n})


def logistic(top=200):
    jumps = {1: lambda n, t: 1.2 * n, -1: lambda n, t: 0.3 * n + 0.03 * n * n}
    return es.rates("1.2*n", "0.3*n + 0.03*n*n"), Chain(top, jumps)


def capped(top=30):
    jumps = {1: lambda n, t: (2 + 0.5 * n) * (n < top), -1: lambda n, t: 0.4 * n}
    return es.rates("2 + 0.5*n", "0.4*n", max_state=top), Chain(top, jumps)


def scheduled(early, late):
    """Immigration that changes at t = 1.5."""
    process = es.rates("a", "0.5*n", {"a": es.schedule({0: early, 1.5: late})})
    jumps = {1: lambda n, t: early if t < 1.5 else late, -1: lambda n, t: 0.5 * n}
    return process, Chain(200, jumps, breaks=[1.5])


def varying(formula, rate, breaks=()):
    jumps = {1: lambda n, t: rate(t), -1: lambda n, t: 0.5 * n}
    return es.rates(formula, "0.5*n"), Chain(70, jumps, breaks, smooth=True)


def seasonal():
    return varying("4*(1 + 0.8*sin(2*t))", lambda t: 4 * (1 + 0.8 * math.sin(2 * t)))


def bursty(top=250):
    jumps = {k: lambda n, t, k=k: 0.8 * 0.25 * 0.75**k for k in range(1, top)}
    process = es.reactions({"0 -> burst(3) n": 0.8, "n -> 0": 0.5})
    return process, Chain(top, jumps | {-1: lambda n, t: 0.5 * n})


def leaping(up, rate, down=1, top=400):
    process = es.jumps({up: rate, -down: f"0.5*n*(n >= {down})"})
    return process, Chain(top, {up: lambda n, t: rate, -down: lambda n, t: 0.5 * n})


def gene(on, off, make, top=120):
    scheme = {"G -> H": on, "H -> G": off, "H -> H + M": make, "M -> 0": 1}
    jumps = {
        (1, 0): lambda h, m, t: on * (1 - h),
        (-1, 0): lambda h, m, t: off * h,
        (0, 1): lambda h, m, t: make * h,
        (0, -1): lambda h, m, t: m,
    }
    return es.reactions(scheme, initial={"G": 1}), Chain((1, top), jumps)


def sir():
    process = es.reactions({"S + I -> 2I": 0.06, "I -> R": 0.5}, initial={"S": 28, "I": 2})
    jumps = {(-1, 1): lambda s, i, t: 0.06 * s * i, (0, -1): lambda s, i, t: 0.5 * i}
    return process, Chain((30, 30), jumps)


def stages(top=(45, 45)):
    process = es.reactions({"0 -> A": 3, "A -> B": 1, "B -> 0": 0.7})
    jumps = {
        (1, 0): lambda a, b, t: 3,
        (-1, 1): lambda a, b, t: a,
        (0, -1): lambda a, b, t: 0.7 * b,
    }
    return process, Chain(top, jumps)


POISSON = "poisson(n)", poisson
EXACT = "n", exactly


def thinned(p):
    return f"binomial(n, {p})", lambda y, n: binomial(y, n, p)


def dispersed(k):
    return f"negative_binomial(n, {k})", lambda y, n: negative_binomial(y, n, k)


def start_of(chain, initial):
    if initial == "stationary":
        return chain.stationary()
    if isinstance(initial, str):
        return np.exp(poisson(chain.counts[0], float(initial[8:-1])).astype(oracle.LONG))
    if isinstance(initial, dict):
        return sum(p * chain.at(n) for n, p in initial.items())
    return chain.at(initial)


def line(model, law, rows, initial=None, t0=None, snapshots=False):
    """What the library gives for one species, and the truth."""
    (process, chain), (text, logs) = model, law
    if snapshots:
        truth = oracle.of_cells(chain, [logs], rows, start_of(chain, initial))
    elif initial is not None:
        truth = oracle.forward(chain, [logs], rows, start_of(chain, initial), t0)[0]
    elif text.startswith("negative") and (k := float(text[21:-1])) < 100:
        total = oracle.negative_binomial_total(rows[0][1], 1, k)
        truth = oracle.from_flat(chain, [logs], rows, total)
    else:
        truth = oracle.from_flat(chain, [logs], rows)
    return lambda: es.log_likelihood(
        process, table(rows), snapshots, initial, observe=text, t0=t0
    ), truth


def network(model, laws, rows, initial=None, start=None, t0=None, snapshots=False):
    """`laws` maps columns to laws. `start` gives the oracle's first law, if that is not flat."""
    (process, chain), logs = model, [each[1] for each in laws.values()]
    p = chain.stationary() if initial == "stationary" else start and start(chain)
    if snapshots:
        truth = oracle.of_cells(chain, logs, rows, p)
    elif p is None:
        truth = oracle.from_flat(chain, logs, rows)
    else:
        truth = oracle.forward(chain, logs, rows, p, t0)[0]
    observe = {column: each[0] for column, each in laws.items()}
    data = table(rows, laws)
    return lambda: es.log_likelihood(
        process, data, snapshots, initial, observe=observe, t0=t0
    ), truth


def at(*state):
    return lambda chain: chain.at(*state)


RNA = {"y": ("M", lambda y, h, m: exactly(y, m))}
CAUGHT = {"y": ("binomial(M, 0.4)", lambda y, h, m: binomial(y, m, 0.4))}
ILL = {"y": ("poisson(0.8*I)", lambda y, s, i: poisson(y, 0.8 * i))}
REMOVED = {"y": ("R", lambda y, s, i: exactly(y, 30 - s - i))}
TOTAL = {"y": ("A + B", lambda y, a, b: exactly(y, a + b))}
ADULTS = {"y": ("poisson(B)", lambda y, a, b: poisson(y, b))}
BOTH = {"x": ("binomial(A, 0.6)", lambda y, a, b: binomial(y, a, 0.6))} | ADULTS
OUTBREAK = {"S": 28, "I": 2}
COUNTS = yearly(6, 9, 4, 7)
CELLS = [(0.5, 1), (0.5, 3), (0.5, 3), (2, 0), (2, 8)]

CASES = {
    "binomial_flat_first_one": lambda: line(linear(2, 0, 0.5), thinned(0.5), yearly(1, 2, 3)),
    "binomial_flat_first_zero": lambda: line(linear(2, 0, 0.5), thinned(0.5), yearly(0, 2, 3)),
    "binomial_flat_far_tail": lambda: line(
        linear(2, 0, 0.05, 3500), thinned(0.01), yearly(2, 1, 3)
    ),
    "outlier_after_a_flat_start": lambda: line(
        linear(1e-4, 0, 1), thinned(0.9), yearly(1, 99, 0, 1)
    ),
    "heavy_tail_of_a_flat_start": lambda: line(
        linear(2, 0.2, 0.5, 1500), dispersed(2), yearly(6, 9, 4, 7, 5, 8, 3, 6)
    ),
    "faint_second_start": lambda: line(
        linear(1, 0, 0.2), dispersed(2), [(0, 5), *[(1, 70)] * 9], {4: 1 - 1e-14, 90: 1e-14}
    ),
    "poisson_flat": lambda: line(linear(2, 0.2, 0.5), POISSON, COUNTS),
    "binomial_flat": lambda: line(linear(2, 0.2, 0.5), thinned(0.6), COUNTS),
    "dispersed_flat": lambda: line(linear(2, 0.2, 0.5, 500), dispersed(5), COUNTS),
    "poisson_start_early": lambda: line(logistic(), thinned(0.3), COUNTS, "poisson(4)", -2),
    "stationary_early": lambda: line(linear(2, 0.2, 0.5), dispersed(0.5), COUNTS, "stationary", -1),
    "fixed_early": lambda: line(logistic(), POISSON, COUNTS, 1, -3),
    "two_far_starts": lambda: line(
        linear(0, 0.1, 0.2), POISSON, yearly(70, 66), {2: 1 - 1e-15, 80: 1e-15}, -1
    ),
    "repeats_flat": lambda: line(
        linear(2, 0, 0.3), thinned(0.5), [(0, 3), (0, 9), (0, 0), (1, 4), (1, 5)]
    ),
    "repeats_disagree": lambda: line(
        linear(2, 0, 0.3), POISSON, [(0, 0), (0, 90), (1, 4), (1, 60)]
    ),
    "repeats_dispersed": lambda: line(
        linear(2, 0, 0.3, 600), dispersed(3), [(0, 0), (0, 12), (1, 4), (1, 6)]
    ),
    "cells_noisy": lambda: line(linear(5, 0, 1), thinned(0.5), CELLS, 0, snapshots=True),
    "cells_settled": lambda: line(
        linear(5, 0.3, 1), dispersed(2), [*CELLS, (INF, 0), (INF, 70)], 2, snapshots=True
    ),
    "cells_at_zero": lambda: line(
        linear(5, 0, 1), POISSON, [(0, 40), *CELLS], "poisson(2)", snapshots=True
    ),
    "cells_outlier": lambda: line(
        linear(0.001, 0, 1), thinned(0.5), [*CELLS, (2, 99)], 0, snapshots=True
    ),
    "cells_induced": lambda: line(
        scheduled(1, 30), POISSON, [*CELLS, (4, 50)], "stationary", snapshots=True
    ),
    "cells_seasonal": lambda: line(seasonal(), thinned(0.7), CELLS, "stationary", snapshots=True),
    "schedule_flat": lambda: line(scheduled(3, 40), POISSON, yearly(5, 6, 20, 45)),
    "schedule_unseen_peak": lambda: line(scheduled(90, 0), POISSON, [(0, 1), (12, 1)], 1),
    "schedule_stationary_late": lambda: line(
        scheduled(3, 20), POISSON, [(3, 20), (4, 30)], "stationary", 0
    ),
    "schedule_off_impossible": lambda: line(scheduled(0, 3), thinned(0.5), yearly(0, 1, 2), 0),
    "schedule_off": lambda: line(scheduled(0, 3), thinned(0.5), yearly(0, 0, 2), 0),
    "seasonal_flat": lambda: line(seasonal(), POISSON, COUNTS),
    "ramp": lambda: line(varying("3*t", lambda t: 3 * t), thinned(0.7), yearly(0, 1, 6), 0),
    "kink": lambda: line(
        varying("4*max(0, t - 0.7)", lambda t: 4 * max(0, t - 0.7), [0.7]), POISSON, yearly(2, 1, 6)
    ),
    "bursts_flat": lambda: line(bursty(), POISSON, yearly(2, 40, 18, 9)),
    "leap": lambda: line(leaping(40, 0.1), POISSON, yearly(2, 35, 20, 9)),
    "leap_unseen": lambda: line(leaping(60, 0.05), POISSON, [(0, 2), (6, 3), (12, 1)]),
    "leap_rare": lambda: line(leaping(60, 1e-6), dispersed(4), yearly(3, 30, 40, 20), 3),
    "leap_down": lambda: line(leaping(1, 6, 20), thinned(0.7), yearly(10, 2, 8, 1)),
    "pairs": lambda: line(leaping(2, 3, 2), thinned(0.9), yearly(3, 5, 6), 3),
    "pairs_impossible": lambda: line(leaping(2, 3, 2), thinned(1), yearly(3, 5, 6), 3),
    "cap_flat": lambda: line(capped(), POISSON, yearly(45, 60, 20)),
    "cap_dispersed": lambda: line(capped(), dispersed(200), yearly(25, 60, 20)),
    "cap_stationary": lambda: line(capped(), thinned(0.9), yearly(30, 0, 30), "stationary"),
    "cap_impossible": lambda: line(capped(), thinned(0.9), yearly(20, 31, 20)),
    "cap_impossible_first": lambda: line(capped(), thinned(0.9), yearly(31, 20), 5),
    "death_late_count": lambda: line(linear(0, 0, 0.5, 400), thinned(0.5), yearly(3, 2, 1, 90)),
    "death_late_poisson": lambda: line(linear(0, 0, 1, 400), POISSON, yearly(0, 0, 0, 0, 80)),
    "death_late_from_poisson": lambda: line(
        linear(0, 0, 0.5), thinned(0.9), yearly(1, 1, 0, 95), "poisson(2)"
    ),
    "death_exact_late": lambda: network(
        linear(0, 0, 0.5), {"x": POISSON, "y": EXACT}, [(0, 2, None), (1, 1, None), (2, None, 90)]
    ),
    "birth_late_zero": lambda: line(linear(0, 0.5, 0, 600), POISSON, yearly(40, 70, 90, 1)),
    "birth_late_exact": lambda: network(
        linear(0, 0.3, 0), {"x": POISSON, "y": EXACT}, [(0, 80, None), (1, 95, None), (2, None, 2)]
    ),
    "death_impossible": lambda: line(linear(0, 0, 0.5), thinned(0.5), yearly(3, 2, 11), 10),
    "birth_impossible": lambda: line(linear(1, 0.5, 0), thinned(1), yearly(3, 9, 8)),
    "extinct_impossible": lambda: line(logistic(), POISSON, yearly(0, 0, 1), 0),
    "revival_impossible": lambda: line(linear(0, 1, 1), thinned(1), yearly(5, 0, 1)),
    "outlier_short": lambda: line(
        linear(2, 0, 0.5), thinned(0.99), [(0, 3), (1e-5, 95), (1, 4)], "stationary"
    ),
    "outlier_down": lambda: line(linear(900, 0, 0.5, 1500), POISSON, yearly(5, 3, 4), 5),
    "outlier_stationary": lambda: line(
        linear(1e-4, 0, 1), thinned(0.5), yearly(90, 2), "stationary"
    ),
    "outlier_poisson_start": lambda: line(
        linear(1, 0, 1, 2200), thinned(0.9), [(0, 3), (0.1, 2)], "poisson(1500)"
    ),
    "outlier_two_ways": lambda: line(linear(0, 0.5, 0.5, 300), POISSON, yearly(30, *[0] * 8, 30)),
    "zeros": lambda: line(logistic(), POISSON, yearly(0, 0, 0)),
    "zeros_after": lambda: line(logistic(), thinned(0.5), yearly(15, 12, 0, 0, 0, 0, 0, 0)),
    "survives_gap": lambda: line(linear(0, 0.1, 1, 80), POISSON, [(0, 5), (1200, 3)]),
    "long_gap": lambda: line(linear(4, 0, 0.5, 70), POISSON, [(0, 5), (1e5, 12)]),
    "stiff": lambda: line(linear(8e4, 0, 1e4, 70), thinned(0.7), COUNTS),
    "turnover": lambda: line(linear(1, 9, 9.02, 420), dispersed(200), yearly(90, 130, 70), 80, -1),
    "turnover_crash": lambda: line(linear(1, 3, 3, 700), POISSON, yearly(250, 280, 2, 9), 250),
    "turnover_drift": lambda: line(linear(0, 4, 3, 700), POISSON, yearly(150, 150, 140), 150),
    "turnover_dies_out": lambda: line(linear(0, 9, 9, 420), thinned(0.5), yearly(40, 20, 0, 0)),
    "forgets_flat": lambda: line(linear(40, 0, 5, 150), thinned(0.5), COUNTS),
    "k_huge": lambda: line(linear(2, 0, 0.3), dispersed(1e12), COUNTS),
    "k_large": lambda: line(linear(2, 0, 0.3), dispersed(1001), COUNTS),
    "k_tiny": lambda: line(linear(2, 0.4, 0.3, 400), dispersed(0.01), yearly(0, 90, 0), 5),
    "p_tiny": lambda: line(linear(2, 0, 0.3), thinned(1e-9), yearly(0, 2, 0), "stationary"),
    "p_zero": lambda: line(linear(2, 0, 0.3), thinned(0), yearly(0, 0), 4),
    "p_one": lambda: line(logistic(), thinned(1), COUNTS),
    "p_nearly_one": lambda: line(linear(0, 0, 0.3), thinned(1 - 1e-9), COUNTS),
    "missing_columns": lambda: network(
        stages(), BOTH, [(0, 2, 4), (1, None, 6), (2, 1, None)], "stationary"
    ),
    "stages_flat": lambda: network(stages(), BOTH, [(0, 2, 4), (1, None, 6), (2, 1, 3)]),
    "stages_poisson": lambda: network(
        stages(),
        ADULTS,
        yearly(1, 7, 5),
        {"A": "poisson(6)", "B": 1},
        lambda c: np.exp(poisson(c.counts[0], 6)) * (c.counts[1] == 1),
        -0.5,
    ),
    "sum_seen": lambda: network(stages(), TOTAL, yearly(6, 9, 4), "stationary"),
    "sum_flat": lambda: network(stages(), TOTAL, yearly(6, 9, 4)),
    "sum_flat_large": lambda: network(stages((80, 80)), TOTAL, [(0, 60), (0.5, 52)]),
    "sum_leaps": lambda: network(
        stages((70, 70)), TOTAL, [(0.5, 2), (1, 60)], {"A": 0}, at(0, 0), 0
    ),
    "sir_noisy": lambda: network(
        sir(), ILL, [(1, 4), (2, 9), (4, 8), (9, 0)], OUTBREAK, at(28, 2), 0
    ),
    "sir_late_case": lambda: network(
        sir(), ILL, [(1, 0), (2, 0), (40, 20)], OUTBREAK, at(28, 2), 0
    ),
    "sir_removed": lambda: network(
        sir(), REMOVED, [(1, 1), (2, 5), (9, 30)], OUTBREAK, at(28, 2), 0
    ),
    "sir_impossible": lambda: network(sir(), REMOVED, [(1, 3), (2, 2)], OUTBREAK, at(28, 2), 0),
    "sir_too_many": lambda: network(sir(), REMOVED, [(1, 3), (2, 31)], OUTBREAK, at(28, 2), 0),
    "gene_slow": lambda: network(
        gene(1e-6, 1e-6, 30), RNA, yearly(0, 0, 20, 28, 9), {"G": 1}, at(0, 0)
    ),
    "gene_stationary": lambda: network(
        gene(0.01, 0.02, 30), CAUGHT, yearly(0, 11, 14), "stationary"
    ),
    "gene_flat": lambda: network(gene(0.1, 0.2, 30), CAUGHT, yearly(0, 11, 14)),
    "gene_cells": lambda: network(
        gene(0.5, 1, 20), CAUGHT, [*CELLS, (INF, 0), (INF, 12)], {"G": 1}, at(0, 0), snapshots=True
    ),
    "gene_cells_outlier": lambda: network(
        gene(0.5, 1, 2), RNA, [(INF, 1), (INF, 90)], "stationary", snapshots=True
    ),
    "gene_series_outlier": lambda: network(
        gene(0.5, 1, 0.001), RNA, yearly(0, 95, 30), {"G": 1}, at(0, 0)
    ),
    "gene_stationary_late_outlier": lambda: network(
        gene(0.5, 1, 2), RNA, [(0, 1), (1, 80)], "stationary"
    ),
    "gene_stiff": lambda: network(gene(2e4, 3e4, 10, 40), CAUGHT, yearly(1, 3, 2), "stationary"),
    "gene_impossible": lambda: network(gene(0, 1, 10), RNA, yearly(0, 0, 2), {"G": 1}, at(0, 0)),
}


@pytest.mark.parametrize("name", CASES)
def test_likelihood(name):
    call, truth = CASES[name]()
    assert call() == pytest.approx(truth, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(("beta", "gamma"), [(20, 0.02), (40, 0.02), (40, 0.1), (80, 0.5)])
def test_counts_that_two_far_apart_paths_explain(beta, gamma):
    """The epidemic is held back against all odds, or it ends at once and the counts are wrong."""
    reports, size = [1, 2, 6, 15, 44, 58, 51, 47, 38, 25, 14, 6, 2, 1], 150
    s, i = np.indices((size + 1, size + 1), float)
    rates = np.array([beta / size * s * i, gamma * i]) * (s + i <= size)
    chain, logs = Stencil(np.array([[-1, 1], [0, -1]]), rates), np.full(s.shape, -INF)
    logs[size - 1, 1] = 0
    for y in reports:  # on all the states, since it is their choice that is tested
        logs = chain.step(logs, 1.0, False, False, Work(INF))[0] + poisson(y, i)
    process = es.reactions({"S + I -> 2I": beta / size, "I -> R": gamma})
    data, start = table(list(enumerate(reports, start=1))), {"S": size - 1, "I": 1}
    found = es.log_likelihood(process, data, initial=start, t0=0, observe="poisson(I)")
    assert found == pytest.approx(np.logaddexp.reduce(logs.ravel()), rel=1e-9)


@pytest.mark.parametrize("power", [3, 4])
def test_a_gene_that_switches_itself_on_ever_faster(power):
    """Far out its rate equations are so stiff that they seem to be at rest."""
    process = es.reactions(
        {"G -> H": f"2*(M/25)**{power}", "H -> G": 3, "H -> H + M": 66, "0 -> M": 4, "M -> 0": 1},
        initial={"G": 1},
    )
    jumps = {
        (1, 0): lambda h, m, t: 2 * (m / 25) ** power * (1 - h),
        (-1, 0): lambda h, m, t: 3 * h,
        (0, 1): lambda h, m, t: 4 + 66 * h,
        (0, -1): lambda h, m, t: m,
    }
    model, cells = (process, Chain((1, 170), jumps)), [(INF, 3), (INF, 40), (INF, 66)]
    call, truth = network(model, RNA, cells, "stationary", snapshots=True)
    assert call() == pytest.approx(truth, rel=1e-9)


def test_a_network_without_any_rate_stays_put():
    process, data = es.reactions({"A -> B": 0}), {"t": [0, 1], "A": [4, 2]}
    found = es.log_likelihood(process, data, observe={"A": "poisson(A)"}, initial={"A": 3})
    assert found == pytest.approx(poisson(4, 3) + poisson(2, 3))


def test_series_add_up():
    process, chain = logistic(120)
    series = {"a": yearly(2, 5, 9), "b": [(3, 60), (3, 45), (4.5, 30)], "c": [(1, 0)]}
    data = pd.concat([table(rows).assign(series=name) for name, rows in series.items()])
    start = start_of(chain, "poisson(5)")
    truth = sum(oracle.forward(chain, [poisson], rows, start, -1)[0] for rows in series.values())
    found = es.log_likelihood(process, data, initial="poisson(5)", t0=-1, observe="poisson(n)")
    assert found == pytest.approx(truth, rel=1e-9)


@settings(max_examples=25)
@given(
    st.sampled_from([0, 0.01, 3]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([0.05, 0.5, 2]),
    st.sampled_from([POISSON, thinned(0.4), thinned(1), dispersed(0.5), dispersed(20)]),
    st.sampled_from([0, 12, "poisson(6)"]),
    st.lists(st.tuples(st.sampled_from([0, 0.1, 1]), st.integers(0, 60)), min_size=1, max_size=4),
)
def test_any_counts(a, b, d, law, initial, steps):
    gaps, counts = zip(*steps, strict=True)
    rows = list(zip(np.cumsum(gaps).tolist(), counts, strict=True))
    call, truth = line(linear(a, b, d, 300), law, rows, initial, -0.5)
    assert call() == pytest.approx(truth, rel=1e-9, abs=1e-12)


def assert_summarises(row, counts, law):
    p = np.bincount(counts, np.asarray(law, float))
    assert row["mean"] == pytest.approx(p @ np.arange(p.size), rel=1e-7, abs=1e-9)
    bands = [row[name] for name in ("low", "median", "high")]
    assert bands == np.searchsorted(p.cumsum(), [0.025, 0.5, 0.975]).tolist()


@pytest.mark.parametrize(("initial", "t0"), [(None, None), ("stationary", 0), ("poisson(3)", 0.5)])
def test_hidden_counts_and_forecast(initial, t0):
    rows = [(1, 4), (1, 6), (2, 9), (3.5, 0), (4, 12)]
    process = es.rates("a*c", "0.5*n", {"a": 3, "c": es.schedule({0: 1, 2.5: 2, 5: 0.5})})
    fit = es.fit(process, table(rows), ["a"], initial=initial, t0=t0, observe="poisson(n)")
    a = fit.estimates["a"]
    jumps = {1: lambda n, t: a * (1 if t < 2.5 else 2 if t < 5 else 0.5), -1: lambda n, t: 0.5 * n}
    chain = Chain(100, jumps, breaks=[2.5, 5])
    start = np.ones(chain.size) if initial is None else start_of(chain, initial)
    laws = oracle.smoothed(chain, [poisson], [*rows, (4.5, None), (7, None)], start, t0)
    found = pd.concat([fit.hidden(), fit.forecast([4.5, 7])])
    assert found.t.tolist() == sorted(laws)
    for row in found.to_dict("records"):
        assert_summarises(row, chain.counts[0], laws[row["t"]])


def test_hidden_species_and_their_forecast():
    rows, scheme = [(1, 4), (2, 9), (4, 8)], {"S + I -> 2I": "beta", "I -> R": 0.5}
    process = es.reactions(scheme, {"beta": 0.05}, initial=OUTBREAK)
    fit = es.fit(process, table(rows), ["beta"], t0=0, observe="poisson(I)")
    beta = fit.estimates["beta"]
    chain = Chain((30, 30), sir()[1].jumps | {(-1, 1): lambda s, i, t: beta * s * i})
    law = [lambda y, s, i: poisson(y, i)]
    laws = oracle.smoothed(chain, law, [*rows, (6, None)], chain.at(28, 2), 0)
    s, i = chain.counts
    counts = {"S": s, "I": i, "R": (30 - s - i).clip(0)}
    found = pd.concat([fit.hidden(), fit.forecast([6])]).to_dict("records")
    assert len(found) == 12
    for row in found:
        assert_summarises(row, counts[row["species"]], laws[row["t"]])


def test_detection_and_abundance_trade_off():
    """Single visits to sites with Poisson numbers tell only the product of the two."""
    counts = [3, 5, 2, 6, 4, 4]
    fit = es.fit(
        es.rates("a", "n", {"a": 6}),
        table([(INF, n) for n in counts]),
        ["a", "p"],
        snapshots=True,
        observe="binomial(n, p)",
        parameters={"p": 0.5},
    )
    assert fit.estimates["a"] * fit.estimates["p"] == pytest.approx(4, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(poisson(counts, 4).sum(), rel=1e-9)
    assert set(fit.reasons) == {"a", "p"}


def test_simulated_visits_share_a_hidden_count():
    random = np.random.default_rng(0)
    seen = random.binomial(random.poisson(20, (10, 1)), 0.5, (10, 2))
    data = pd.DataFrame({"series": np.arange(20) // 2, "t": 1, "n": seen.ravel()})
    process = es.rates("a", "n", {"a": 30})
    fit = es.fit(process, data, ["a"], initial=0, t0=0, observe="binomial(n, 0.5)")
    drawn = np.concatenate([simulated(fit, 0, k).n.reshape(-1, 2) for k in range(12)])
    assert drawn.mean() == pytest.approx(fit.estimates["a"] * -math.expm1(-1) / 2, abs=1.0)
    assert np.corrcoef(drawn.T)[0, 1] == pytest.approx(0.5, abs=0.28)  # 4 standard errors


@pytest.mark.parametrize(
    ("observe", "words"),
    [
        (3, "not usable"),
        ({"seen": "poisson(n)"}, "no column is headed 'seen'"),
        ("normal(n, 1)", "not a law"),
        ("poisson(m)", "'m', which has no value"),
        ("poisson(3)", "does not depend on a count"),
        ("poisson(-n)", "at least 0"),
        ("binomial(n)", "number of arguments"),
        ("binomial(n, 1.5)", "from 0 to 1"),
        ("binomial(n/2, 0.5)", "whole number"),
        ("negative_binomial(n, 0)", "above 0"),
    ],
)
def test_bad_laws_are_refused(observe, words):
    with pytest.raises(es.InputError, match=f"observe.*{words}"):
        es.log_likelihood(es.rates(2, "n"), table(COUNTS), observe=observe)


def test_known_value_of_repeat_visits():
    rows = [(0, 3), (0, 2), (1, 4), (1, 4), (2, 2), (2, 5)]
    call, truth = line(linear(1.5, 0, 0.25), thinned(0.7), rows, "poisson(4)")
    assert [call(), truth] == pytest.approx([-10.273434074040] * 2, rel=1e-11)


@pytest.mark.parametrize(
    ("initial", "a", "d", "truth"),
    [
        (None, 2.3350308, 0.3571766, -76.85974381),
        ("stationary", 2.0303148, 0.2514265, -81.83847496),
    ],
)
def test_redstart(reference, initial, a, d, truth):
    process, data = (
        es.rates("a", "d*n", {"a": 5 * a, "d": d / 5}),
        reference / "counts/redstart.csv",
    )
    fit = es.fit(process, data, ["a", "d"], initial=initial, observe="poisson(n)")
    assert fit.log_likelihood == pytest.approx(truth, abs=1e-8)
    assert fit.estimates == pytest.approx({"a": a, "d": d}, rel=1e-5)


@pytest.mark.parametrize("off", [5, 1 / 5])
def test_eyam(reference, off):
    truth = {"beta": 0.01960173, "gamma": 3.203836}
    start = {"beta": truth["beta"] * off, "gamma": truth["gamma"] / off}
    process = es.reactions({"S + I -> 2I": "beta", "I -> R": "gamma"}, start)
    fit = es.fit(process, reference / "counts/eyam.csv", list(truth))
    assert fit.log_likelihood == pytest.approx(-40.51799228, abs=1e-8)
    assert fit.estimates == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize("off", [5, 1 / 5])
def test_myc(reference, off):
    cells, n = np.loadtxt(reference / "counts/as_saved/MYC_MOCK.txt", dtype=int).T
    truth = {"on": 1.313256, "off": 6.545584, "make": 52.293225}
    start = {name: x / off if name == "off" else x * off for name, x in truth.items()}
    scheme = {"G -> H": "on", "H -> G": "off", "H -> H + M": "make", "M -> 0": 1}
    data = pd.DataFrame({"t": INF, "M": n, "count": cells})
    fit = es.fit(es.reactions(scheme, start, initial={"G": 1}), data, list(truth), snapshots=True)
    assert fit.log_likelihood == pytest.approx(-21755.04799338, rel=1e-11)
    assert fit.estimates == pytest.approx(truth, rel=2e-5)


def test_influenza(reference):
    process = es.reactions({"S + I -> 2I": 1.8 / 763, "I -> R": 0.5}, initial={"S": 762, "I": 1})
    data, observe = reference / "counts/as_saved/bsflu.csv", {"reports": "poisson(0.95*I)"}
    found = es.log_likelihood(process, data, observe=observe, t0=0)
    assert found == pytest.approx(-63.866519793121, rel=1e-11)


def test_dusp1(reference):
    on = "0.14*(1 + 0.4*exp(-0.04*t)*(1 - exp(-0.1*t)))"
    scheme = {"G -> H": on, "H -> G": 0.14, "H -> H + M": 1, "M -> 0": 0.01}
    process, data = es.reactions(scheme, initial={"G": 2}), reference / "counts/as_saved/dusp1.csv"
    cells = pd.read_csv(data, usecols=["time", "RNA_nuc"])
    found = es.log_likelihood(process, cells, True, "stationary", observe={"RNA_nuc": "M"})
    assert found == pytest.approx(-158099.686571, rel=1e-9)
