"""The lowest eigenpairs of a symmetric matrix, in as many digits as its decimal entries have.

Newton's method: the residual r of a vector is found exactly, and the correction
-Σ_l u_l (u_l·r)/(E_l - E) in floats, from LAPACK's eigenpairs. Each step gains some ten digits.
The vectors are held in fixed point, as Python's integers, and grow by the digits that they gain.
That is several times faster than decimals.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.solvers.expansions.precise.decimals import Bands, Decimals, product

Wholes = NDArray[Any]  # Python's integers, in units of a power of 2 that the context gives

_LEAST_GAIN = 12  # bits a step, which holds for all modes that are not `close`
_STEP_BITS = 56  # of a correction, which a float and an int64 both hold
_GUARD_BITS = 40  # of the matrix, since its rounding is divided by the gaps between eigenvalues


@dataclass(frozen=True)
class Matrix:
    """Its bands, plus a[m] b[n] at (m, n) and (n, m) for m ≤ n if there is an `outer` (a, b)."""

    bands: Bands
    outer: tuple[Decimals, Decimals] | None = None


@dataclass(frozen=True)
class Rough:
    """Eigenpairs in floats, lowest first, with a row for each vector."""

    energies: Floats
    vectors: Floats
    close: float = 0.0  # floats cannot tell two modes apart whose energies are within this


def refined(
    matrix: Matrix, rough: Rough, digits: Floats, start: Rough | None = None
) -> tuple[Decimals, Decimals]:
    """The lowest energies and unit vectors, each to its number of `digits` after the point.

    `rough` holds all the eigenpairs. Newton's method sets out from `start`, or else from those.
    """
    apart = np.abs(rough.energies[:, None] - rough.energies) > rough.close
    pairs = np.flatnonzero(~apart.diagonal(1)[: digits.size])
    goals = np.append(digits, [digits[-1]] * (digits.size - 1 in pairs)) * math.log2(10)
    energies, vectors = _newton(matrix, rough, apart, pairs, start or rough, goals)
    for k in pairs.tolist():
        energies[k : k + 2], vectors[k : k + 2] = _separated(matrix.bands, *vectors[k : k + 2])
    return energies[: digits.size], vectors[: digits.size]


def _newton(
    matrix: Matrix,
    rough: Rough,
    apart: NDArray[np.bool_],
    pairs: NDArray[np.intp],
    start: Rough,
    goals: Floats,
) -> tuple[Decimals, Decimals]:
    """Modes k and k + 1 of the `pairs` only come to span the right plane, in which they mix."""
    count, bits, first = goals.size, _STEP_BITS, start.vectors[: goals.size]
    exact = _Fixed(matrix, int(goals.max()) + 2 * _STEP_BITS)
    vectors, energies = _wholes(first, bits), _wholes(start.energies[:count], bits)
    mixed, partners = np.append(pairs, pairs + 1), np.append(pairs + 1, pairs)
    couplings = _wholes(np.zeros(mixed.size), bits)
    values, units = np.empty(count, dtype=object), np.empty(first.shape, dtype=object)
    for _ in range(2 + int(goals.max()) // _LEAST_GAIN):
        scale = bits + _STEP_BITS + exact.guard
        image = exact.shifted_product(energies << (scale - bits), vectors, scale)
        image[mixed] -= (couplings << (scale - bits))[:, None] * vectors[partners]
        # From here on floats are in units of 2^-(bits + _STEP_BITS).
        residuals = (image >> (scale - _STEP_BITS)).astype(float)
        gaps = np.where(apart[:count], rough.energies - rough.energies[:count, None], np.inf)
        steps = (residuals @ rough.vectors.T / gaps) @ rough.vectors
        rises = np.einsum("km,km->k", residuals, first[:count])
        sizes = np.maximum(
            np.abs(steps).max(axis=1), np.abs(rises) / (1 + np.abs(rough.energies[:count]))
        )
        known = bits + _STEP_BITS - np.log2(np.maximum(sizes, 1))
        if not known.min() > _LEAST_GAIN:
            break

        more = max(int(known.min()) + _STEP_BITS - bits, 0)
        bits, shift = bits + more, more - _STEP_BITS
        vectors = (vectors << more) - _wholes(steps, shift)
        energies = (energies << more) + _wholes(rises, shift)
        drifts = np.einsum("km,km->k", residuals[mixed], first[partners])
        couplings = (couplings << more) + _wholes(drifts, shift)

        # The fast modes need the fewest digits, so the work shrinks from the top.
        left = np.flatnonzero(np.minimum(known + _LEAST_GAIN, bits) < goals[:count])
        keep = int(np.append(left, mixed).max()) + 1 if left.size else 0
        values[keep:count] = energies[keep:] / Decimal(2) ** bits
        units[keep:count] = _normalised(vectors[keep:])
        if not (count := keep):
            return values, units
        vectors, energies = vectors[:keep], energies[:keep]
    raise AccuracyError(
        "spectral: its eigenpairs cannot be refined to the digits that cancellation takes, since"
        " floats do not tell the modes apart. Use method auto."
    )


class _Fixed:
    """The matrix in fixed point."""

    def __init__(self, matrix: Matrix, bits: int) -> None:
        outer = matrix.outer or ()
        # Each factor of the outer product magnifies the rounding of the other.
        largest = max((int(np.abs(factor).max()) for factor in outer), default=0)
        self.guard = _GUARD_BITS + largest.bit_length()
        self._bits = bits + self.guard
        whole, unit = np.frompyfunc(int, 1, 1), Decimal(2) ** self._bits
        self._bands, self._outer = (
            [whole(x * unit) for x in part] for part in (matrix.bands, outer)
        )

    def shifted_product(self, energies: Wholes, vectors: Wholes, bits: int) -> Wholes:
        """(matrix - energy) times each vector, with both in units of 2^-bits."""
        diagonal, *rest = (self._at(band, bits) for band in self._bands)
        result = product([diagonal - energies[:, None], *rest], vectors)
        if self._outer:
            a, b = (self._at(factor, bits) for factor in self._outer)
            far = a * np.cumsum((b * vectors)[:, ::-1], axis=1)[:, ::-1]
            far[:, 1:] += b[1:] * np.cumsum(a[:-1] * vectors[:, :-1], axis=1)
            result += far >> bits
        return result

    def _at(self, entries: Wholes, bits: int) -> Wholes:
        return (
            entries >> (self._bits - bits) if bits <= self._bits else entries << (bits - self._bits)
        )


def _wholes(values: Floats, bits: int) -> Wholes:
    scaled = np.ldexp(values, bits)
    if np.abs(scaled).max(initial=0) < 2**62:
        return scaled.astype(np.int64).astype(object)
    return np.asarray(np.frompyfunc(int, 1, 1)(scaled))


def _normalised(vectors: Wholes) -> Decimals:
    lengths = [1 / Decimal(square).sqrt() for square in (vectors * vectors).sum(axis=1)]
    return vectors * np.array(lengths, dtype=object)[:, None]


def _separated(bands: Bands, u: Decimals, v: Decimals) -> tuple[Decimals, Decimals]:
    """The two eigenpairs within the plane of u and v, the lower first: one Jacobi rotation."""
    v = v - (u @ v) * u
    v = v / np.sqrt(v @ v)
    image = product(bands, v)
    coupling, low, high = u @ image, u @ product(bands, u), v @ image
    if high < low:
        u, v, low, high = v, u, high, low
    half_gap = (high - low) / 2
    tangent = coupling and coupling / (half_gap + np.sqrt(half_gap**2 + coupling**2))
    vectors = np.array([u - tangent * v, v + tangent * u]) / np.sqrt(1 + tangent**2)
    return np.array([low - tangent * coupling, high + tangent * coupling]), vectors
