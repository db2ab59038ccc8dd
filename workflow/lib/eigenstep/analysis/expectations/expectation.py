"""E f(n) to 1e-9 (1 + |value|), by the cheapest route that can show it."""

import math
from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.analysis.expectations import polynomial
from eigenstep.analysis.expectations.limit import limit
from eigenstep.analysis.expectations.observable import Observable
from eigenstep.analysis.expectations.profile import Profile
from eigenstep.analysis.expectations.sums import (
    checked,
    from_closed_form,
    log_probabilities,
    rounding,
    summed,
)
from eigenstep.analysis.expectations.transient import transient
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.first_order import first_order
from eigenstep.processes.formulas.tree import Tree
from eigenstep.processes.process import Process
from eigenstep.processes.reach import Reach, reach
from eigenstep.tolerances import EPSILON

_MOST_UNDEFINED = 256  # states without a value of f whose probability is worked out


@np.errstate(all="ignore")
def expectation(
    process: Process, f: Observable, times: Floats, initial: Mapping[int, float]
) -> Floats:
    """At the sorted, distinct `times`, of which the last may be ∞."""
    if times[-1] == math.inf and (process.depends_on_time or f.rate.depends_on_time):
        cause = "the rates change" if process.depends_on_time else "the formula changes"
        raise InputError(
            f"times: inf asks for a limit, but {cause} in time, so there need be none. Ask for a"
            " late time."
        )
    values, linear = np.full(times.size, np.nan), process.linear
    if not linear and (found := first_order(process)) and (finite := times < math.inf).any():
        values[finite] = polynomial.of_first_order(f, found, times[finite], initial)
    for row, t in enumerate(times.tolist()):
        if linear and (known := polynomial.of_linear(f.at(t), linear, t, initial)) is not None:
            values[row] = known
        if not math.isnan(values[row]):
            checked(f, t, values[row], 0)
        elif t == 0:
            values[row] = _at_start(f.at(t), initial)
    if (rows := np.flatnonzero(np.isnan(values))).size:
        values[rows] = _from_distribution(f, reach(process, initial), times[rows], initial)
    return values


def _at_start(f: Observable, initial: Mapping[int, float]) -> float:
    n, p = np.array(list(initial), dtype=float), np.array(list(initial.values()))
    if (undefined := np.isnan(f.sizes(n))).any():
        raise f.undefined_at(n[undefined][0])
    terms = f.values(n) * p
    if np.isfinite(terms).all():
        return checked(f, 0, float(terms.sum()), EPSILON * n.size * float(np.abs(terms).sum()))
    return checked(f, 0, *summed(f, n, np.log(p), rounding(np.log(p))))


def _from_distribution(
    f: Observable, found: Reach, times: Floats, initial: Mapping[int, float]
) -> Floats:
    distinct: dict[Tree, Profile] = {}
    functions = (f.at(t) for t in times.tolist())
    profiles = [distinct.setdefault(g.rate.tree, Profile(g, found)) for g in functions]
    if len(distinct) > limits.TIMED_VALUES:
        raise InputError(
            f"times: {len(distinct):,} are past the limit of {limits.TIMED_VALUES:,} for a formula"
            " that changes with time. Ask for fewer at once."
        )
    for profile, t in dict(zip(profiles, times.tolist(), strict=True)).items():
        _require_defined(profile, t, initial)
    last = [limit(profiles.pop(), initial)] if times[-1] == math.inf else []
    if not profiles:
        return np.array(last)
    finite, values = times[: len(profiles)], None
    if len(distinct) == 1:
        values = from_closed_form(profiles[0], finite, initial)
        if values is None:
            values = polynomial.from_hierarchy(profiles[0].f, found, finite, initial)
    if values is None:
        values = transient(profiles, finite, initial)
    return np.append([checked(f, t, x, 0) for t, x in zip(finite, values, strict=True)], last)


def _require_defined(profile: Profile, t: float, initial: Mapping[int, float]) -> None:
    """A state that has had a positive probability keeps one, so `t` is the latest time."""
    n, found = profile.undefined, profile.found
    if not n.size:
        return
    if found.process.is_birth_death:
        runs = found.climbs + found.descents
        reached = n[np.logical_or.reduce([(n >= first) & (n <= last) for first, last in runs])]
    elif not (reached := n[np.isin(n, list(initial))]).size:
        # Without time in the rates, any time shows the same states.
        when = np.array([t if found.process.depends_on_time else 1.0])
        nearest = np.sort(n[np.argsort(np.abs(n - max(initial)))[:_MOST_UNDEFINED]])
        reached = nearest[log_probabilities(found.process, when, nearest, initial)[0] > -np.inf]
        if not reached.size and n.size > nearest.size:
            raise AccuracyError(
                f"{profile.f.name} has no finite value at n = {n[0]:.0f} and at too many other"
                " states to show that none is reached. Give it a value there."
            )
    if reached.size:
        raise profile.f.undefined_at(reached[0])
