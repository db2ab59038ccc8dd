"""The Doi–Peliti Liouvillian of a process, and the SDE and Hamiltonian that follow from it."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import overload

import numpy as np
from numpy.polynomial import Polynomial

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.html_text import operator_html
from eigenstep.inputs import Floats, integer
from eigenstep.isolation import isolated
from eigenstep.operators import notation
from eigenstep.operators.algebra import VANISHES, normal_ordered
from eigenstep.operators.hamiltonian import Hamiltonian, IntervalHamiltonian, require_interval
from eigenstep.operators.networks import NetworkLiouvillian, network_liouvillian
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process, examined, jump_name, require_process
from eigenstep.processes.quadratic import quadratic

_DUST = 1e-15  # of a coefficient: the few roundings of multiplying a formula out


@dataclass(frozen=True)
class SDE:
    """dψ = drift(ψ) dt + √diffusion(ψ) dW (Itô), each path weighted by exp ∫ weight(ψ) ds."""

    drift: Polynomial
    diffusion: Polynomial
    weight: Polynomial


@dataclass(frozen=True, repr=False)
class Liouvillian:
    """L = Σ terms[m, k] π^m a^k, with d|φ>/dt = L|φ> for |φ> = Σ p_n |n>.

    Bursts add (1/(1 + size - size π) - 1) rate(π a), whose series in π has no end.
    """

    _terms: Mapping[tuple[int, int], float]
    _bursts: tuple[tuple[float, ...], float] | None  # the r_k of their rate, and their mean size
    _process: Process = field(compare=False)

    @property
    def terms(self) -> Mapping[tuple[int, int], float]:
        if self._bursts:
            raise InputError(
                "bursts put every power of π into the Liouvillian, so it has no list of terms and"
                " no SDE. Print it for its closed form, or use matrix(size)."
            )
        return self._terms

    @isolated
    def matrix(self, size: int) -> Floats:
        """The matrix A of dp/dt = A p on the states 0 to size - 1."""
        size = integer(size, "size", low=1, high=math.isqrt(limits.VALUES))
        matrix = np.zeros((size, size))
        for (m, k), coefficient in self._terms.items():
            for n in range(k, min(size, size + k - m)):
                matrix[n - k + m, n] += coefficient * math.perm(n, k)
        if self._bursts:
            rate, mean = self._bursts
            ratio = mean / (1 + mean)
            column = np.append(-ratio, ratio ** np.arange(1, size) / (1 + mean))
            for n in range(size):
                here = math.fsum(r * math.perm(n, k) for k, r in enumerate(rate))
                matrix[n:, n] += here * column[: size - n]
        return matrix

    @isolated
    def sde(self) -> SDE:
        """Read L = weight(a) + π drift(a) + ½ π² diffusion(a)."""
        order = max((m for m, _ in self.terms), default=0)
        if order > 2:
            raise InputError(
                f"the Liouvillian is of order {order} in π, so it has no SDE. That needs birth at"
                " most linear in n, a step of +2 at a constant rate, no longer step up, and steps"
                " down at rates that are at most quadratic."
            )
        degree = max((k for _, k in self.terms), default=0)
        weight, drift, half = (
            Polynomial([self.terms.get((m, k), 0.0) for k in range(degree + 1)], symbol="ψ").trim()
            for m in range(3)
        )
        return SDE(drift=drift, diffusion=2 * half, weight=weight)

    @isolated
    def shifted_sde(self) -> SDE:
        """After π → π + 1, which adds the diffusion to the drift and leaves no weight."""
        sde = self.sde()
        return SDE(sde.drift + sde.diffusion, sde.diffusion, Polynomial([0.0], symbol="ψ"))

    @isolated
    def hamiltonian(self) -> Hamiltonian | IntervalHamiltonian:
        """In a variable y where the noise is additive, a gauge factor removes the drift."""
        if not (linear := self._process.linear):
            return IntervalHamiltonian.of(require_interval(self._process, "the Hamiltonian"))
        if not linear.mu1:
            raise InputError(
                "the Hamiltonian of a linear process needs mu1 > 0: there is no noise."
            )
        return Hamiltonian.of(linear)

    def written(self, style: notation.Style) -> str:
        terms = sorted(self._terms.items(), reverse=True)
        text = style.sum((c, {"pi": m, "a": k}) for (m, k), c in terms)
        if not self._bursts:
            return f"L = {text}"
        rate, mean = self._bursts
        below = style.sum([(1 + mean, {}), (-mean, {"pi": 1})])
        bursts = style.pick(f"(1/({below}) - 1)", rf"\left( \frac{{1}}{{{below}}} - 1 \right)")
        rest = f" + {text}".replace("+ -", "- ") if terms else ""
        if len(rate) == 1:
            return f"L = {style.sum([(rate[0], {bursts: 1})])}{rest}"
        factor = style.sum((r, {"pi": k, "a": k}) for k, r in reversed(list(enumerate(rate))))
        return f"L = {bursts} ({factor}){rest}"

    def __repr__(self) -> str:
        return self.written(notation.TEXT)

    def _repr_html_(self) -> str:
        return operator_html(repr(self))

    def _repr_latex_(self) -> str:
        return f"${self.written(notation.LATEX)}$"


@overload
def liouvillian(process: Process) -> Liouvillian: ...
@overload
def liouvillian(process: Network) -> NetworkLiouvillian: ...
@isolated
def liouvillian(process: Process | Network) -> Liouvillian | NetworkLiouvillian:
    """A jump by s at the rate Σ r_k n (n - 1) ... (n - k + 1) adds Σ r_k (π^(k+s) - π^k) a^k."""
    if not isinstance(process, Network):
        require_process(process)
    if process.depends_on_time:
        raise InputError(
            "the rates depend on time, so the evolution is not exp(L t) of one Liouvillian. Give"
            " the rates of one moment to see the operator at that moment."
        )
    if isinstance(process, Network):
        return network_liouvillian(process)
    process = examined(process, ())
    terms: defaultdict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for step, rate in _polynomials(process).items():
        _check_edges(process, step, rate)
        # Fractions are exact, while floats leave dust where their sum should vanish.
        dust = normal_ordered([_DUST * abs(c) if isinstance(c, float) else 0 for c in rate])
        for k, r in enumerate(normal_ordered(rate)):
            if k + step >= 0 and abs(r) > dust[k]:  # lower k are zero, by that check
                terms[k + step, k] += r
                terms[k, k] -= r
    return Liouvillian(
        {key: float(value) for key, value in sorted(terms.items()) if value},
        _bursts(process),
        process,
    )


def _bursts(process: Process) -> tuple[tuple[float, ...], float] | None:
    if not (bursts := process.bursts):
        return None
    if (rate := bursts.rate.coefficients) is None:
        raise _no_polynomials(process)
    return tuple(map(float, normal_ordered(rate))), bursts.size(np.zeros(1)).item()


def _no_polynomials(process: Process) -> InputError:
    return InputError(f"the Liouvillian needs rates written as polynomials in n, unlike {process}.")


def _polynomials(process: Process) -> Mapping[int, Sequence[float | Fraction]]:
    """By step, the coefficients of its rate in powers of n."""
    if process.linear and process.polynomials:
        return process.polynomials
    if rates := quadratic(process):  # it keeps a small mu2, which the float mu2 - c does not
        return {
            +1: (rates.immigration, rates.mu1),
            -1: (0, rates.mu2 - rates.c, rates.c),
            -2: (0, -rates.lam, rates.lam),
        }
    written = {step: rate.coefficients for step, rate in process.jumps.items() if rate.coefficients}
    if len(written) == len(process.jumps):
        return written
    raise _no_polynomials(process)


def _check_edges(process: Process, step: int, rate: Sequence[float | Fraction]) -> None:
    """A jump out of 0..max_state has the rate zero by definition, so its polynomial must too."""
    top, coefficients = process.max_state, np.array(rate, dtype=float)
    edge = range(-step) if step < 0 or top is None else range(max(top - step + 1, 0), top + 1)
    value, size = Polynomial(coefficients), Polynomial(np.abs(coefficients))
    n = next((n for n in edge if abs(value(n)) > VANISHES * size(n)), None)
    if n is None:
        return
    name = jump_name(step)
    if step > 0:
        raise InputError(
            f"max_state: {top} cuts the {name} rate off, so the rate is not a polynomial "
            "and has no Liouvillian. Leave max_state out."
        )
    factor = {-1: "n", -2: "n*(n - 1)"}.get(step, f"n*(n - 1)*...*(n - {-step - 1})")
    raise InputError(
        f"{name}: the formula gives {value(n):g} at n = {n}, where the rate is zero by definition,"
        f" so the rate is not a polynomial and has no Liouvillian. Give it a factor {factor}."
    )
