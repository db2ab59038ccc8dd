import numpy as np
import pytest

import eigenstep as es

YULE = es.linear(mu1=2, N0=7 / 4)


def relative_errors(process, times, states, **settings):
    found = es.probabilities(process, times, states, method="paper", **settings).values
    return found / es.probabilities(process, times, states).values - 1


def test_eigenvalues_and_normalisation():
    pairs = es.eigenpairs(YULE, "paper", M=40, K=1, Upsilon=2)
    assert pairs.eigenvalues == pytest.approx([-1.74484, -3.73885], abs=5e-6)
    nodes = pairs.eigenfunctions(np.linspace(0, 4, 41))
    assert 0.1 * nodes @ nodes.T == pytest.approx(np.eye(2), abs=1e-12)


@pytest.mark.parametrize(
    ("K", "per_cent"),
    [(0, [[4.870, 165.8], [5.549, 10.77]]), (1, [[4.562, 3.255], [5.524, 5.170]])],
)
def test_errors_at_the_published_settings(K, per_cent):
    errors = relative_errors(YULE, [0.25, 1.5], [0, 1], M=40, K=K, Upsilon=2)
    assert 100 * np.abs(errors) == pytest.approx(np.array(per_cent), rel=5e-4)


@pytest.mark.parametrize(("N0", "error"), [(1.25, -0.22), (1.75, 0.050), (5, 0.41), (10, 44)])
def test_refining_does_not_remove_the_error(N0, error):
    found = relative_errors(es.linear(mu1=2, N0=N0), 1, 1, M=10240, K=8, Upsilon=4)
    assert found[0, 0] == pytest.approx(error, rel=0.03)


def test_it_is_second_order_where_the_first_node_is_right():
    process = es.linear(mu1=2, N0=1.5)
    coarse, fine = (relative_errors(process, 1, 3, M=M, K=8, Upsilon=4)[0, 0] for M in (320, 640))
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.02)


def test_it_has_no_error_estimate_and_takes_no_tolerance():
    assert np.isnan(es.probabilities(YULE, 1, 0, method="paper", M=40, K=1, Upsilon=2).errors).all()
    with pytest.raises(es.InputError, match="tol"):
        es.probabilities(YULE, 1, 0, method="paper", M=40, K=1, Upsilon=2, tol=1e-3)
