"""Every question, on random small networks, against a dense solver."""

import math
from dataclasses import dataclass
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import eigenstep as es
from network_oracle import Dense, limit, passage, transient

pytestmark = pytest.mark.slow

NAMES = "ABC"
FACTORS = {
    "1": lambda a, b: 1,
    "1/(1 + B**2)": lambda a, b: 1 / (1 + b**2),
    "(A > B)": lambda a, b: a > b,
    "min(A, 2)": lambda a, b: min(a, 2),
}


@dataclass
class Case:
    scheme: dict
    jumps: list
    start: list
    top: int

    def __post_init__(self):
        self.names, self.dense = NAMES[: len(self.start)], Dense(self.jumps, self.start, self.top)

    def network(self, k=1.0):
        """`k` multiplies the rate of the first reaction."""
        initial = dict(zip(self.names, self.start, strict=True))
        return es.reactions(self.scheme, {"k": k}, initial=initial, max_state=self.top)


def side(counts):
    return " + ".join(f"{n}{name}" for name, n in zip(NAMES, counts, strict=False) if n) or "0"


def propensity(constant, factor, taken):
    return lambda *n: constant * factor(*n[:2]) * math.prod(map(math.perm, n, taken))


@st.composite
def cases(draw):
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, scheme, jumps = random.integers(2, 4), {}, []
    while len(jumps) < 3 or random.random() < 0.6 or not np.any([j for j, _ in jumps], 0).all():
        taken, made = random.multinomial(random.integers(3, size=2), [1 / size] * size)
        arrow, factor = random.choice(["->", "->", "=>"]), random.choice(["1", "1", *FACTORS])
        constant = round(10 ** random.uniform(-1.5, 0.7), 3)
        if (taken != made).any() and (text := f"{side(taken)} {arrow} {side(made)}") not in scheme:
            scheme[text] = f"{constant}*{factor}" + ("" if jumps else "*k")
            rate = propensity(constant, FACTORS[factor], taken * (arrow == "->"))
            jumps.append((made - taken, rate))
    return Case(scheme, jumps, random.integers(4, size=size).tolist(), 9 if size == 2 else 4)


few = settings(max_examples=12)


@few
@given(cases())
def test_probabilities_and_their_logarithms(case):
    dense, states = case.dense, {"B": range(11), "A": range(11)}
    laws = [transient(dense.rates, dense.start, t) for t in (0, 0.05, 2)]
    exact = np.array([dense.table(p, [1, 0], 11) for p in laws])
    found = es.probabilities(case.network(), [0, 0.05, 2], states)
    assert (np.abs(found.values - exact) <= found.errors + 1e-14).all()
    assert found.errors.max() <= 1e-10
    with np.errstate(divide="ignore"):
        logs = np.log(exact)
    found = es.log_probabilities(case.network(), [0, 0.05, 2], states)
    assert found == approx(logs, rel=1e-9, abs=1e-9)


@few
@given(cases())
def test_moments_and_expectations(case):
    dense, network = case.dense, case.network()
    p, (a, b, *_) = transient(dense.rates, dense.start, 1.5), dense.counts
    found = es.moments(network, [1.5], order=3).set_index("species").loc[list(case.names)]
    means = dense.counts @ p
    exact = [means, (dense.counts - means[:, None]) ** 2 @ p, dense.counts**3 @ p]
    assert found[["mean", "variance", "M3"]].to_numpy().T == approx(np.array(exact), 1e-9, 1e-9)
    exact = np.array([p, limit(dense.rates, dense.start)[0]]) @ (a * b - np.sqrt(b))
    assert es.expectation(network, "A*B - sqrt(B)", [1.5, inf]) == approx(exact, 1e-9, 1e-9)


@given(cases())
def test_stationary_laws(case):
    law, classes = limit(case.dense.rates, case.dense.start)
    if classes > 1:
        with pytest.raises(es.InputError, match="no single stationary distribution"):
            es.stationary(case.network())
    else:
        found = es.stationary(case.network(), species=["B", "A"])
        found = np.pad(found, [(0, 10 - size) for size in found.shape])
        assert found == approx(case.dense.table(law, [1, 0], 10), abs=1e-12)


@settings(max_examples=25)
@given(cases(), st.integers(0, 4), st.booleans())
def test_first_passage(case, level, avoids):
    dense, (a, b, *_) = case.dense, case.dense.counts
    target, avoid = a == level, (b > a + 1) & avoids
    found = es.first_passage(case.network(), f"A == {level}", avoid="B > A + 1" if avoids else None)
    chance, mean, variance = passage(dense.rates, dense.start, target, avoid)
    assert found.probability == approx(chance, rel=1e-9, abs=0)
    if chance:
        assert (found.mean, found.variance) == approx((mean, variance), rel=1e-9, abs=0)
    stopped = dense.rates * ~(target | avoid)[:, None]
    exact = [transient(stopped, dense.start, t) @ target for t in (0, 1)]
    assert found.cdf([0, 1]) == approx(exact, rel=1e-8, abs=0)


@few
@given(cases())
def test_a_schedule(case):
    dense, network = case.dense, case.network(es.schedule({0: 0, 0.5: 3, 1: 1}))
    p = stopped = dense.start
    target, rest = dense.counts[0] == dense.counts[1], [1] * len(case.jumps)
    for k in (0, 3, 1):
        p = transient(rates := dense.scaled([k, *rest]), p, 0.5)
        stopped = transient(rates * ~target[:, None], stopped, 0.5)
    found = es.probabilities(network, [1.5], {"A": range(10)}).values[0]
    assert found == approx(dense.table(p, [0], 10), abs=1e-10)
    assert es.first_passage(network, "A == B").cdf([1.5]) == approx(stopped @ target, 1e-8, 0)
