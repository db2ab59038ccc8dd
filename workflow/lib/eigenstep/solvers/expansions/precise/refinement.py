"""The lowest eigenpairs of a symmetric band matrix, to the precision of its decimal entries.

Newton's method: the residual r of a vector is found in decimals, and the correction
-Σ_l u_l (u_l·r)/(E_l - E) in floats, from LAPACK's eigenpairs. Each step gains some twelve digits.
"""

import decimal
from decimal import Decimal

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats
from eigenstep.lazy import linalg
from eigenstep.solvers.expansions.precise.decimals import (
    Bands,
    Decimals,
    decimals,
    floats,
    precision,
    product,
)

# Of the norm. Two modes this close, one in each well of the potential, are told apart in decimals.
_CLOSE = 1e-9
_LEAST_GAIN = 4  # digits a step, which holds for all that are further apart
_NOISY_DIGITS = 3  # the last ones of a residual
_FLOAT_DIGITS = 17


def eigenpairs(bands: Bands) -> tuple[Floats, Floats]:
    """All of them in floats, lowest first, with a row for each vector."""
    packed = np.array([np.append(floats(band), np.zeros(k)) for k, band in enumerate(bands)])
    energies, vectors = linalg.eig_banded(packed, lower=True)
    return energies, np.ascontiguousarray(vectors.T)


def refined(bands: Bands, count: int) -> tuple[Decimals, Decimals]:
    """The lowest `count` in decimals."""
    digits = decimal.getcontext().prec
    rough, basis = eigenpairs(bands)
    norm = np.abs(rough).max()
    apart = np.abs(rough[:, None] - rough) > _CLOSE * norm
    pairs = np.flatnonzero(~apart.diagonal(1)[:count]).tolist()
    vectors = decimals(basis[: count + (count - 1 in pairs)])
    goal = Decimal(norm).scaleb(_NOISY_DIGITS - digits)
    for _ in range(digits // _LEAST_GAIN):
        for k in pairs:
            vectors[k : k + 2] = _separated(bands, *vectors[k : k + 2])
        images, squares = product(bands, vectors), (vectors * vectors).sum(axis=1)
        energies = (vectors * images).sum(axis=1) / squares
        residuals = images - energies[:, None] * vectors
        size = np.abs(residuals).max()
        if size <= goal:
            return energies[:count], (vectors / np.sqrt(squares)[:, None])[:count]
        gaps = np.where(apart[: energies.size], rough - floats(energies)[:, None], np.inf)
        with precision(_FLOAT_DIGITS):  # short numbers convert faster
            step = decimals((floats(residuals / size) @ basis.T / gaps) @ basis) * size
        vectors -= step
    raise AccuracyError(
        "spectral: cancellation is to blame, since three modes lie too close to be told apart. Use"
        " method master."
    )


def _separated(bands: Bands, u: Decimals, v: Decimals) -> Decimals:
    """The two eigenvectors within the plane of u and v, the lower first: one Jacobi rotation."""
    u = u / np.sqrt(u @ u)
    v = v - (u @ v) * u
    v = v / np.sqrt(v @ v)
    image = product(bands, v)
    coupling, half_gap = u @ image, (v @ image - u @ product(bands, u)) / 2
    if half_gap < 0:
        u, v, half_gap = v, u, -half_gap
    tangent = coupling and coupling / (half_gap + np.sqrt(half_gap**2 + coupling**2))
    return np.array([u - tangent * v, v + tangent * u])
