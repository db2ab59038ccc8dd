"""A generator as a band matrix, and its LU factors: by LAPACK, or by GTH elimination."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from eigenstep import limits
from eigenstep.errors import AccuracyError
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import blas, lapack


@dataclass(frozen=True)
class Factors:
    """loss - A = LU, in LAPACK's band storage. L has ones on its diagonal."""

    lower: Floats
    upper: Floats

    def solve(self, v: Floats) -> Floats:
        triangular = blas.ztbsv if self.upper.dtype.kind == "c" else blas.dtbsv
        x = triangular(len(self.lower) - 1, self.lower, v, lower=1, diag=1)
        return triangular(len(self.upper) - 1, self.upper, x, overwrite_x=1)

    def solve_transposed(self, v: Floats) -> Floats:
        x = blas.dtbsv(len(self.upper) - 1, self.upper, v, trans=1)
        return blas.dtbsv(len(self.lower) - 1, self.lower, x, lower=1, trans=1, diag=1)

    def scaled(self, bits: Integers) -> "Factors":
        """For vectors whose entry j is in units of 2^bits[j]."""
        lower, upper = self.lower.copy(order="F"), self.upper.copy(order="F")
        for k in range(1, len(lower)):
            lower[k, :-k] = _ldexp(lower[k, :-k], bits[:-k] - bits[k:])
        for k in range(1, len(upper)):
            upper[-1 - k, k:] = _ldexp(upper[-1 - k, k:], bits[k:] - bits[:-k])
        return Factors(lower, upper)


def _ldexp(x: NDArray[Any], bits: Integers) -> NDArray[Any]:
    real = np.ldexp(x.real, bits)
    return real + 1j * np.ldexp(x.imag, bits) if x.dtype.kind == "c" else real


def empty_moves(leading: tuple[int, ...], down: int, up: int, size: int) -> Floats:
    if math.prod(leading) * (down + up + 1) * (size - 1) > limits.BAND:
        raise too_wide(down + up, size - 1)
    return np.zeros((*leading, down + up + 1, size))


def too_wide(band: int, states: int) -> AccuracyError:
    return AccuracyError(
        f"jumps that span {band:,} states, on {states:,} states at once, are past the limit of"
        f" {limits.BAND:.0e} entries in a band. Scale the population or the steps down, or use"
        " method gillespie."
    )


@dataclass(frozen=True)
class Band:
    """moves[..., down + k, j] is the rate from j to j + k. None leaves the range of j."""

    moves: Floats
    down: int
    leak: Floats | float = 0.0

    @property
    def up(self) -> int:
        return self.moves.shape[-2] - 1 - self.down

    @cached_property
    def outflow(self) -> Floats:
        return self.moves.sum(axis=-2)

    def apply(self, p: Floats) -> Floats:
        """A p, as differences of the net flux across each cut, so that rounding loses nothing."""
        size = self.moves.shape[-1]
        # From j - 1 and below, to j and above.
        across = np.zeros((*self.moves.shape[:-2], size + 1))
        for sign, longest in ((1, self.up), (-1, self.down)):
            going = np.zeros(across[..., 1:].shape)  # at least k states
            for k in range(longest, 0, -1):
                going += self.moves[..., self.down + sign * k, :] * p
                if sign > 0:
                    across[..., k:] += going[..., : size + 1 - k]
                else:
                    across[..., : size + 1 - k] -= going[..., k - 1 :]
        return across[..., :-1] - across[..., 1:] - self.leak * p

    def factorised(self, loss: Floats) -> Factors | None:
        """By LAPACK, whose subtractions change `loss` by the rounding of the largest rate."""
        up, down = self.up, self.down
        matrix = np.zeros((2 * up + down + 1, loss.size), order="F")
        np.negative(self.moves, out=matrix[up:])
        matrix[up + down] = self.outflow + self.leak + loss
        matrix, order, _ = lapack.dgbtrf(matrix, up, down, overwrite_ab=1)
        if (order != np.arange(loss.size)).any():
            return None  # rounding has upset the dominance of the diagonal
        parts = matrix[up + down :], matrix[up : up + down + 1]
        return Factors(*map(np.asfortranarray, parts))

    @np.errstate(all="ignore")
    def eliminated(self, loss: NDArray[Any]) -> Factors:
        """By GTH elimination (Grassmann, Taksar and Heyman): each pivot is a sum of rates.

        Eliminating a state sends the jumps that led to it on to where it leads. The numbers may be
        floats, complex for a shift along the imaginary axis, or decimals.
        """
        loss = loss + self.leak
        up, down, size = self.up, self.down, loss.size
        width = up + down + 1
        store = np.zeros((size + width, width), loss.dtype)
        store[:size] = self.moves.T
        # rate[j, i], from j to i, as a view; only entries inside the band are touched.
        strides = store.itemsize * (width - 1), store.itemsize
        rate = as_strided(store.ravel()[down:], (size + down, size + up), strides)
        loss, pivots = np.append(loss, np.zeros(down, loss.dtype)), np.empty_like(loss)
        for j in range(size):
            onwards = rate[j, j + 1 : j + 1 + up]
            pivots[j] = pivot = loss[j] + onwards.sum()
            onwards /= pivot
            above = slice(j + 1, j + 1 + down)
            inwards = rate[above, j]
            rate[above, j + 1 : j + 1 + up] += inwards[:, None] * onwards
            loss[above] += inwards * (loss[j] / pivot)
        matrix = -store[:size].T
        matrix[down] = pivots
        return Factors(np.asfortranarray(matrix[down:]), np.asfortranarray(matrix[: down + 1]))
