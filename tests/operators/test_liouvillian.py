import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eigenstep as es
from oracles import generator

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


def test_coagulation_has_an_sde_but_no_hamiltonian():
    operator = es.liouvillian(es.reactions({"A -> 2A": 3, "2A -> A": 1}))
    assert operator.sde().diffusion.coef.tolist() == [0, 6, -2]
    with pytest.raises(es.InputError, match="linear"):
        operator.hamiltonian()


def test_what_has_no_operator_or_no_sde():
    for process in (es.rates("exp(-n)", "n"), es.rates(1, 1), es.rates(1, "n", max_state=5)):
        with pytest.raises(es.InputError, match="polynomial"):
            es.liouvillian(process)
    with pytest.raises(es.InputError, match="order 3"):
        es.liouvillian(es.model("sis", beta=2, gamma=1, N=49)).sde()
