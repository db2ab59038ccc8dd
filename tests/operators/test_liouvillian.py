import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenstep as es
from oracles import generator
from pair_oracle import jump_matrix, mixture

MU1, MU2, N0 = 2, 0.5, 1.75
PAPER = es.liouvillian(es.linear(mu1=MU1, mu2=MU2, N0=N0))
polynomial = st.lists(st.integers(0, 9), min_size=1, max_size=5)


def test_the_papers_operator():
    assert PAPER.terms == {
        (2, 1): MU1,
        (1, 0): MU1 * N0,
        (0, 1): MU2,
        (1, 1): -MU1 - MU2,
        (0, 0): -MU1 * N0,
    }
    assert repr(PAPER) == "L = 2 π^2 a - 2.5 π a + 3.5 π + 0.5 a - 3.5"


def test_the_papers_sde():
    sde = PAPER.sde()
    assert sde.drift.coef.tolist() == [MU1 * N0, -MU1 - MU2]
    assert sde.diffusion.coef.tolist() == [0, 2 * MU1]
    assert sde.weight.coef.tolist() == [-MU1 * N0, MU2]


def test_the_papers_hamiltonian():
    H = PAPER.hamiltonian()
    assert (H.scale, H.repulsion, H.restoring) == (MU1 / 2, N0 - 0.5, (MU1 + MU2) / 2)
    assert (H.centrifugal, H.harmonic, H.shift) == (
        (N0 - 0.5) * (N0 - 1.5),
        (MU1 - MU2) ** 2 / 4,
        (MU2 - MU1) * N0 / 2,
    )


@given(birth=polynomial, death=polynomial)
def test_its_matrix_is_the_master_equation(birth, death):
    process = es.rates(
        *(" + ".join(f"{c}*n^{k}" for k, c in enumerate(p)) for p in (birth, [0, *death]))
    )
    assert np.array_equal(
        es.liouvillian(process).matrix(9), generator(process.birth, process.death, 10)[:9, :9]
    )


@given(st.dictionaries(st.sampled_from([-4, -3, -2, -1, 1, 2, 7]), polynomial, min_size=1))
def test_its_matrix_is_the_master_equation_for_any_steps(rates):
    def formula(step, p):
        factors = "".join(f"*(n - {k})" for k in range(-step))
        return "(" + " + ".join(f"{c}*n^{k}" for k, c in enumerate(p)) + ")" + factors

    process = es.jumps({step: formula(step, p) for step, p in rates.items()})
    jumps = jump_matrix(process, 20)
    assert np.array_equal(
        es.liouvillian(process).matrix(9), (jumps - np.diag(jumps.sum(axis=0)))[:9, :9]
    )


def test_long_steps_and_constants_that_do_not_cancel_exactly():
    terms = es.liouvillian(es.reactions({"0 -> 1000A": 2, "3A -> 0": 0.1})).terms
    assert terms == {(1000, 0): 2, (0, 0): -2, (0, 3): 0.1, (3, 3): -0.1}


def test_bursts_have_a_matrix_but_no_last_term():
    operator = es.liouvillian(es.model("bursty", rate=3, size=2, decay=1))
    assert operator.matrix(4)[:, 1] == pytest.approx([1, -1 - 3 * 2 / 3, 3 * 2 / 9, 3 * 4 / 27])
    with pytest.raises(es.InputError, match="every power"):
        operator.sde()


@pytest.mark.parametrize(
    ("process", "reason"),
    [
        (es.jumps({-2: "n^2"}), r"gives 1 at n = 1.*n\*\(n - 1\)"),
        (es.jumps({+2: "5 - n", -1: "n"}, max_state=5), "cuts the jump"),
        (es.rates("t", "n"), "depend on time"),
        ("linear", "not a process"),
    ],
)
def test_a_refusal_says_why(process, reason):
    with pytest.raises(es.InputError, match=reason):
        es.liouvillian(process)


def test_the_shifted_sde_has_no_weight():
    sde = es.liouvillian(mixture(L=4, ratio=0.5, N0=1.5, share=0.5, mu1=2)).shifted_sde()
    assert sde.drift.coef.tolist() == [3, 1, -0.75]
    assert sde.diffusion.coef.tolist() == [0, 4, -1]
    assert sde.weight.coef.tolist() == [0]


@pytest.mark.parametrize("L", [1e3, 1e6, 1e12])
def test_the_potential_tends_to_the_papers(L):
    y, paper = np.array([0.3, 1, 3]), PAPER.hamiltonian()
    H = es.liouvillian(mixture(L, MU2 / MU1, N0, mu1=MU1)).hamiltonian()
    assert H.potential(y) == pytest.approx(paper.potential(y) - paper.shift, abs=100 / L)


def test_coagulation_has_an_sde_and_a_hamiltonian():
    operator = es.liouvillian(es.reactions({"A -> 2A": 3, "2A -> A": 1}))
    assert operator.sde().diffusion.coef.tolist() == [0, 6, -2]
    H = operator.hamiltonian()
    assert (H.D, H.L, H.a, H.b, H.sigma) == (1, 3, 0, 0, 3)


def test_what_has_no_operator_or_no_sde():
    for process in (es.rates("exp(-n)", "n"), es.rates(1, 1), es.rates(1, "n", max_state=5)):
        with pytest.raises(es.InputError, match="polynomial"):
            es.liouvillian(process)
    with pytest.raises(es.InputError, match="order 3"):
        es.liouvillian(es.model("sis", beta=2, gamma=1, N=49)).sde()


def test_the_hamiltonian_keeps_its_digits_near_criticality_and_at_a_tiny_N0():
    H = es.liouvillian(es.linear(mu1=1, mu2=1 + 2**-30, N0=2**-70)).hamiltonian()
    assert (H.harmonic, H.shift) == (2**-62, 2**-101)


@pytest.mark.parametrize("rates", [{"mu1": 1e200}, {"mu1": 1, "N0": 1e200}])
def test_a_hamiltonian_that_overflows_is_refused(rates):
    with pytest.raises(es.InputError, match="overflows"):
        es.liouvillian(es.linear(**rates)).hamiltonian()


@pytest.mark.parametrize(("N0", "wall"), [(0, np.inf), (1, -np.inf), (0.5, None)])
def test_the_potential_at_the_origin_is_its_limit(N0, wall):
    for process in (es.linear(mu1=1, N0=N0), mixture(5, 0.5, N0)):
        origin, near = es.liouvillian(process).hamiltonian().potential(np.array([0, 1e-9]))
        assert origin == pytest.approx(wall or near)


def test_rounding_neither_adds_a_term_nor_takes_one_away():
    triples = es.liouvillian(es.rates(0, "0.1*n*(n - 1)*(n - 2)"))
    assert triples.terms == {(2, 3): 0.1, (3, 3): -0.1}
    assert es.liouvillian(mixture(1, 1e-20)).terms[0, 1] == 1e-20
