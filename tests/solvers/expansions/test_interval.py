"""`spectral` for processes with 2A → A and 2A → 0."""

import decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import factorial, roots_legendre

import eigenstep as es
from eigenstep.solvers.master import method as master
from oracles import precise
from pair_oracle import jump_matrix, mixture, squared

VERHULST = mixture(L=20, ratio=0.5, mu1=2)


def assert_solved(process, times, top, initial, tol=1e-9, size=None):
    found = es.probabilities(process, times, range(top + 1), initial, "spectral", tol)
    truth = squared(process, size or 2 * top + 30, initial, times)[:, : top + 1]
    assert (np.abs(found.values - truth) <= found.errors + 1e-15).all()
    assert found.errors.max() <= tol


@settings(max_examples=15)
@given(
    scale=st.floats(-6, 6),
    L=st.floats(1, 30),
    ratio=st.floats(0.1, 1.5),
    share=st.sampled_from([0, 1, 0.4]),
    N0=st.sampled_from([0, 1e-9, 0.3, 1 - 1e-9]),
    t=st.floats(0.5, 50),
    start=st.integers(0, 10),
)
def test_it_reaches_its_tolerance_in_the_stated_range(scale, L, ratio, share, N0, t, start):
    mu1 = 10**scale
    process = mixture(L, ratio, N0 * min(L * (ratio + share), 5), share, mu1)
    assert_solved(process, [t / mu1], int(L) + 10, {min(start, int(L)): 1})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "times", "top", "initial"),
    [
        (mixture(1, 0.1), [0, 0.5, 1e300], 11, {0: 0.25, 1: 0.75}),
        (mixture(30, 0.1), [0.5, 1e9], 40, {3: 0.5, 10: 0.5}),
        (mixture(30, 0.1, N0=1e-20), [5, 1e9, 1e30], 40, {0: 0.5, 1: 0.5}),
        (mixture(100, 0.1), [3, 1e28, 1e29], 110, {10: 1}),
        (mixture(10, 0.3, N0=3), [0.5, 1e9], 20, {0: 0.5, 4: 0.5}),
        (mixture(10, 0), [0.5, 1e99], 20, {0: 0.5, 4: 0.5}),
        (mixture(10, 0, share=1), [0.5, 9], 20, {7: 1}),
        (mixture(5, 0.5), [1], 15, {40: 1}),
        (mixture(3, 0.5), [1e-6], 60, {2: 1}),
    ],
    ids=["L=1", "L=30", "tiny N0", "L=100", "b=0", "a=b=0", "no death", "high start", "early"],
)
def test_corners(process, times, top, initial):
    assert_solved(process, times, top, initial, size=max(top + 70, 80))


def test_the_oracle_agrees_with_fixed_point_arithmetic():
    process, times = mixture(8, 0.1), [0.7, 500]
    truth = precise(process.birth, process.death, 24, 3, times, bits=120)
    assert squared(process, 24, {3: 1}, times) == pytest.approx(truth, abs=2e-15)


def test_rare_branching_tends_to_the_gegenbauer_series_of_pair_annihilation():
    """Φ = Σ_k A_k exp(-λ k (k - 1) t) C_k^(-1/2)(z), here from z^4 = Σ_k A_k C_k^(-1/2)(z)."""
    t, process = 0.2, es.model("pair_annihilation", mu1=1e-12, rate=0.5)
    C2, C4 = np.array([1, 0, -1, 0, 0]) / 2, np.array([-1, 0, 6, 0, -5]) / 8
    truth = np.identity(5)[0] - 12 / 5 * np.exp(-t) * C2 - 8 / 5 * np.exp(-6 * t) * C4
    found = es.probabilities(process, t, range(5), 4, "spectral", 1e-11).values[0]
    assert found == pytest.approx(truth, abs=2e-11)


