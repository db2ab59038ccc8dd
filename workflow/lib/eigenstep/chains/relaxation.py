"""The spectral gap of an irreducible chain: the least real part of a non-zero eigenvalue of -A.

Arnoldi's method on (-A - z)^-1 finds the eigenvalues nearest to z. With longer jumps they are
complex, and the one nearest to 0 need not be the slowest: a cycle of slow filling and fast emptying
gives a pair far up the imaginary axis. So z moves up that axis, until the discs that have been
searched cover every place where a slower eigenvalue could be.

An eigenvalue x + iy of a chain of N states, whose largest outflow is Λ, has y² ≤ 2Λx (Gershgorin)
and |y| ≤ x cot(π/N) (Dmitriev and Dynkin).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigenstep.chains.chain import SparseChain
from eigenstep.chains.modes import wide_balance
from eigenstep.chains.tridiagonal import Solver
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.tolerances import AGREEMENT

_REFOUND = 1e-5  # the same, between a rate that was only located and its converged value
_KRYLOV = (30, 120)  # sizes of the space in which eigenvalues are looked for
_WARM_UP = 2  # solves that rid a random vector of its fast modes
# Residuals, relative to the largest eigenvalue of the inverse.
_CONVERGED, _LOCATED = 1e-13, 1e-9
_NEAR_THE_TOP = 1e-3  # eigenvalues of the inverse further down may be noise, or be missed
_UNMISSABLE = 1e6  # an eigenvector that the solves amplify this much more than the rest is found
_MOST_SHIFTS = 100


@dataclass(frozen=True)
class _Disc:
    """What one run of Arnoldi's method shows of the eigenvalues around its shift."""

    located: NDArray[np.complex128]  # all those within `radius`, and perhaps more
    converged: NDArray[np.complex128]  # those that have all their digits
    radius: float


class _Spectrum:
    """Each state is scaled by the root of its stationary weight.

    That makes a process in detailed balance symmetric, and keeps the eigenvalues of others
    well-conditioned however large the population. All vectors sum to 0, which leaves out the
    eigenvalue 0.
    """

    def __init__(self, chain: SparseChain) -> None:
        self._chain, self._timed = chain, chain.timed
        mantissas, bits = wide_balance(chain)
        self._roots = bits // 2
        self._ones = np.ldexp(1.0, self._roots)
        self._law = np.ldexp(mantissas, bits - self._roots) * self._timed
        self._law /= self._ones @ self._law
        self._random = np.random.default_rng(0)
        self._states = int(self._timed.sum())

    def highest(self, rate: float) -> float:
        """No eigenvalue whose real part is below `rate` has a larger imaginary part."""
        outflow = self._chain.outflow[self._timed].max()
        return min(math.sqrt(2 * outflow) * math.sqrt(rate), rate * self._states / math.pi)

    def inverse(self, height: float) -> Solver:
        """Of -A - i height. At 0 that is singular, and the likeliest state is held fixed."""
        free = np.arange(self._chain.size)
        if not height:
            free = np.delete(free, np.argmax(self._ones * self._law))
        factors = self._chain.factors(-1j * height) if height else self._chain.part(free).factors()
        factors = factors.scaled(self._roots[free])

        def solve(v: Floats) -> Floats:
            x = np.zeros(v.size, factors.upper.dtype)
            x[free] = factors.solve(v[free])
            return self._balanced(x)

        return solve

    def around(self, height: float, inverse: Solver, size: int) -> _Disc:
        start = self._balanced(self._random.random(self._chain.size))
        values, residuals = _arnoldi(inverse, start, min(size, self._states - 1))
        order = np.argsort(-np.abs(values))
        values, residuals = values[order], residuals[order] / abs(values[order[0]])
        distances, eigenvalues = 1 / np.abs(values), 1j * height + 1 / values
        horizon = distances[0] / _NEAR_THE_TOP
        located = (residuals <= _LOCATED) & (distances < horizon)
        # They converge from the nearest outwards, so none is missing before the first that has not.
        known = int(np.argmin(np.append(located, False)))
        unknown = np.append(distances, np.inf)[known] / _UNMISSABLE ** (1 / size)
        radius = min(max([*distances[:known], unknown]), horizon)
        return _Disc(eigenvalues[located], eigenvalues[located & (residuals <= _CONVERGED)], radius)

    def _balanced(self, x: Floats) -> Floats:
        x = x * self._timed
        return x - self._law * (self._ones @ x)


