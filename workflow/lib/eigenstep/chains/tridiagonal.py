"""The fast path for a chain with steps of ±1: solves and eigenvalues that lose no small rate."""

from collections.abc import Callable

import numpy as np

from eigenstep.inputs import Floats
from eigenstep.lazy import lapack, linalg
from eigenstep.tolerances import EPSILON

Solver = Callable[[Floats], Floats]
_SMALL = 1500  # states; below this a sequential solve beats halving


def resolvent(birth: Floats, death: Floats, shift: float, slack: float = 0) -> Solver:
    """The map v -> (shift - A)^-1 v, on three or more states. Steps out of either end are lost.

    Ordinary elimination subtracts numbers the size of the rates, and so forgets a shift or a decay
    rate below rounding. It is used only if it changes the shift by less than the fraction `slack`.
    Otherwise the shift is taken as a rate of loss, and every pivot as a sum of rates, as in GTH
    elimination.
    """
    if birth.size <= _SMALL and EPSILON * (total := birth + death).max() < slack * shift:
        factors = lapack.dgttrf(-birth[:-1], total + shift, -death[1:], 1, 1, 1)[:-1]
        return lambda v: lapack.dgttrs(*factors, v)[0]
    birth, death, loss = birth.copy(), death.copy(), np.full(birth.size, shift)
    loss[0] += death[0]
    loss[-1] += birth[-1]
    birth[-1] = death[0] = 0
    return _halved(birth, death, loss)


def _halved(birth: Floats, death: Floats, loss: Floats) -> Solver:
    """Cyclic reduction: watched only on its even states, the chain is again a one-step chain."""
    if birth.size <= _SMALL:
        return _sequential(birth, death, loss)
    stay = 1 / (birth[1::2] + death[1::2] + loss[1::2])
    up, down, lost = birth[1::2] * stay, death[1::2] * stay, loss[1::2] * stay
    births, deaths, losses = birth[::2].copy(), death[::2].copy(), loss[::2].copy()
    odd, links = stay.size, births.size - 1
    from_below, from_above, up = births[:odd] * stay, deaths[1:] * stay[:links], up[:links]
    losses[:odd] += births[:odd] * lost
    losses[1:] += deaths[1:] * lost[:links]
    births[:links] *= up
    births[-1] = 0
    deaths[1:] *= down[:links]
    solve_even = _halved(births, deaths, losses)

    def solve(v: Floats) -> Floats:
        even, between = v[::2].copy(), v[1::2].copy()
        even[:odd] += down * between
        even[1:] += up * between[:links]
        even = solve_even(even)
        between *= stay
        between += from_below * even[:odd]
        between[:links] += from_above * even[1:]
        result = np.empty(v.size)
        result[::2], result[1::2] = even, between
        return result

    return solve


def _sequential(birth: Floats, death: Floats, loss: Floats) -> Solver:
    """The pivots are birth_n + s_n, with s_n = loss_n + death_n s_(n-1)/pivot_(n-1)."""
    s = float(loss[0])
    leaks = [s]
    for b, d, k in zip(birth.tolist(), death[1:].tolist(), loss[1:].tolist(), strict=False):
        s = k + d * (s / (b + s))
        leaks.append(s)
    pivots = birth + np.array(leaks)
    lower, upper = -birth[:-1] / pivots[:-1], -death[1:]
    fill, order = np.zeros(birth.size - 2), np.arange(1, birth.size + 1, dtype=np.int32)
    return lambda v: lapack.dgttrs(lower, pivots, upper, fill, order, v)[0]


def decay_rates(birth: Floats, death: Floats, first: int, last: int) -> Floats:
    """Eigenvalues `first` to `last` of -A, smallest first, each to full relative accuracy.

    -A is similar to BᵀB with B bidiagonal. The singular values of B are eigenvalues of the matrix
    with zero diagonal and off-diagonals √death_0, √birth_0, √death_1, ..., on which bisection
    keeps relative accuracy however small they are.
    """
    scale = max(birth.max(), death.max())
    links = np.sqrt(np.column_stack([death, birth]).ravel() / scale)
    roots = linalg.eigvalsh_tridiagonal(
        np.zeros(links.size + 1),
        links,
        select="i",
        select_range=(birth.size + 1 + first, birth.size + 1 + last),
        tol=max(1e-165 / np.sqrt(max(scale, 1)), 1e-305),  # resolves a rate of 1e-300
        lapack_driver="stebz",
    )
    return np.asarray((roots * np.sqrt(scale)) ** 2)
