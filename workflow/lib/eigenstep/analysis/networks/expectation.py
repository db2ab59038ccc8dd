"""E f for a formula in the species and time, and its average over time."""

import math
from functools import partial

import numpy as np

from eigenstep.analysis.expectations.observable import allowed
from eigenstep.analysis.first_order.networks import polynomial_expectations
from eigenstep.analysis.networks.sums import Sums, accurate_sums, scattered
from eigenstep.analysis.quadrature import (
    MOST_PANELS,
    averages_with_errors,
    edges_in_time,
    edges_of_steps,
)
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import Floats
from eigenstep.processes.formulas.tree import (
    TIME,
    Tree,
    at_time,
    evaluate,
    parts_in,
    rough,
    variables,
)
from eigenstep.processes.networks.network import state_text
from eigenstep.processes.networks.reach import solves_state_equation
from eigenstep.solvers.master.budget import Budget
from eigenstep.solvers.networks.integration import Law
from eigenstep.solvers.networks.problem import Problem
from eigenstep.tolerances import DEFAULT_TOL
from eigenstep.truncation.networks.state_set import StateSet
from eigenstep.truncation.networks.timeline import NetworkTimeline
from eigenstep.truncation.time.breakpoints import Moment

_CANDIDATES = 20  # states without a value of f that are tested for being reached


@np.errstate(all="ignore")
def expectation(problem: Problem, f: Tree, name: str, times: Floats) -> Floats:
    """At the sorted, distinct `times`, of which the last may be ∞. `name` is for messages."""
    problem, is_timed = problem.asked(f), bool(variables(f) & TIME)
    if times[-1] == math.inf and (problem.network.depends_on_time or is_timed):
        cause = "the formula changes" if is_timed else "the rates change"
        raise InputError(
            f"times: inf asks for a limit, but {cause} in time, so there need be none. Ask for a"
            " late time."
        )
    if (exact := _exact(problem, f, times)) is not None:
        values = exact
    else:
        finite = times[times < math.inf]
        if finite.any():
            _require_defined(problem, at_time(f, finite[-1]), name, float(finite[-1]))
        parts = [each for each in (finite, times[finite.size :]) if each.size]
        measure = partial(_summed, problem, f, name)
        what = f"the expectation of {name.removeprefix('formula: ')}"
        found = [sums for each in parts for sums in accurate_sums(problem, each, measure, what)]
        values = np.array([sums.values[0] for sums in found])
    if (vast := ~np.isfinite(values)).any():
        raise AccuracyError(
            f"{name} has an expectation outside the range of a float at t = {times[vast][0]:g}."
            " Ask for earlier times, or scale it down."
        )
    return values


def _exact(problem: Problem, f: Tree, times: Floats) -> Floats | None:
    found = polynomial_expectations(problem.network, [f], times, problem.is_stationary)
    return None if found is None else found[0]


def _summed(problem: Problem, f: Tree, name: str, law: Law, t: float) -> Sums:
    f = at_time(f, t) if variables(f) & TIME else f
    lattice, value, size = problem.lattice, 0.0, 0.0
    for part, points in law.states.chunks():
        held = law.values[part] != 0
        counts, p = lattice.named(lattice.counts(points[:, held])), law.values[part][held]
        values = evaluate(f, counts)
        if (odd := np.flatnonzero(~np.isfinite(values))).size:
            raise _without_value(f, name, {key: x[odd[:1]] for key, x in counts.items()}, "reaches")
        value, size = value + values @ p, size + np.abs(values) @ np.abs(p)
    return Sums([f], np.array([value]), np.array([size]))


def _is_undefined(f: Tree, counts: dict[str, Floats]) -> np.typing.NDArray[np.bool_]:
    """And not merely beyond a float."""
    is_vast = np.isfinite(rough(f, counts).log_size()) | ~np.isfinite(rough(f, counts).exponent)
    return np.asarray(~np.isfinite(evaluate(f, counts)) & ~is_vast)


