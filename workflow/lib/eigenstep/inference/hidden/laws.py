"""The laws of an observed count, given the hidden ones. A new law is one entry of `LAWS`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, nearest, shown
from eigenstep.lazy import special
from eigenstep.processes.formulas.tree import TIME, Tree, at_time, evaluate, variables

_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_LARGE = 1e3  # from here on, three terms of Stirling's series are exact to rounding
_ROUNDED = 1e-9  # by which a formula may miss a whole number
Range = tuple[str, Callable[[Floats], Any]]  # in words, and as a test
_COUNT: Range = (
    "a whole number of at least 0",
    lambda x: (x >= 0) & (abs(x - x.round()) < _ROUNDED),
)
_MEAN: Range = ("at least 0", lambda x: (x >= 0) & (x < np.inf))
_SHARE: Range = ("from 0 to 1", lambda x: (x >= 0) & (x <= 1))
_POSITIVE: Range = ("above 0", lambda x: (x > 0) & (x < np.inf))


@dataclass(frozen=True)
class Law:
    arguments: Mapping[str, Range]
    logs: Callable[..., Floats]  # log P(y), from y and the arguments
    tails: Callable[..., tuple[Floats, Floats]]  # P(Y ≤ y) and P(Y > y), from the same
    mean: Callable[..., Floats]
    variance: Callable[..., Floats]
    draw: Callable[..., Any]  # from a random generator and the arguments


def _log_rising(x: Floats, y: Floats) -> Floats:
    """log Γ(x + y)/(Γ(x) x^y), without the cancellation that a large x would bring."""

    def stirling(z: Floats) -> Floats:
        return (1 / 12 - 1 / (360 * z * z)) / z

    z = np.maximum(x, _LARGE)
    far = (z + y - 0.5) * np.log1p(y / z) - y + stirling(z + y) - stirling(z)
    near = special.gammaln(x + y) - special.gammaln(x) - y * np.log(x)
    return np.where(x < _LARGE, near, far)


def _poisson(y: Floats, mean: Floats) -> Floats:
    return np.asarray(special.xlogy(y, mean) - mean - special.gammaln(y + 1))


def _binomial(y: Floats, n: Floats, p: Floats) -> Floats:
    """Between whole n it is smooth, as an integral over n needs."""
    n = np.where(abs(n - n.round()) < _ROUNDED, n.round(), n)
    missed = np.maximum(n - y, 0)
    ways = _log_rising(missed + 1, y) + y * np.log(missed + 1) - special.gammaln(y + 1)
    logs = ways + special.xlogy(y, p) + special.xlog1py(missed, -p)
    return np.where(y > n, -np.inf, logs)


def _negative_binomial(y: Floats, mean: Floats, k: Floats) -> Floats:
    tail = (y + k) * np.log1p(mean / k)
    return np.asarray(_log_rising(k, y) + special.xlogy(y, mean) - tail - special.gammaln(y + 1))


def _beta_tails(y: Floats, other: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Those of both binomial laws are incomplete beta functions."""
    below, above = special.betaincc(y + 1, other, x), special.betainc(y + 1, other, x)
    return np.where(other > 0, below, 1), np.where(other > 0, above, 0)


LAWS = {
    "poisson": Law(
        {"mean": _MEAN},
        _poisson,
        tails=lambda y, mean: (special.pdtr(y, mean), special.pdtrc(y, mean)),
        mean=lambda mean: mean,
        variance=lambda mean: mean,
        draw=lambda r, mean: r.poisson(mean),
    ),
    "binomial": Law(
        {"n": _COUNT, "p": _SHARE},
        _binomial,
        tails=lambda y, n, p: _beta_tails(y, n.round() - y, p),
        mean=lambda n, p: n * p,
        variance=lambda n, p: n * p * (1 - p),
        draw=lambda r, n, p: r.binomial(n.round().astype(np.int64), p),
    ),
    "negative_binomial": Law(
        {"mean": _MEAN, "k": _POSITIVE},
        _negative_binomial,
        tails=lambda y, mean, k: _beta_tails(y, k, mean / (mean + k)),
        mean=lambda mean, k: mean + 0 * k,
        variance=lambda mean, k: mean + mean**2 / k,
        draw=lambda r, mean, k: r.poisson(r.gamma(k, mean / k)),
    ),
}
EXACT = Law(
    {"count": _COUNT},
    lambda y, count: np.where(y == count.round(), 0.0, -np.inf),
    tails=lambda y, count: (1.0 * (count.round() <= y), 1.0 * (count.round() > y)),
    mean=lambda count: count,
    variance=lambda count: 0 * count,
    draw=lambda r, count: count.round(),
)


def law_and_arguments(text: object, key: str) -> tuple[Law, list[str]]:
    """Of text like `binomial(n, p)`. Any other formula is a count that is seen exactly."""
    usage = ", ".join(f"{name}({', '.join(law.arguments)})" for name, law in LAWS.items())
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"{key}: {shown(text)} is not a law. Write a species, or one of {usage}.")
    call = _CALL.fullmatch(text)
    name = call[1] if call else text.strip()
    if call and name in LAWS and (arguments := _split(call[2])) is not None:
        if len(arguments) != len(LAWS[name].arguments):
            raise InputError(
                f"{key}: {shown(text)} has the wrong number of arguments. Use {usage}."
            )
        return LAWS[name], arguments
    if nearest(name, [*LAWS, "nbinom", "negbin", "normal", "lognormal"], 0.75):
        raise InputError(f"{key}: {shown(text)} is not a law that is known. Use one of {usage}.")
    return EXACT, [text]


def _split(text: str) -> list[str] | None:
    """At the commas outside brackets. None if a bracket closes before it opens."""
    parts, depth = [""], 0
    for letter in text:
        if (depth := depth + (letter == "(") - (letter == ")")) < 0:
            return None
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return parts


@dataclass(frozen=True, eq=False)
class Observation:
    """A law, with formulas in the species and time for its arguments."""

    key: str
    text: str
    law: Law
    trees: tuple[Tree, ...]

    @cached_property
    def reads(self) -> frozenset[str]:
        return frozenset().union(*map(variables, self.trees)) - TIME

    @cached_property
    def depends_on_time(self) -> bool:
        return any(variables(tree) & TIME for tree in self.trees)

    def arguments(self, counts: Mapping[str, Floats], t: float, exists: Any = True) -> list[Floats]:
        """Checked where a state `exists`. They have no more axes than the counts that they read."""
        found, dimensions = [], np.ndim(next(iter(counts.values())))
        for tree, (name, (words, holds)) in zip(
            self.trees, self.law.arguments.items(), strict=True
        ):
            tree = at_time(tree, t) if self.depends_on_time else tree
            values = evaluate(tree, {x: counts[x] for x in variables(tree)})
            values = values.reshape((1,) * (dimensions - values.ndim) + values.shape)
            if exists is not False and (wrong := ~holds(values)).any():
                if (shown_wrong := wrong & exists).any():
                    value = np.broadcast_to(values, shown_wrong.shape)[shown_wrong][0]
                    raise InputError(
                        f"{self.key}: in {shown(self.text)}, the {name} is {value:.6g} at a state"
                        f" that the hidden counts can take, but it has to be {words}. Correct the"
                        " formula, or the values or bounds of its parameters."
                    )
                values = np.where(wrong, 1.0, values)
            found.append(values)
        return found
