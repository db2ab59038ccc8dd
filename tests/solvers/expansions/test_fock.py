import numpy as np
import pytest

import eigenstep as es
from oracles import generator, precise

LOGISTIC = es.rates("2*n*(1 - n/1000)", "n")
TIMES = [0.1, 10, 1e83]


def test_from_the_mode_it_meets_the_tolerance_despite_equal_eigenvalues():
    found, truth = (
        es.probabilities(LOGISTIC, TIMES, range(1001), 500, method).values
        for method in ("fock", "master")
    )
    assert found == pytest.approx(truth, abs=1e-10)


def test_from_an_unlikely_state_it_owns_up_to_cancellation():
    result = es.probabilities(LOGISTIC, TIMES, range(1001), 10, "fock", M=1001, K=1000)
    true = np.abs(result.values - es.probabilities(LOGISTIC, TIMES, range(1001), 10).values)
    assert true.max() > 1
    assert (result.errors + 1e-10 >= true).all()
    with pytest.raises(es.AccuracyError, match="Cancellation"):
        es.probabilities(LOGISTIC, TIMES, range(1001), 10, "fock")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "initial"),
    [
        (es.model("moran", N=20, fitness=1.2), 4),
        (es.model("sis", beta=4, gamma=1, N=20), 9),
        (es.model("erlang_loss", arrival=6, service=1, c=20), 0),
        (es.rates("exp(5*(n > 10) - 5*(n < 9))", "1", max_state=20), 0),
        (es.reactions({"A -> 2A": 5, "2A -> A": 1}, max_state=20), 3),
    ],
)
def test_errors_cover_any_truncation(process, initial):
    times = [0.01, 1, 100, 1e21]
    truth = precise(process.birth, process.death, 21, initial, times)
    for M, K in [(21, 19), (21, 3), (21, 1), (21, 0), (20, 18), (12, 10), (12, 2), (50, 19)]:
        result = es.probabilities(process, times, range(21), initial, "fock", M=M, K=K)
        assert (np.abs(result.values - truth) <= result.errors + 1e-16).all(), (M, K)


def test_eigenvalues_are_those_of_the_generator():
    process = es.model("moran", N=12, fitness=1.2)
    truth = np.sort(np.linalg.eigvals(generator(process.birth, process.death, 13)).real)[::-1]
    assert es.eigenpairs(process, "fock", M=13, K=12).eigenvalues == pytest.approx(truth, abs=1e-12)
    assert es.eigenpairs(LOGISTIC, "fock", M=1001, K=1).eigenvalues == pytest.approx(
        [0, -8.22885994e-84], rel=1e-9, abs=0
    )


@pytest.mark.parametrize(("settings", "blame"), [({"K": 2}, "modes"), ({"M": 12}, "basis")])
def test_a_refusal_names_the_cause(settings, blame):
    with pytest.raises(es.AccuracyError, match=blame):
        es.probabilities(es.rates(5, "n"), 1, range(9), 4, "fock", **settings)


@pytest.mark.parametrize(
    "process",
    [
        es.linear(mu1=1, N0=1),
        es.rates(0, "n"),
        es.reactions({"2A -> 3A": 1, "A -> 0": 1}, max_state=9),
    ],
)
def test_one_way_steps_are_refused(process):
    with pytest.raises(es.InputError, match="detailed balance"):
        es.probabilities(process, 1, 0, 3, "fock")
