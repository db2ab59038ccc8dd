"""The chain of a network over one time step, as constant chains times polynomials in time.

A propensity that is a sum of products f(t) g(counts) needs its g only once for each set of states.
Any other is sampled at every state, and gives one chain for each power of time.
"""

import functools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from eigenstep.chains.shifted import ShiftedChain
from eigenstep.inputs import Floats, Integers
from eigenstep.processes.faults import is_faulty
from eigenstep.processes.formulas.tree import TIME, Tree, evaluate, variables
from eigenstep.processes.formulas.walk import Node, fold
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.tolerances import EPSILON
from eigenstep.truncation.networks.restriction import restricted
from eigenstep.truncation.networks.state_set import StateSet

Products = list[tuple[Tree, Tree]]  # each a formula in time, and one in the counts

_POINTS = 14
_NODES = (chebyshev.chebpts1(_POINTS) + 1) / 2
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _POINTS - 1))
_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, _POINTS - 1 - k))
        for k in range(_POINTS)
    ]
).T
_RESOLVED = 1e-13  # the last Chebyshev coefficients of a rate, as a share of its largest value
_NOISE = 2 * EPSILON  # the same share, for a coefficient that is left out
_INSIDE = np.linspace(0, 1, 33).clip(1e-4, 1 - 1e-4)  # at which rates are checked
_LOOKS = np.linspace(0, 1, 5)[:, None] ** np.arange(_POINTS)
_DIPPING = 1e-12  # a rate may be negative by this share of its terms, for rounding
_MOST_PRODUCTS = 8


@dataclass(frozen=True)
class Driven:
    """The generator is Σ factors[q, j] τ^j parts[q], for τ from 0 to 1. Part 0 is constant."""

    parts: list[ShiftedChain]
    factors: Floats
    faults: Integers  # states at which a propensity is negative or not finite
    roughness: float = 0.0  # above 1, the polynomials do not follow the rates
    blur: Floats | float = 0.0  # by state, the error of its total rate

    def highest(self, values: list[Floats]) -> Floats:
        """Over the step, given the value by state of each part."""
        if len(values) == 1:
            return values[0]
        return np.asarray((_LOOKS[:, : self.factors.shape[1]] @ self.factors.T @ values).max(0))

    @functools.cached_property
    def total(self) -> Floats:
        return np.abs(self.highest([part.total for part in self.parts]))

    @property
    def leak(self) -> Floats:
        return np.abs(self.highest([part.leak for part in self.parts]))


