"""The basis e_m(s) = (1 - s) P_m^(2, N0-1)(2s - 1), orthonormal under N0 s^(N0-1) on [0, 1]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstep.inputs import Floats
from eigenstep.lazy import lapack


def position(N0: float, size: int, alpha: int = 2) -> tuple[Floats, Floats]:
    """Diagonal and off-diagonal of s, in polynomials orthonormal under s^(N0-1) (1 - s)^alpha."""
    m = np.arange(size, dtype=float)
    up = (m + N0) / (2 * m + alpha + N0) * (m + alpha + N0) / (2 * m + alpha + 1 + N0)
    m = m[1:]
    down = m * (m + alpha) / (2 * m + alpha - 1 + N0) / (2 * m + alpha + N0)
    return up + np.append(0, down), np.sqrt(up[:-1] * down)


def stiffness(N0: float, size: int) -> Floats:
    """∫ N0 s^N0 e_m' e_n' ds.

    Integrating by parts leaves a boundary term, a product a_m b_n for m <= n.
    """
    m = np.arange(size, dtype=float)
    products = np.outer(*stiffness_factors(N0, m))
    return np.where(m[:, None] <= m, products, products.T)


def stiffness_factors(N0: Any, m: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """a_m and b_m, in floats or in decimals."""
    norms = _norms(N0, m)
    a = (2 * m * (m + N0 + 2) / 3 + N0) * (m + 1) * (m + 2) / 2 / norms
    return a, N0 / (m + N0) / (m + N0 + 1) / norms


def at_origin(N0: float, size: int) -> Floats:
    m = np.arange(size, dtype=float)
    return np.append(1, np.cumprod(-(m[:-1] + N0) / m[1:])) / _norms(N0, m)


def values(N0: float, size: int, s: Floats) -> Floats:
    """e_m(s), of shape (size, len(s))."""
    return recurrence(*position(N0, size), s, (1 - s) / _norms(N0, np.zeros(1)))


def quadrature(N0: float, size: int) -> tuple[Floats, Floats]:
    """Gauss nodes and weights. Weights from the recurrence stay accurate where they are tiny."""
    diagonal, off = position(N0, size, alpha=0)
    nodes = lapack.dsterf(diagonal, off)[0]
    polynomials = recurrence(diagonal, off, nodes, np.ones(size))
    return nodes, 1 / np.einsum("mq,mq->q", polynomials, polynomials)


def _norms(N0: float, m: Floats) -> Floats:
    return np.sqrt(N0 / (m + N0) * (m + 1) * (m + 2) / (2 * m + N0 + 2) / (m + N0 + 1))


def recurrence(diagonal: Floats, off: Floats, s: Floats, first: Floats) -> Floats:
    """The orthonormal polynomials of this matrix of s, times `first`."""
    table = np.empty((diagonal.size, s.size))
    table[0] = first
    table[1:] = (s - diagonal[:-1, None]) / off[:, None]
    rows = list(table)
    rows[1] *= first
    for before, last, row, back in zip(
        rows, rows[1:], rows[2:], (off[:-1] / off[1:]).tolist(), strict=False
    ):
        row *= last
        row -= back * before
    return table
