"""The Doi–Peliti Liouvillian of a process, and the SDE and Hamiltonian that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, integer
from eigenstep.operators import notation
from eigenstep.operators.algebra import ANNIHILATE, CREATE, NUMBER, of_number, scalar
from eigenstep.processes.process import Process, examined


@dataclass(frozen=True)
class SDE:
    """dψ = drift(ψ) dt + √diffusion(ψ) dW (Itô), each path weighted by exp ∫ weight(ψ) ds."""

    drift: Polynomial
    diffusion: Polynomial
    weight: Polynomial


@dataclass(frozen=True)
class Hamiltonian:
    """A linear process in the variable y, where ψ = scale y².

    dy = (repulsion / y - restoring y) dt + dW, and H = ½ [∂² - centrifugal / y² - harmonic y²].
    A mode of H with eigenvalue λ evolves as exp((λ + shift) t).
    """

    scale: float
    repulsion: float
    restoring: float
    centrifugal: float
    harmonic: float
    shift: float

    def potential(self, y: Floats) -> Floats:
        """V(y), where H = ½ ∂² - V."""
        return (self.centrifugal / y**2 + self.harmonic * y**2) / 2


@dataclass(frozen=True, repr=False)
class Liouvillian:
    """L = Σ terms[m, k] π^m a^k, with d|φ>/dt = L|φ> for |φ> = Σ p_n |n>."""

    terms: Mapping[tuple[int, int], float]

    def matrix(self, size: int) -> Floats:
        """The matrix A of dp/dt = A p on the states 0 to size - 1."""
        size = integer(size, "size", low=1, high=math.isqrt(limits.VALUES))
        matrix = np.zeros((size, size))
        for (m, k), coefficient in self.terms.items():
            for n in range(k, min(size, size + k - m)):
                matrix[n - k + m, n] += coefficient * math.perm(n, k)
        return matrix

    def sde(self) -> SDE:
        """Read L = weight(a) + π drift(a) + ½ π² diffusion(a)."""
        order = max((m for m, _ in self.terms), default=0)
        if order > 2:
            raise InputError(
                f"the Liouvillian is of order {order} in π, so it has no SDE. "
                "That needs birth at most linear in n, and death at most quadratic."
            )
        degree = max((k for _, k in self.terms), default=0)
        weight, drift, half = (
            Polynomial([self.terms.get((m, k), 0.0) for k in range(degree + 1)], symbol="ψ").trim()
            for m in range(3)
        )
        return SDE(drift=drift, diffusion=2 * half, weight=weight)

    def hamiltonian(self) -> Hamiltonian:
        """In y, with ψ = scale y², the noise is additive; a gauge factor removes the drift."""
        if any(k > 1 for _, k in self.terms) or (2, 1) not in self.terms:
            raise InputError("the Hamiltonian exists only for a linear process with mu1 > 0.")
        sde = self.sde()
        scale = float(sde.diffusion.deriv()(0)) / 4
        repulsion = float(sde.drift(0)) / (2 * scale) - 0.5
        restoring = -float(sde.drift.deriv()(0)) / 2
        return Hamiltonian(
            scale=scale,
            repulsion=repulsion,
            restoring=restoring,
            centrifugal=repulsion * (repulsion - 1),
            harmonic=max(restoring**2 - 2 * scale * float(sde.weight.deriv()(0)), 0.0),
            shift=float(sde.weight(0)) + restoring * (repulsion + 0.5),
        )

    def written(self, style: notation.Style) -> str:
        terms = sorted(self.terms.items(), reverse=True)
        return "L = " + style.sum((c, {"pi": m, "a": k}) for (m, k), c in terms)

    def __repr__(self) -> str:
        return self.written(notation.TEXT)

    def _repr_latex_(self) -> str:
        return f"${self.written(notation.LATEX)}$"


def liouvillian(process: Process) -> Liouvillian:
    """L = (π - 1) birth(πa) + (a - πa) [death(n)/n](πa), normal-ordered, for polynomial rates."""
    process = examined(process, ())
    if process.polynomials is None or not process.is_one_step:
        raise InputError(
            f"the Liouvillian needs rates written as polynomials in n, unlike {process}."
        )
    birth, death = process.polynomials.values()
    if death[0] != 0:
        raise InputError(
            f"death: the formula gives {death[0]:g} at n = 0, where the rate is zero by definition,"
            " so the rate is not a polynomial and has no Liouvillian. Give it a factor n."
        )
    top = process.max_state
    if top is not None and abs(Polynomial(birth)(top)) > 1e-13 * Polynomial(np.abs(birth))(top):
        raise InputError(
            f"max_state: {top} cuts the birth rate off, so the rate is not a polynomial "
            "and has no Liouvillian. Leave max_state out."
        )
    operator = (CREATE - scalar(1)) * of_number(birth) + (ANNIHILATE - NUMBER) * of_number(
        death[1:]
    )
    return Liouvillian({key: float(value) for key, value in operator.terms.items()})
