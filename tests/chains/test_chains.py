"""Each algorithm on chains that are no line, against dense linear algebra."""

import decimal

import mpmath as mp
import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.integrate import solve_ivp

from eigenstep.chains import laguerre, modes, radau
from eigenstep.chains.chain import DiagonalChain, SparseChain
from eigenstep.chains.hitting import Hitting
from eigenstep.chains.relaxation import relaxation_rate
from eigenstep.chains.step import Allowance, Space
from eigenstep.chains.uniformization import resolvent_powers, series, squaring
from eigenstep.chains.uniformization.work import Work

ALLOWANCE = Allowance(1e-12, 1e-12, None)


def ring(size=17):
    """Faster one way round, so that its eigenvalues are complex."""
    rates, j = np.zeros((size, size)), np.arange(size)
    rates[j, (j + 1) % size], rates[j, (j - 1) % size] = 3 + np.sin(j), 0.2
    return rates


def grid(side=5):
    """Two queues in tandem."""
    rates = np.zeros((side,) * 4)
    for i, j in np.ndindex(side, side):
        for (k, m), rate in {(i + 1, j): 1.0, (i - 1, j + 1): 1.5, (i, j - 1): 0.7 * j}.items():
            if 0 <= k < side and 0 <= m < side:
                rates[i, j, k, m] = rate
    return rates.reshape(side**2, -1)


def random_sparse(size=30):
    random = np.random.default_rng(5)
    rates = 10 ** random.uniform(-2, 1, (size, size)) * (random.random((size, size)) < 0.1)
    cycle = random.permutation(size)
    rates[cycle, np.roll(cycle, 1)] += 0.5
    np.fill_diagonal(rates, 0)
    return rates


@pytest.fixture(params=[ring, grid, random_sparse])
def rates(request):
    return request.param()


def chain_of(rates):
    return SparseChain.of(sparse.csr_array(rates))


def generator(rates):
    return rates.T - np.diag(rates.sum(axis=1))


def test_the_laguerre_series_is_within_its_bound(rates):
    start = linalg.expm(generator(rates))[:, 0]
    step = laguerre.advance(chain_of(rates), start, 0.2, ALLOWANCE, Space())
    exact = [linalg.expm(t * generator(rates)) @ start for t in (0.07, 0.2)]
    assert np.abs(step.at(np.array([0.35, 1])) - exact).sum(axis=1).max() < step.error < 1e-11


def test_collocation_follows_rates_that_change_in_time(rates):
    def at(t):
        return np.triu(rates) * (1 + np.sin(5 * t)) + np.tril(rates)

    size, times = len(rates), 0.05 * radau.radau_nodes(14)
    offsets = tuple(k for k in range(1 - size, size) if np.diagonal(rates, k).any())
    diagonals = [
        [np.pad(np.diagonal(at(t), k), (max(-k, 0), max(k, 0))) for k in offsets] for t in times
    ]
    start = np.identity(size)[3]
    chain = DiagonalChain(offsets, np.array(diagonals))
    step = radau.advance(chain, times, 0.05, start, ALLOWANCE, True, Space())
    exact = solve_ivp(
        lambda t, p: generator(at(t)) @ p, (0, 0.05), start, "DOP853", rtol=1e-13, atol=1e-16
    )
    assert step.error is not None
    assert step.final == pytest.approx(exact.y[:, -1], abs=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(("way", "t"), [(series, 1e-9), (series, 3), (squaring, 3), (None, 30)])
def test_uniformization_keeps_the_digits_of_tiny_probabilities(rates, way, t):
    chain, size = chain_of(rates), len(rates)
    graph, order = chain.graph.by_target()
    given = graph, np.where(np.arange(size) == 0, 0, -np.inf), chain.matrix.data[order]
    if way:
        found = way.solve(*given, np.array([t], dtype=float), Work(1e9))
    else:
        found = resolvent_powers.solve(*given, t, np.arange(size), 1e-11, Work(1e9))
    exact = mp.MPContext()
    exact.dps = 150 if t < 1 else 20
    matrix = exact.matrix(rates.T.tolist())
    matrix -= exact.diag([exact.fsum(row) for row in rates.tolist()])
    logs = [float(exact.log(p)) for p in exact.expm(matrix * t)[:, 0]]
    assert found.logs[0] == pytest.approx(logs, rel=1e-11)


def test_the_stationary_law(rates):
    weights, exact = modes.balance(chain_of(rates)), linalg.null_space(generator(rates))[:, 0]
    assert weights / weights.sum() == pytest.approx(exact / exact.sum(), rel=1e-10)


def test_two_rings_that_are_barely_joined_keep_their_weights():
    rates = linalg.block_diag(ring(), ring())
    rates[4, 17 + 4], rates[17 + 4, 4] = 3e-40, 1e-40
    weights = modes.balance(chain_of(rates))
    assert weights[17:] / weights[:17] == pytest.approx(3, rel=1e-13)


def test_the_slowest_mode(rates):
    exact = np.sort(-linalg.eigvals(generator(rates)).real)[1]
    assert relaxation_rate(chain_of(rates)) == pytest.approx(exact, rel=1e-9)


def test_decay_by_absorption(rates):
    rates[1:, 0] += 0.01 * np.arange(1, len(rates))
    inner = chain_of(rates).part(np.arange(1, len(rates)))
    values, vectors = linalg.eig(generator(rates)[1:, 1:])
    slowest = np.argmax(values.real)
    rate, shape = modes.escape_rate(inner), vectors[:, slowest].real
    assert rate == pytest.approx(-values[slowest].real, rel=1e-9)
    found = modes.quasi_stationary(inner, np.ones(inner.size), rate)
    assert found == pytest.approx(shape / shape.sum(), rel=1e-8, abs=1e-14)


def test_the_moments_of_hitting_one_of_two_exits(rates):
    inner = np.setdiff1d(np.arange(len(rates)), [0, 7])
    with decimal.localcontext(prec=30, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX):
        found = Hitting(chain_of(rates).part(inner)).moments(rates[inner, 7])
    minus_q, right = -generator(rates).T[np.ix_(inner, inner)], rates[inner, 7]
    for k, moments in enumerate(found):
        right = linalg.solve(minus_q, max(k, 1) * right)
        assert np.array(moments, dtype=float) == pytest.approx(right, rel=1e-10, abs=1e-15)
