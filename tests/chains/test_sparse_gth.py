"""Sparse GTH elimination against high-precision solves and product-form laws."""

import math
import tracemalloc

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from eigenstep.chains.sparse_gth.elimination import Elimination


def line(up, down):
    return sparse.diags_array([up, down], offsets=[1, -1], format="csr")


def lattice(*lines):
    matrix = lines[0]
    for other in lines[1:]:
        matrix = sparse.kronsum(other, matrix, format="csr")
    matrix.eliminate_zeros()
    return matrix


def grid(*sides):
    return lattice(*(line(np.ones(n - 1), np.ones(n - 1)) for n in sides))


def random_chain(rng, size, degree, decades):
    links = rng.random((size, size)) < degree / size
    np.fill_diagonal(links, False)
    return sparse.csr_array(links * 10 ** rng.uniform(-decades, decades, links.shape))


def assert_balanced(matrix, seed=0):
    """Each equation holds to rounding, as a balance of two sums of positive terms."""
    loss, v = np.random.default_rng(seed).uniform(0.01, 1, (2, matrix.shape[0]))
    factors, total = Elimination(matrix).factors(loss), loss + matrix.sum(axis=1)
    x, y = factors.solve(v), factors.solve_transposed(v)
    assert_allclose(total * x, v + matrix.T @ x, rtol=1e-13, equal_nan=False)
    assert_allclose(total * y, v + matrix @ y, rtol=1e-13, equal_nan=False)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(1, 26), st.sampled_from([0.7, 1.5, 3, 30]))
def test_small_chains_agree_with_mpmath(seed, size, degree):
    rng = np.random.default_rng(seed)
    matrix = random_chain(rng, size, degree, 4)
    loss, v = 10 ** rng.uniform(-60, 0, (2, size))
    v[rng.random(size) < 0.5] = 0
    factors = Elimination(matrix).factors(loss)
    with mpmath.workdps(400):
        m = -mpmath.matrix(matrix.toarray().T.tolist())
        for k in range(size):
            m[k, k] = loss[k] - mpmath.fsum(m[:, k])
        for solve, system in ((factors.solve, m), (factors.solve_transposed, m.T)):
            exact = [float(x) for x in mpmath.lu_solve(system, v.tolist())]
            assert_allclose(solve(v), exact, rtol=1e-14, atol=1e-250)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(13, 400), st.sampled_from([1, 1.3, 2, 5, 1000]))
def test_random_graphs_balance(seed, size, degree):
    assert_balanced(random_chain(np.random.default_rng(seed), size, degree, 2), seed)


@pytest.mark.parametrize("sides", [(300,), (2, 500), (70, 60), (13, 12, 11), (3,) * 6])
def test_product_form_law_in_its_tails(sides):
    """With a loss at one state only, and a start there, the times are the stationary law."""
    ratio = 10 ** (-200 / sum(n - 1 for n in sides))
    matrix = lattice(*(line(np.full(n - 1, ratio), np.ones(n - 1)) for n in sides))
    law = ratio ** np.indices(sides).sum(axis=0).ravel()
    elimination = Elimination(matrix)
    for state, rate in ((0, 1e-250), (law.size - 1, 1.0)):
        unit = np.zeros(law.size)
        unit[state] = 1
        factors = elimination.factors(rate * unit)
        assert_allclose(factors.solve(unit), law / law[state] / rate, rtol=1e-13)
        assert_allclose(factors.solve_transposed(rate * unit), 1, rtol=1e-13)


def test_double_well():
    half, across = 100, 15
    up = np.repeat([0.01, 1], half)
    matrix = lattice(line(up, up[::-1]), grid(across))
    well = np.append(1, np.cumprod(up / up[::-1]))
    elimination, start = Elimination(matrix), np.zeros(matrix.shape[0])
    start[0] = 1
    times = elimination.factors(np.full(start.size, 1e-250)).solve(start)
    law = np.repeat(well, across) / (across * well.sum())
    assert_allclose(times, 1e250 * law, rtol=1e-13)

    # The probability of leaving at the far end, from the resistances in series.
    near, far = np.zeros((2, start.size))
    near[:across] = far[-across:] = 1
    resistance = np.cumsum(np.concatenate([[1], 1 / (well[:-1] * up), [1 / well[-1]]]))
    committor = elimination.factors(near + far).solve_transposed(far)
    assert_allclose(committor, np.repeat(resistance[:-1] / resistance[-1], across), rtol=1e-13)


@pytest.mark.parametrize("block", [1, 3, 40])
def test_edges_between_components_cause_no_fill(block):
    inner = grid(block) if block > 1 else sparse.csr_array((1, 1))
    matrix = lattice(sparse.triu(grid(12, 12), format="csr"), inner)
    shuffle = np.random.default_rng(1).permutation(matrix.shape[0])
    matrix = matrix[shuffle][:, shuffle]
    assert_balanced(matrix)
    assert Elimination(matrix).entries <= matrix.shape[0] * min(block, 16)


def test_unsorted_rows_are_read_and_left_alone():
    rng = np.random.default_rng(3)
    shuffle = rng.permutation(400)
    matrix = grid(20, 20)[shuffle][:, shuffle]
    matrix.data = rng.uniform(0.1, 1, matrix.nnz)
    kept = matrix.copy()
    assert not matrix.has_sorted_indices
    assert_balanced(matrix)
    assert_array_equal(matrix.toarray(), kept.toarray())


def test_a_reset_from_every_state_adds_little_fill():
    plain = grid(50, 50)
    reset = plain.tolil()
    reset[1:, 0] = 0.5
    assert_balanced(reset.tocsr())
    assert Elimination(reset.tocsr()).entries < 1.3 * Elimination(plain).entries


def test_fill_is_that_of_nested_dissection():
    assert Elimination(grid(2, 10_000)).entries < 20 * 20_000
    assert Elimination(grid(128, 128)).entries < 5 * 128**2 * math.log2(128**2)


@pytest.mark.parametrize("sides", [(2, 5000), (100, 100), (20, 20, 20)])
def test_memory_is_foreseen(sides):
    assert_balanced(grid(5, 5))  # compiles
    elimination, loss = Elimination(grid(*sides)), np.ones(math.prod(sides))
    tracemalloc.start()
    try:
        elimination.factors(loss)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 8 * elimination.entries < peak <= elimination.memory < 2 * peak


def test_signed_vectors_are_solved_and_left_alone():
    matrix, v = grid(9, 8), np.random.default_rng(2).normal(size=72)
    loss, kept = np.ones(72), v.copy()
    x = Elimination(matrix).factors(loss).solve(v)
    assert_allclose((1 + matrix.sum(axis=1)) * x - matrix.T @ x, kept, atol=1e-14)
    assert_array_equal(v, kept)
    assert_array_equal(loss, 1)


@pytest.mark.parametrize("size", [0, 1, 3])
def test_no_edges(size):
    elimination = Elimination(sparse.csr_array((size, size)))
    factors = elimination.factors(np.full(size, 4.0))
    assert (elimination.entries, elimination.work) == (size, 0)
    assert_array_equal(factors.solve(np.ones(size)), np.full(size, 0.25))
    assert_array_equal(factors.solve_transposed(np.ones(size)), np.full(size, 0.25))


def test_a_closed_class_with_no_loss_gives_no_warning():
    factors = Elimination(grid(7, 7)).factors(np.zeros(49))
    assert not np.isfinite(factors.solve(np.ones(49))).any()
    assert not np.isfinite(factors.solve_transposed(np.ones(49))).any()


def test_a_vector_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="expected 4 values"):
        Elimination(grid(4)).factors(np.ones(5))