@np.errstate(all="ignore")
def relaxation_rate(chain: SparseChain) -> float:
    """0 if it is below the range of a float."""
    spectrum = _Spectrum(chain)
    try:
        nearest, radius = _converged(spectrum, 0)
        slowest = _slowest(spectrum, nearest, radius)
        if slowest == nearest:
            return nearest.real
        again, radius = _converged(spectrum, abs(slowest.imag))
    except OverflowError:
        return 0.0
    if max(abs(again.real - slowest.real), slowest.real - radius) > _REFOUND * slowest.real:
        raise _uncertain()
    return again.real


def _converged(spectrum: _Spectrum, height: float) -> tuple[complex, float]:
    """The slowest eigenvalue near i height on which two runs agree, and the radius searched."""
    inverse = spectrum.inverse(height)
    for size in _KRYLOV:
        discs = [spectrum.around(height, inverse, size) for _ in range(2)]
        first, second = (min(disc.converged, key=np.real, default=math.nan) for disc in discs)
        if abs(first.real - second.real) <= AGREEMENT * first.real:
            slower = [
                abs(value - 1j * height)
                for value in discs[0].located
                if value.real < first.real * (1 - AGREEMENT)
            ]
            return complex(first), min([discs[0].radius, *(0.99 * size for size in slower)])
    raise _uncertain()


def _slowest(spectrum: _Spectrum, slowest: complex, radius: float) -> complex:
    """`slowest` is the slowest eigenvalue within `radius` of 0."""

    def cleared(radius: float) -> float:
        """How far along the imaginary axis a disc reaches, at every slower real part."""
        ratio = slowest.real / radius
        return radius * math.sqrt(1 - ratio**2) if 0 < ratio < 1 else 0

    gaps, shifts = [(cleared(radius), math.inf)], 0
    while gaps:
        low, high = gaps.pop()
        if low >= (high := min(high, spectrum.highest(slowest.real))):
            continue
        # Above a real spectrum, a disc is a good half as wide as its centre is high.
        height = min((low + high) / 2, max(2.4 * low, 2 * slowest.real))
        inverse = spectrum.inverse(height)
        for size in _KRYLOV:
            disc = spectrum.around(height, inverse, size)
            slower = disc.located[disc.located.real < slowest.real * (1 - AGREEMENT)]
            slowest = complex(min(slower, key=np.real, default=slowest))
            if half := cleared(disc.radius):
                break
        if not half or (shifts := shifts + 1) > _MOST_SHIFTS:
            raise _uncertain()
        gaps += [(height + half, high), (low, height - half)]
    return slowest


def _uncertain() -> AccuracyError:
    return AccuracyError(
        "the decay rate is ill-conditioned: its slowest modes cannot be told apart in floats. Use a"
        " smaller system."
    )


def _arnoldi(inverse: Solver, v: Floats, size: int) -> tuple[NDArray[np.complex128], Floats]:
    """The Ritz values and their residuals."""
    for _ in range(_WARM_UP):
        v = inverse(v / np.abs(v).max())
        if not np.isfinite(v).all():
            raise OverflowError
    scale = np.abs(v).max()
    basis, small = np.zeros((size + 1, v.size), v.dtype), np.zeros((size + 1, size), v.dtype)
    basis[0] = v / scale / np.linalg.norm(v / scale)
    for k in range(size):
        w = inverse(basis[k]) / scale
        for _ in range(2):  # once more, to stay orthogonal
            overlaps = (basis[: k + 1] @ w.conj()).conj()
            w -= overlaps @ basis[: k + 1]
            small[: k + 1, k] += overlaps
        small[k + 1, k] = np.linalg.norm(w)
        if abs(small[k + 1, k]) < 1e-14 * np.abs(small).max():
            break
        basis[k + 1] = w / small[k + 1, k]
    values, vectors = np.linalg.eig(small[: k + 1, : k + 1])
    return values.astype(complex) * scale, np.abs(small[k + 1, k] * vectors[-1]) * scale