@pytest.mark.parametrize(
    "process",
    [
        es.rates("2*n", "0.9*n + 0.1*n^2"),
        es.rates("2*n", "max(0, n + 0.1*n*(n - 1))"),
        es.rates(lambda n: 2 * n, lambda n: n + 0.1 * n * (n - 1)),
        es.jumps({+1: "2*n", -1: "n*(1 + (n - 1)/10)"}),
        es.model("verhulst", mu1=2, mu2=0.9, beta=1 / 9),
    ],
)
def test_it_is_recognised_however_it_was_written(process, monkeypatch):
    monkeypatch.delattr(type(master.METHOD), "estimate")
    found = es.probabilities(process, 1, [0, 5], 5, "spectral")
    assert found.values[0] == pytest.approx([0.01997083, 0.09807359], abs=1e-8)
    assert set(found.settings) == {"M", "K"}
    assert es.liouvillian(process).hamiltonian().b == pytest.approx(10)


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        (mixture(10, 0.1, N0=2), "drift leaves the interval"),
        (mixture(10, 0.3, N0=3 + 1e-9), "N0 <= 3 at these rates: with N0 = 3.000000001,"),
        (es.reactions({"2A -> 0": 1}), "noise is imaginary"),
        (es.model("sis", beta=2, gamma=1, N=9), "third order"),
        (es.reactions({"A -> 2A": 1, "3A -> 0": 1}), "third order"),
        (es.jumps({+1: "n", -2: "n^2"}), "mixture"),
        (es.rates("n", "n^2", max_state=9), "max_state"),
        (es.rates("n", "n^2*(1 + t)"), "constant rates"),
        (es.rates("n", lambda n: n**2 + (n == 5000)), "mixture"),
    ],
)
def test_a_process_outside_the_class_is_told_why(process, cause):
    with pytest.raises(es.InputError, match=cause):
        es.probabilities(process, 1, 0, 1, "spectral")


@pytest.mark.parametrize(
    ("process", "start", "given", "cause"),
    [
        (mixture(5, 0.5), 2, {"K": 1}, "too few modes"),
        (mixture(5, 0.5), 2, {"M": 5}, "basis is too small"),
        (mixture(5, 0.5), 2, {"tol": 1e-17}, "Rounding"),
        (mixture(5, 0.5), 900, {}, "start is too high"),
        (mixture(1e4, 0.5), 2, {}, "Cancellation"),
    ],
)
def test_a_refusal_names_the_cause(process, start, given, cause):
    with pytest.raises(es.AccuracyError, match=cause):
        es.probabilities(process, 1, range(4), start, "spectral", **given)


def test_there_is_no_box():
    with pytest.raises(es.InputError, match="Leave Upsilon out"):
        es.eigenpairs(VERHULST, M=20, K=2, Upsilon=4)


@pytest.mark.parametrize(
    ("process", "t", "M", "K"),
    [
        (VERHULST, 1, 28, 1),
        (VERHULST, 1, 6, 5),
        (VERHULST, 1, 2, 0),
        (mixture(60, 0.1), 1e16, 12, 3),
    ],
)
def test_fixed_settings_come_back_raw_with_their_error(process, t, M, K):
    found = es.probabilities(process, t, range(10), 5, "spectral", M=M, K=K)
    true = np.abs(found.values - squared(process, 150, {5: 1}, [t])[:, :10])
    assert true.max() > 0.005
    assert (found.errors >= true).all()


def test_the_callers_decimal_context_does_not_matter():
    with decimal.localcontext(prec=3, traps=[decimal.Inexact, decimal.FloatOperation]):
        assert_solved(mixture(4, 0.5), [1], 8, {2: 1})


@pytest.mark.parametrize(
    ("process", "k"),
    [(VERHULST, 0), (mixture(100, 0.1), 0), (mixture(20, 0.5, N0=0.5), 1), (mixture(8, 0), 0)],
)
def test_the_slowest_eigenvalue_is_the_decay_rate(process, k):
    theta = es.eigenpairs(process, M=90, K=1).eigenvalues
    assert -theta[k] == pytest.approx(es.decay_rate(process), rel=1e-9, abs=0)
    assert not theta[:k].any()


