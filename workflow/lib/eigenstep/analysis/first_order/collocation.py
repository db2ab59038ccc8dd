"""Solves the moment equations on panels of time, by Radau collocation, with their errors.

Each panel gives a matrix that takes y across it, once in one step and once in two. A panel is
halved until the two agree on the y that arrives there. What is left of their difference, and the
effect of the errors in the rates, is carried to the later times by the same matrices.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from eigenstep import limits
from eigenstep.analysis.first_order.equations import Equations
from eigenstep.analysis.first_order.exponential import metzler
from eigenstep.chains.radau import radau_nodes
from eigenstep.inputs import Floats
from eigenstep.solvers.closed_form.panels import NoClosedForm, Panels, interpolation
from eigenstep.tolerances import EPSILON, SMALLEST

# From the coefficients, along the last axis, to J.
Jumps = Callable[[Floats], Floats]

_STAGES = 16
_NODES = radau_nodes(_STAGES)[1:]
_BASIS = np.linalg.inv(legendre.legvander(2 * _NODES - 1, _STAGES - 1))
_BUTCHER = legendre.legval(2 * _NODES - 1, legendre.legint(_BASIS, lbnd=-1, scl=0.5)).T
_TO_NODES = interpolation(np.concatenate([_NODES, _NODES / 2, (_NODES + 1) / 2]))

_MOST_GROWTH = 6.0  # e-folds on a panel: a far faster growth would be damped as a decay is
_AGREED = 1e-13
_STEP_ROUNDINGS = 4  # of a step, beside what the difference shows
_MAGNIFIED = 2.0**20  # errors of the rates, so that they show in a difference of floats
_BLOCK = 2**21  # entries of A at a time
_FIXED_WORK = 100  # of a panel and an order, in entries of A
_PER_ENTRY = 6000, 8  # of the cube and the square of the unknowns of a step, as they were timed


@np.errstate(all="ignore")
def solve(
    equations: Equations, jumps: Jumps, panels: Panels, start: Floats, times: Floats
) -> tuple[Floats, Floats]:
    """y and its errors, a row for each time. From an overflow on, they are not finite."""
    size = start.size
    matrices, growth = np.empty((panels.ends.size, 3, size, size)), np.empty(panels.ends.size)
    new, work = np.ones(panels.ends.size, dtype=bool), 0
    unknowns = [_STAGES * (b.stop - b.start) for b in equations.blocks if equations.species > 1]
    solving = sum(k**3 // _PER_ENTRY[0] + k**2 // _PER_ENTRY[1] for k in unknowns)
    while True:
        work += int(new.sum()) * (size**2 + _FIXED_WORK * equations.order + solving)
        if work > limits.MOMENT_WORK:
            raise NoClosedForm("the moment equations pass their limit of work.")
        rows = np.flatnonzero(new)
        for part in np.array_split(rows, 1 + rows.size * size**2 * _TO_NODES.shape[1] // _BLOCK):
            matrices[part], growth[part] = _across(equations, jumps, panels[part])
        fine, coarse, blur = matrices.swapaxes(0, 1)
        y = _carried(fine, start, np.zeros((len(fine), size)))
        gaps, sizes = np.abs(_each(fine - coarse, y[:-1])), _each(np.abs(fine), np.abs(y[:-1]))
        # A moment that is far below the mean counts for nothing beside it.
        floor = sizes[:, equations.blocks[0]].max(axis=1, keepdims=True)
        # Shorter panels do not take away the rounding of a fast exchange between species.
        noise = _each(blur, np.maximum(np.abs(y[:-1]), np.abs(y[1:])))
        allowed = _AGREED * (sizes + floor) + SMALLEST + (noise if equations.species > 1 else 0)
        wide = (gaps > allowed).any(axis=1)
        wide = (wide | (growth > _MOST_GROWTH)) & np.isfinite(y[:-1]).all(axis=1)
        if not wide.any():
            break
        panels = panels.halved(wide)
        matrices, growth, new = (np.repeat(x, 1 + wide, axis=0) for x in (matrices, growth, wide))
    added = (
        gaps + _STEP_ROUNDINGS * EPSILON * sizes + SMALLEST * (y[:-1, 1:] != 0).any(axis=1)[:, None]
    )
    added += noise
    added[:, 0] = 0
    errors = _carried(np.abs(fine), EPSILON * np.abs(start) * (np.arange(size) > 0), added)
    rows = panels.ends.searchsorted(times, "right")
    return y[rows], errors[rows]


def _across(equations: Equations, jumps: Jumps, panels: Panels) -> tuple[Floats, Floats]:
    """For each panel: the matrices of two steps, of one, and of the rates' errors; its growth."""
    level = panels.values[..., :1]
    values = (level + (panels.values - level) @ _TO_NODES).swapaxes(1, 2)
    system = equations.matrix(jumps(values))
    means = system[..., equations.blocks[0], equations.blocks[0]]
    rates = means[..., 0] if equations.species == 1 else np.linalg.eigvals(means).real
    growth = rates.max(axis=(1, 2)) * panels.lengths
    steps = np.repeat([1, 0.5, 0.5], _STAGES)[:, None, None] * panels.lengths[:, None, None, None]
    whole, first, second = (_step(equations, x) for x in np.split(system * steps, 3, axis=1))
    # An error of a rate acts for as long as the process remembers it.
    highest, memory = panels.values.max(axis=2), panels.lengths / np.maximum(-growth, 1)
    base, blur = jumps(highest), np.zeros(1)
    for column in np.identity(highest.shape[1]):
        blur = blur + np.abs(jumps(highest + _MAGNIFIED * panels.errors * column) - base)
    blur = equations.matrix(blur)
    if equations.species == 1:
        blur *= (memory / _MAGNIFIED)[:, None, None]
    else:
        blur = _passed_on(system, blur / _MAGNIFIED, panels.lengths, equations.order * growth)
    return np.stack([second @ first, whole, blur], axis=1), equations.order * growth


