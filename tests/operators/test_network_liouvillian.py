import itertools

import numpy as np
import pytest

import eigenstep as es

SIR = es.reactions({"S + I -> 2I": 0.5, "I -> R": 2})


def test_the_terms_of_an_epidemic():
    operator = es.liouvillian(SIR)
    assert operator.terms == {
        ((0, 2, 0), (1, 1, 0)): 0.5,
        ((1, 1, 0), (1, 1, 0)): -0.5,
        ((0, 0, 1), (0, 1, 0)): 2,
        ((0, 1, 0), (0, 1, 0)): -2,
    }
    assert repr(operator) == "L = -0.5 π_S π_I a_S a_I + 0.5 π_I^2 a_S a_I - 2 π_I a_I + 2 π_R a_I"


def test_names_are_safe_in_latex():
    latex = es.liouvillian(es.reactions({"2RNA_nuc -> X": 1}))._repr_latex_()
    assert r"\pi_{X} a_{\mathrm{RNA\_nuc}}^{2}" in latex


@pytest.mark.parametrize("size", [4, {"B": 5, "C": 2, "A": 3}])
def test_the_matrix_is_the_generator(size):
    scheme = {
        "0 -> 2A + B": "1 + C^2",
        "2A + B -> A + C": 0.3,
        "B => C": "B^2*(A + 1)/3",
        "2B => 0": "0.1*B^2 - 0.1*B",
    }
    rates = {
        (2, 1, 0): lambda a, b, c: 1 + c**2,
        (-1, -1, 1): lambda a, b, c: 0.3 * a * (a - 1) * b,
        (0, -1, 1): lambda a, b, c: b**2 * (a + 1) / 3,
        (0, -2, 0): lambda a, b, c: 0.1 * b * (b - 1),
    }
    states = list(np.ndindex((4, 4, 4) if size == 4 else (3, 5, 2)))
    true = np.zeros((len(states),) * 2)
    for (j, n), (step, rate) in itertools.product(enumerate(states), rates.items()):
        true[j, j] -= rate(*n)
        if (after := tuple(np.add(n, step))) in states:
            true[states.index(after), j] += rate(*n)
    np.testing.assert_allclose(es.liouvillian(es.reactions(scheme)).matrix(size), true, atol=1e-13)


def test_a_polynomial_may_end_at_max_state_by_itself():
    network = es.reactions({"0 -> A + B": "1 - A*(1/49)"}, max_state={"A": 49})
    assert len(es.liouvillian(network).terms) == 4


@pytest.mark.parametrize(
    ("scheme", "top", "message"),
    [
        ({"0 -> A": "1/(1 + B)", "B -> 0": 1}, None, "polynomials in the counts"),
        ({"A => B": 3}, None, "a factor A"),
        ({"2A => B": "A^2"}, None, r"a factor A\*\(A - 1\)"),
        ({"A -> B": "1 + t"}, None, "depend on time"),
        ({"A -> B": 1}, 5, "max_state: 5 for B cuts"),
    ],
)
def test_what_is_no_polynomial_is_refused(scheme, top, message):
    with pytest.raises(es.InputError, match=message):
        es.liouvillian(es.reactions(scheme, max_state=top))


def test_refusals_name_what_serves():
    operator = es.liouvillian(SIR)
    for call in (operator.sde, operator.shifted_sde, operator.hamiltonian):
        with pytest.raises(es.InputError, match=r"one species.*matrix\(size\)"):
            call()
    for size in ({"S": 3}, 100, 0, 2.5):
        with pytest.raises(es.InputError, match="size"):
            operator.matrix(size)


def test_bursts_at_a_rate_that_depends_on_the_count():
    operator = es.liouvillian(es.reactions({"0 -> burst(2) A": "3 + n^2", "A -> 0": 1}))
    n, m = np.meshgrid(np.arange(6), np.arange(6))
    bursts = np.where(m >= n, (2 / 3) ** (m - n) / 3, 0) - (m == n)
    true = (3 + n**2) * bursts + n * (1.0 * (m == n - 1) - (m == n))
    np.testing.assert_allclose(operator.matrix(6), true)
    assert repr(operator) == "L = (1/(3 - 2 π) - 1) (π^2 a^2 + π a + 3) - π a + a"
    with pytest.raises(es.InputError, match="polynomials"):
        es.liouvillian(es.reactions({"0 -> burst(2) A": "1/(1 + n)", "A -> 0": 1}))
