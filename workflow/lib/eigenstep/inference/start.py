"""The point from which a fit starts, or the reason that there is none."""

import contextlib
import math

import numpy as np

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference import search
from eigenstep.inference.family import Family
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.impossible import first_impossible
from eigenstep.inference.likelihood import Likelihood
from eigenstep.inference.surface import Point, Surface
from eigenstep.processes.process import Process
from eigenstep.processes.reach import check_start


def first_point(surface: Surface) -> Point:
    """The model's own values if they have a likelihood, and otherwise others that do."""
    if (start := surface.at(surface.start)).value > -math.inf:
        return start
    likelihood, model = surface.likelihood, surface.process(start.x)
    if isinstance(likelihood, Likelihood):
        _refuse_impossible_row(surface, likelihood, model)
    if point := search.possible_start(surface, start.x, np.ones(start.x.size, dtype=bool)):
        return point
    if why := surface.limit_beside(start.x):
        raise AccuracyError(
            f"the likelihood is out of reach at the start, {surface.described(start.x)}, and no"
            " other values that were tried gave one. This does not mean that the model cannot"
            f" produce the data. Start from values that fit them better, if you can. {why}"
        )
    if (row := likelihood.impossible(model)) is None:
        surface.rough = False  # its truncation left out every path
        return surface.at(start.x)
    if surface.out_of_reach:
        x, why = surface.out_of_reach[0]
        raise AccuracyError(
            f"at the start, {surface.described(start.x)}, the model cannot produce {row}. Correct"
            " that row, or start from values that allow it. Of the others that were tried, some"
            f" are out of reach, such as {surface.described(x)}: {why}"
        )
    absorbed = " A process that dies out ends at 0." * row.endswith("t = inf")
    raise InputError(
        f"data: the model cannot produce {row}. It cannot at any other values tried for"
        f" {', '.join(surface.names)} either.{absorbed} {_advice(likelihood)}"
    )


def _refuse_impossible_row(surface: Surface, likelihood: Likelihood, model: Process) -> None:
    family = Family.of(model, surface.bounds)
    if likelihood.counts.snapshots and math.isfinite(family.top):
        check_start(model, max(likelihood.initial))
    suspects = likelihood.entries
    if not surface.out_of_reach:
        with contextlib.suppress(InputError):
            suspects = suspects[likelihood.terms(model, rough=True) == -np.inf]
    if found := first_impossible(family, likelihood, suspects.tolist()):
        entry, why = found
        raise InputError(
            f"data: the model cannot produce {likelihood.described(entry)}: {why}. That is so for"
            f" all values of {', '.join(surface.names)} within the bounds."
            f" {_advice(likelihood)}"
        )


def _advice(likelihood: Likelihood | HiddenLikelihood) -> str:
    if isinstance(likelihood, HiddenLikelihood):
        return "Correct that row, check `initial` and `observe`, or use a model that allows it."
    if not likelihood.counts.snapshots:
        return "Correct that row, or use a model that allows it."
    low, high = min(likelihood.initial), max(likelihood.initial)
    states = f"n = {low}" if low == high else f"states from {low} to {high}"
    return (
        f"The cells start from {states} at t = 0. Set initial to the state or the distribution that"
        " they start from, correct that row, or use a model that allows it."
    )