def _passed_on(system: Floats, blur: Floats, lengths: Floats, growth: Floats) -> Floats:
    """What errors in A do by the end of a panel, as one species hands them to another.

    Rounding is among them: it makes a fast exchange between two species leak. The estimate is a
    step of the implicit Euler method, shifted by the growth so that it stays positive.
    """
    blur = (blur + EPSILON * np.abs(system).max(axis=1)) * lengths[:, None, None]
    shift = 1 + np.maximum(growth, 0)[:, None, None]
    scaled = metzler(system.mean(axis=1)) * lengths[:, None, None]
    return shift * np.abs(np.linalg.solve(shift * np.identity(blur.shape[-1]) - scaled, blur))


def _step(equations: Equations, system: Floats) -> Floats:
    """From A times the step's length, by panel and node. Each order takes those below as given."""
    count, size = len(system), system.shape[-1]
    stages = np.broadcast_to(np.identity(size), system.shape).copy()
    for block in equations.blocks:
        width, known = block.stop - block.start, slice(block.stop)
        forcing = system[:, :, block, : block.start] @ stages[:, :, : block.start, known]
        given = _BUTCHER @ forcing.reshape(count, _STAGES, width * block.stop)
        given = given.reshape(forcing.shape) + stages[:, :, block, known]
        coupling = np.einsum("ij,pjab->piajb", _BUTCHER, system[:, :, block, block])
        unknowns = _STAGES * width
        matrix = np.identity(unknowns) - coupling.reshape(count, unknowns, unknowns)
        given = given.reshape(count, unknowns, block.stop)
        if width == 1:
            solved = np.linalg.solve(matrix, given)
        else:
            # Pivoting spills the rounding of a large moment into a small one. Rows in the units of
            # their moments keep it from that, and a step of refinement takes away what is left.
            units = np.tile(_units(system[:, :, block, block]), _STAGES)[..., None]
            matrix, given = matrix / units, given / units
            solved = np.linalg.solve(matrix, given)
            solved += np.linalg.solve(matrix, given - matrix @ solved)
        stages[:, :, block, known] = solved.reshape(forcing.shape)
    return stages[:, -1]


def _units(system: Floats) -> Floats:
    """By panel and row, a power of 2 near the largest term that moments of size 1 can lead to."""
    sizes = np.abs(system).max(axis=1)
    own = 1 + np.diagonal(sizes, axis1=1, axis2=2)
    reach = np.ones(own.shape)
    for _ in range(own.shape[1]):
        reach = np.maximum(reach, (sizes * reach[:, None]).max(axis=2) / own)
    return np.asarray(np.exp2(np.floor(np.log2(reach * own))))


def _each(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _carried(matrices: Floats, start: Floats, added: Floats) -> Floats:
    found = [start]
    for matrix, more in zip(matrices, added, strict=True):
        found.append(matrix @ found[-1] + more)
    return np.array(found)