def _without_value(f: Tree, name: str, state: dict[str, Floats], verb: str) -> Exception:
    where = state_text({key: float(x[0]) for key, x in state.items() if key in variables(f)})
    if not _is_undefined(f, state)[0]:
        return AccuracyError(
            f"{name} is outside the range of a float at {where}, which the network {verb}. Bound it"
            " with min(), or scale it down."
        )
    return InputError(
        f"{name} has no finite value at {where or 'any state'}, which the network {verb}. Leave"
        " such states out, as in A/max(A + B, 1) or log(max(A, 1))."
    )


def _require_defined(problem: Problem, f: Tree, name: str, until: float) -> None:
    """Also at states too unlikely to be held, as far as a sample of them shows."""
    low, high = problem.extent(until)
    lattice, names = problem.lattice, sorted(variables(f))
    counts = lattice.named(scattered(low[:, 0], np.minimum(high[:, 0], low[:, 0] + 1e6)))
    odd = _is_undefined(f, counts)
    if odd.any() and names:
        for state in np.unique([counts[key][odd] for key in names], axis=1).T[:_CANDIDATES]:
            if solves_state_equation(lattice, dict(zip(names, state.tolist(), strict=True))):
                at = dict(zip(names, state[:, None], strict=True))
                raise _without_value(f, name, at, "may reach")


@np.errstate(all="ignore")
def time_average(problem: Problem, f: Tree, name: str, times: Floats) -> Floats:
    """Rows of the values and their errors. At 0 and at ∞ it is the expectation there."""
    problem = problem.asked(f)
    values, inner = np.empty((2, times.size)), (times > 0) & (times < math.inf)
    if not inner.all():
        ends = expectation(problem, f, name, times[~inner])
        values[:, ~inner] = ends, allowed(ends)
    if not inner.any():
        return values
    if not variables(f) & TIME and _exact(problem, f, times[inner][-1:]) is None:
        _require_defined(problem, f, name, float(times[inner][-1]))
        measure = partial(_summed, problem, f, name)
        what = f"the time average of {name.removeprefix('formula: ')}"
        found = accurate_sums(problem, times[inner], measure, what, averaged=True)
        values[:, inner] = np.hstack([(each.values, allowed(each.sizes)) for each in found])
    else:
        edges = _first_edges(problem, f, times[inner][-1:])
        expected = partial(expectation, problem, f, name)
        values[:, inner] = averages_with_errors(expected, edges, times[inner])
    return values


def _first_edges(problem: Problem, f: Tree, last: Floats) -> Floats:
    """The intervals of f, and the steps of a run; for exact moments, those of the rates."""
    end, network = float(last[0]), problem.network
    timeline, own = NetworkTimeline(problem.lattice, end, [f]), [0.0]
    if timeline.needs_states or _exact(problem, f, last) is None:
        run, held = problem.run(last, Budget(DEFAULT_TOL, None)), list[StateSet]()
        run.integrate = (lambda states, _: held.append(states)) if timeline.needs_states else None
        list(run)
        edges = np.union1d(run.edges, last)
        for states, until in zip(held, [*run.edges[1:], end], strict=False):
            while own[-1] < until and len(own) <= MOST_PANELS:
                own.append(timeline.next(Moment(own[-1]), until, states)[0].t)
    else:
        parts = {part for each in network.reactions for part in parts_in(each.propensity, TIME)}
        edges = np.unique(np.hstack([0, end, *(edges_in_time(part, end) for part in parts)]))
        few = problem.lattice.named(np.full((len(network.species), 1), 2.0))
        first = [
            1 / sum(np.nan_to_num(abs(each.rate(few, t)[0])) for each in network.reactions)
            for t in (edges[1:] + edges[:-1]) / 2
            if network.reactions
        ]
        # Each interval begins with a step on the time scale of its rates.
        edges = np.union1d(
            edges, np.minimum(edges[: len(first)] + first, edges[1 : len(first) + 1])
        )
    steps = edges_of_steps(zip((edges[1:] + edges[:-1]) / 2, np.diff(edges), strict=True))
    return np.hstack([steps, own, *(edges_in_time(part, end) for part in parts_in(f, TIME))])
