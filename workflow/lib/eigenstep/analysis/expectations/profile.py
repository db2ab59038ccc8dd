"""How large a function is, over all the states that a process can reach."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenstep.analysis.expectations.observable import Observable
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.intervals import enclosure
from eigenstep.processes.formulas.survey import NEAR, survey
from eigenstep.processes.formulas.tree import Tree
from eigenstep.processes.rate import Rate
from eigenstep.processes.reach import UNBOUNDED, Reach

_LAST = 16  # states of the survey that have to agree on the value at infinity
_SAME = 1e-12  # times 1 + that value
_LEVEL = 1e-9  # a rise of log |f| below this, from √n to n at the far end, is none


@dataclass(frozen=True)
class Profile:
    """f at one time. Between two neighbours of `n`, it is monotone or has a bound that is."""

    f: Observable
    found: Reach

    @cached_property
    def n(self) -> Floats:
        rate, found = self.f.rate, self.found
        top = rate.horizon if found.high == UNBOUNDED else float(found.high)
        trees = [rate.tree, self._majorant.rate.tree] if rate.is_jagged else [rate.tree]
        if rate.is_opaque:
            trees = ["n"]  # it has no landmarks, and may not be defined outside the range
        start = found.descents[0][1]
        near = [np.arange(NEAR), start + np.arange(-NEAR // 2, NEAR // 2), [found.low]]
        n = np.unique(np.concatenate([*near, *(survey(tree, max(top, 1)) for tree in trees)]))
        return n[(n >= found.low) & (n <= top)]

    @cached_property
    def _majorant(self) -> Observable:
        ends = np.float64(self.found.low), np.float64(self.found.high)
        return Observable(self.f.name, Rate(_majorant(self.f.rate.tree, ends)))

    @cached_property
    def _sizes(self) -> Floats:
        return self.f.sizes(self.n)

    @property
    def undefined(self) -> Floats:
        """The states at which f has no value."""
        return self.n[np.isnan(self._sizes)]

    @cached_property
    def logs(self) -> Floats:
        """Of |f| at `n`, or of its bound where states are left out beside one."""
        return self._bounds(self.n, self._sizes)

    def _bounds(self, n: Floats, sizes: Floats) -> Floats:
        if self.f.rate.is_jagged:
            gaps = np.diff(n) > 1
            beside = np.append(gaps, False) | np.append(False, gaps)
            sizes = np.where(beside, np.fmin(self._majorant.sizes(n), np.inf), sizes)
        return np.fmax(sizes, -np.inf)

    def largest(self, edges: Floats) -> Floats:
        """log max |f| from each of the sorted `edges` to the next, and at the last."""
        n = np.union1d(self.n[(self.n > edges[0]) & (self.n < edges[-1])], edges)
        logs, first = self._bounds(n, self.f.sizes(n)), n.searchsorted(edges)
        return np.maximum(np.maximum.reduceat(logs, first), logs[np.append(first[1:], -1)])

    def log_factor(self, power: int) -> float:
        """log C, for |f| ≤ C (n + 1)^power."""
        return float((self.logs - power * np.log1p(self.n)).max())

    def is_within(self, power: int) -> bool:
        """Whether |f|/(n + 1)^power has stopped growing, far out."""
        ratios, far = self.logs - power * np.log1p(self.n), self.n > math.sqrt(self.n[-1])
        return bool(ratios[far].max(initial=-np.inf) <= ratios[~far].max(initial=0) + _LEVEL)

    @cached_property
    def at_infinity(self) -> float | None:
        """The limit of f as n grows, if it has one."""
        if self.f.rate.is_jagged:
            return 0.0 if (self.logs[-_LAST:] < math.log(_SAME)).all() else None
        last = self.n[-_LAST:]
        # Every float is even out there, so (-1)^n shows only at an odd state further in.
        odd = self.f.values(np.array([-2.0, -1.0]) + min(last[-1], UNBOUNDED))
        values = self.f.values(last)
        steady = max(np.ptp(values), np.ptp(odd)) <= _SAME * (1 + abs(values[-1]))
        return float(values[-1]) if steady and np.isfinite(values).all() else None


def _majorant(tree: Tree, ends: tuple[np.float64, np.float64]) -> Tree:
    """A formula that is nowhere below |tree| between the `ends`, and that a survey can follow."""
    if not (isinstance(tree, tuple) and Rate(tree).is_jagged):
        return ("abs", tree)
    name, parts = tree[0], [_majorant(part, ends) for part in tree[1:]]
    if name in ("add", "subtract", "multiply"):
        return ("multiply" if name == "multiply" else "add", *parts)
    if name in ("negative", "positive", "abs", "floor"):
        return ("add", parts[0], float(name == "floor"))
    if name == "divide" and not Rate(tree[2]).is_jagged:
        return (name, *parts)
    bound = float(np.abs(enclosure(tree, {"n": ends})).max())
    if bound < math.inf:
        return bound
    return ("exp", parts[0]) if name == "exp" else math.inf
