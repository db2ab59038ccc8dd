"""Finds the rates that a free parameter can turn negative, before a search runs into them.

Interval arithmetic clears most rates. Of the others, one counts only if an example is found: a
state that may be reached, where changing one parameter takes the rate from above 0 to below.
"""

import contextlib
from collections.abc import Iterator

import numpy as np

from eigenstep.errors import AccuracyError
from eigenstep.inference.family import Family, symbol
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.likelihood import Likelihood
from eigenstep.inference.surface import Surface
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import (
    BRANCH_TIME,
    at_time,
    bound,
    evaluate,
    in_floats,
    nodes,
    variables,
)
from eigenstep.processes.process import Process, jump_name

_STATES = np.union1d(np.arange(256), np.geomspace(256, 1e12, 1100).round())  # 2% apart
_FACTORS = np.array([1, 0.5, 2, 0.1, 10, 1e-3, 1e3, 1e-6, 1e6])  # on a parameter's start
_SHARES = np.append(np.arange(24) * (5**0.5 - 1) / 2 % 1, 1)  # of time, in step with no period


@np.errstate(all="ignore")
def negative_rates(surface: Surface) -> list[str]:
    """A warning for each parameter that can turn a rate negative within its bounds."""
    likelihood, model = surface.likelihood, surface.model
    if not isinstance(process := model.process if isinstance(model, Observed) else model, Process):
        return []
    family, counts = Family.of(process, surface.bounds), likelihood.counts
    finite = counts.t[np.isfinite(counts.t)]
    span = 0.0 if counts.snapshots else float(finite.min()), float(finite.max(initial=0))
    starts = counts.n.tolist()
    if isinstance(likelihood, Likelihood):
        starts = (
            list(likelihood.initial) if counts.snapshots else counts.n[counts.later - 1].tolist()
        )
    firsts = np.union1d(_STATES, [min(starts), max(starts)])
    found: dict[str, str] = {}
    reached = None
    for step, tree in family.rates.items():
        names = [name for name in surface.names if symbol(name) in variables(tree)]
        if set(names) <= found.keys() or any(map(callable, nodes(tree))):
            continue
        doubtful = family.allows(step, firsts) & ~(
            family.enclosure(step, (firsts, firsts), span)[0] >= 0
        )
        if not doubtful.any():
            continue
        reached = family.reached(firsts, starts, span) if reached is None else reached
        times = span[0] + (span[1] - span[0]) * _SHARES if family.depends_on_time else np.zeros(1)
        examples = _examples(family, step, names, firsts[doubtful & reached], times)
        for name, example in examples.items():
            if name not in found:
                found[name] = (
                    f"{jump_name(step)}: the free parameter {name} can turn the rate negative, as"
                    f" {example}. The fit fails if its maximum lies at such values. Wrap the rate"
                    f" in max(0, ...), or give bounds for {name} that keep it at 0 or above."
                )
    return list(found.values())


def _examples(
    family: Family, step: int, names: list[str], n: Floats, times: Floats
) -> dict[str, str]:
    """By parameter. The others are moved from their starts only if none is enough alone."""
    for attempt, others in enumerate(_settings(family)):
        found = {}
        for name in names:
            if example := _example(family, step, name, others, n, times):
                moved = [f"{x} = {others[symbol(x)]:g}" for x in names if attempt and x != name]
                found[name] = example + f", where {' and '.join(moved)}" * bool(moved)
        if found:
            return found
    return {}


def _example(
    family: Family, step: int, name: str, others: dict[str, float], n: Floats, times: Floats
) -> str | None:
    tree, tried = family.rates[step], _values(family, name)
    grid = {symbol(name): tried[:, None, None], "n": n[:, None], "t": times, BRANCH_TIME: times}
    rates = in_floats(tree, others | grid, []) + np.zeros((tried.size, n.size, times.size))
    turned = (rates < 0) & np.isfinite(rates) & (rates > 0).any(axis=0)
    for value, state, time in np.argwhere(turned)[:1]:
        there = at_time(
            bound(tree, others | {symbol(name): tried[value].item()}), times[time].item()
        )
        with contextlib.suppress(AccuracyError):
            if evaluate(there, n[[state]])[0] < 0:  # and not by rounding
                when = f" and t = {times[time]:g}" * family.depends_on_time
                return f"{name} = {tried[value]:g} does at n = {n[state]:.0f}{when}"
    return None


def _values(family: Family, name: str) -> Floats:
    """Within the parameter's bounds, and those nearest to its start first."""
    start = float(np.asarray(family.model.parameters[name])) or 1.0
    values = np.append(np.outer([start, -start], _FACTORS), 0)
    return values.clip(*family.bounds[name])


def _settings(family: Family) -> Iterator[dict[str, float]]:
    """Of all the free parameters: near their starts, all high, and all low."""
    values = {symbol(name): _values(family, name) for name in family.bounds}
    yield {name: float(x[0]) for name, x in values.items()}
    yield {name: float(x.max()) for name, x in values.items()}
    yield {name: float(x[x != 0].min()) for name, x in values.items()}