def test_with_annihilation_the_eigenvalues_are_those_of_the_master_equation():
    rates = jump_matrix(process := mixture(6, 0.5, N0=1.5, share=0.7), 50)
    truth = np.sort(np.linalg.eigvals(rates - np.diag(rates.sum(axis=0))).real)[::-1]
    assert es.eigenpairs(process, M=30, K=3).eigenvalues == pytest.approx(truth[:4], abs=1e-9)


@pytest.mark.parametrize("process", [VERHULST, mixture(8, 0), mixture(6, 0.5, 2.5, share=0.5)])
def test_the_eigenfunctions_are_orthonormal_and_solve_the_schroedinger_equation(process):
    H, pairs = es.liouvillian(process).hamiltonian(), es.eigenpairs(process, M=40, K=3)
    nodes, weights = roots_legendre(200)
    phi = pairs.eigenfunctions(H.end * (nodes + 1) / 2)
    assert (phi * weights * H.end / 2) @ phi.T == pytest.approx(np.identity(4), abs=1e-9)
    y, h = 0.4 * H.end, 1e-3
    left, middle, right = pairs.eigenfunctions([y - h, y, y + h]).T
    applied = (left - 2 * middle + right) / (2 * h * h) - H.potential(y) * middle
    assert applied == pytest.approx(pairs.eigenvalues * middle, abs=1e-5)
    assert not pairs.eigenfunctions(1.01 * H.end).any()


@pytest.mark.parametrize(
    ("N0", "ratio", "share", "psi0"), [(2, 0.5, 0, 0), (1, 0.5, 1, 2), (0, 0.5, 0, 1.5)]
)
def test_the_kernel_carries_a_poisson_start_to_the_probabilities(N0, ratio, share, psi0):
    process, (nodes, weights), j = mixture(8, ratio, N0, share), roots_legendre(60), np.arange(1, 6)
    psi, start = 4 * (nodes + 1), {i: psi0**i * np.exp(-psi0) / factorial(i) for i in range(40)}
    kernel = np.exp(-psi0) * es.kernel(process, 0.8, psi, psi0)
    found = 4 * (weights * kernel) @ psi[:, None] ** j / factorial(j)
    assert found == pytest.approx(squared(process, 60, start, [0.8])[0, j], abs=1e-10)
    assert es.kernel(process, 0.8, 8.1, psi0) == [0]


def test_with_both_ends_absorbing_the_kernel_obeys_chapman_kolmogorov():
    process, (nodes, weights) = mixture(2, 0), roots_legendre(12)
    later = [es.kernel(process, 1, 0.5, psi)[0] for psi in nodes + 1]
    joined = weights * es.kernel(process, 1, nodes + 1, 1.2) @ later
    assert joined == pytest.approx(es.kernel(process, 2, 0.5, 1.2)[0], abs=1e-10)


@pytest.mark.parametrize(
    ("process", "psi0"), [(VERHULST, 0), (VERHULST, 21), (es.linear(mu1=1, mu2=1), 0)]
)
def test_a_kernel_from_where_there_is_no_density_is_refused(process, psi0):
    with pytest.raises(es.InputError, match="psi0"):
        es.kernel(process, 1, 1, psi0)


@pytest.mark.parametrize(
    ("process", "t", "end", "psi0"),
    [(es.linear(mu1=1, N0=0.3), 0.1, 0, 6), (mixture(5, 0.1, N0=0.2), 0.02, 5, 0)],
)
def test_the_kernel_is_infinite_at_a_singular_end_that_paths_hardly_reach(process, t, end, psi0):
    assert es.kernel(process, t, end, psi0) == [np.inf]