class DrivenChains:
    """On one set of states."""

    def __init__(self, lattice: Lattice, states: StateSet) -> None:
        self._lattice, self._states = lattice, states
        self._built: dict[object, tuple[ShiftedChain, Integers]] = {}
        self._counts = functools.cache(lambda: lattice.named(lattice.counts(states.points())))

    @np.errstate(all="ignore")
    def over(self, trees: list[Tree], start: float, duration: float, negligible: float) -> Driven:
        """Given the propensity of each reaction, smooth over the step.

        A term that moves no more than the `negligible` probability is left out, and counts as blur.
        """
        terms: dict[Tree, list[tuple[int, Tree]]] = defaultdict(list)
        steady, moving, others = list[tuple[int, Tree]](), {}, []
        for index, tree in enumerate(trees):
            if "t" not in variables(tree):
                steady.append((index, tree))
            elif products := _products(tree):
                moving[index] = products
                for in_time, in_counts in products:
                    terms[in_time].append((index, in_counts))
            else:
                others.append(index)
        wanted = [(tuple(steady), True), *((tuple(each), False) for each in terms.values())]
        self._built = {key: self._built[key] for key in wanted if key in self._built}
        for key in wanted:
            self._built[key] = self._built.get(key) or self._chain(*key)
        parts, faults = map(list, zip(*(self._built[key] for key in wanted), strict=True))
        if not terms and not others:
            return Driven(parts, np.ones((1, 1)), faults[0])

        times, factors = start + duration * _NODES, [np.eye(1, _POINTS)[0]]
        roughness, blur, seen = 0.0, np.zeros(self._states.size), {}
        for in_time, part in zip(terms, parts[1:], strict=True):
            samples = evaluate(in_time, {"t": np.append(times, start + duration * _INSIDE)})
            seen[in_time], sizes = samples[_POINTS:], np.abs(part.total)
            powers, rough, tail = _fitted(samples[:_POINTS, None], start, duration)
            if (most := 2 * np.abs(samples).max()) * sizes.max() * duration < negligible:
                powers, rough, tail = 0 * powers, 0, most
            factors.append(powers[:, 0])
            roughness, blur = max(roughness, rough), blur + tail * sizes
        faults += [self._negative(index, each, seen) for index, each in moving.items()]
        for index in others:
            samples = self._sampled(index, trees[index], times)
            faults.append(np.flatnonzero(is_faulty(samples).any(axis=0)))
            samples[:, faults[-1]] = 0
            powers, rough, tail = _fitted(samples, start, duration)
            roughness, blur = max(roughness, rough), blur + tail
            steps = self._lattice.steps[self._lattice.jump_of[[index]]]
            for power in np.flatnonzero(powers.any(axis=1)):
                parts.append(
                    ShiftedChain.of(self._states.keys, self._states.shifts(steps), powers[[power]])
                )
                factors.append(np.eye(_POINTS)[power])
        table = np.nan_to_num(np.array(factors), posinf=0, neginf=0)
        table = table[:, : np.flatnonzero(table.any(axis=0))[-1] + 1].copy()
        return Driven(parts, table, np.concatenate(faults), roughness, blur)

    def _chain(
        self, terms: tuple[tuple[int, Tree], ...], is_whole: bool
    ) -> tuple[ShiftedChain, Integers]:
        """Of these formulas, each of a reaction. Whole propensities must not be negative."""
        lattice = self._lattice
        jumps = np.unique(lattice.jump_of[[index for index, _ in terms]]).astype(np.int64)
        return restricted(
            self._states,
            lattice.steps[jumps],
            lambda points: lattice.table(points, terms, jumps, is_whole),
        )

    def _sampled(self, index: int, tree: Tree, times: Floats) -> Floats:
        reaction, counts = self._lattice.network.reactions[index], self._counts()
        return np.array([reaction.gated(tree, {**counts, "t": np.array(t)}) for t in times])

    def _negative(self, index: int, products: Products, seen: dict[Tree, Floats]) -> Integers:
        """The states at which a reaction's propensity is negative, or not finite, in the step."""
        reaction = self._lattice.network.reactions[index]
        f = np.array([seen[in_time] for in_time, _ in products])
        g = np.array([reaction.gated(in_counts, self._counts()) for _, in_counts in products])
        if not np.isfinite(f).all():
            return np.flatnonzero(g.any(axis=0))
        slack = _DIPPING * np.abs(f).max(axis=1) @ np.abs(g)
        least = np.minimum(f.min(axis=1)[:, None] * g, f.max(axis=1)[:, None] * g).sum(axis=0)
        doubtful = np.flatnonzero(least < -slack)
        return doubtful[(f.T @ g[:, doubtful]).min(axis=0) < -slack[doubtful]]


def _fitted(samples: Floats, start: float, duration: float) -> tuple[Floats, float, Floats]:
    """For each column, the coefficients of the powers of τ; the roughness; and each one's error."""
    series, sizes = _TO_CHEBYSHEV @ (samples - samples[0]), np.abs(samples).max(axis=0)
    series[0] += samples[0]
    # The rounding of t moves a sample by about this much.
    jitter = EPSILON * (start / duration + 1) * np.ptp(samples, axis=0)
    tails = np.abs(series[-2:]).sum(axis=0)
    shares = tails / (_RESOLVED * sizes + 4 * jitter + 1e-300)
    used = np.flatnonzero((np.abs(series) > _NOISE * sizes + jitter).any(axis=1))
    series[used.max(initial=0) + 1 :] = 0
    return _TO_POWERS @ series, float(np.nan_to_num(shares).max()), np.where(shares > 1, tails, 0)


@functools.lru_cache(maxsize=512)
def _products(tree: Tree) -> Products | None:
    """The formula as a short sum of products, if it is written as one."""

    def leaf(part: Tree) -> Products:
        return [(part, 1.0)] if variables(part) & TIME else [(1.0, part)]

    def is_unmixed(node: Node) -> bool:
        return (names := variables(node)) <= TIME or not names & TIME

    return fold(tree, leaf, _combined, is_unmixed)


def _combined(node: Node, *operands: Products | None) -> Products | None:
    def times(a: Tree, b: Tree) -> Tree:
        return b if a == 1.0 else a if b == 1.0 else ("multiply", a, b)

    match node[0], list(operands):
        case "positive", [list(a)]:
            found = a
        case "negative", [list(a)]:
            found = [(f, ("negative", g)) for f, g in a]
        case "add", [list(a), list(b)]:
            found = a + b
        case "subtract", [list(a), list(b)]:
            found = a + [(f, ("negative", g)) for f, g in b]
        case "multiply", [list(a), list(b)]:
            found = [(times(f, h), times(g, k)) for f, g in a for h, k in b]
        case "divide", [list(a), [(h, k)]]:
            found = [
                (f if h == 1.0 else ("divide", f, h), g if k == 1.0 else ("divide", g, k))
                for f, g in a
            ]
        case _:
            return None
    return found if len(found) <= _MOST_PRODUCTS else None
