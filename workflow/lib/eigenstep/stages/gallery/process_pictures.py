"""The figures that any study gets: the process, its distribution, its mean and its survival."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import pandas as pd

from eigenstep.config import quantities
from eigenstep.errors import InputError
from eigenstep.plots import distribution
from eigenstep.plots.diagram import diagram
from eigenstep.plots.lettering import listed
from eigenstep.plots.reactions import reaction_diagram
from eigenstep.plots.style import MOST_SERIES
from eigenstep.processes.description import Description
from eigenstep.processes.networks.description import NetworkDescription
from eigenstep.processes.reach import stays_at_zero
from eigenstep.processes.sbml.family import SbmlFamily
from eigenstep.stages.gallery.quantity_pictures import asked_for, over_time, varies
from eigenstep.stages.gallery.results import Picture, Results
from eigenstep.tolerances import EPSILON

FEW_STATES = 2  # up to this many, each state gets its own figures, as in the paper


def jumps(results: Results) -> Picture:
    family, key = results.study.family, "A condition in [ ] counts as 1 or 0."
    written = family.written if isinstance(family, SbmlFamily) else family
    if isinstance(written, NetworkDescription):
        caption = f"The reactions and their propensities. {key}"
        return Picture("diagram", caption, partial(reaction_diagram, written))
    assert isinstance(written, Description)
    caption = f"The jumps of the process, and their rates. {key}"
    return Picture("diagram", caption, partial(diagram, written))


def probabilities(results: Results, beside_reference: bool) -> Iterator[Picture]:
    """A few states of one case are not drawn again if they already are `beside_reference`."""
    states, times = results.states, results.times
    many = len(states) > MOST_SERIES
    if results.swept and len(states) <= FEW_STATES:
        for quantity in map(quantities.probability, states):
            yield from (
                [over_time(results, quantity)] if len(times) > 1 else asked_for(results, quantity)
            )
    elif results.swept and len(times) == 1:
        yield _side_by_side(results, "distribution" if many else "probabilities")
    elif many or not beside_reference:
        view = results.view()
        rows = results.best([results.any_point(view.case)], states, times)
        yield Picture(
            "distribution" if many else "probabilities",
            f"The probability p_n(t) of each state.{view.note}",
            partial(distribution.overview, rows, view.title, names=results.names),
        )
        if many and results.swept and not beside_reference and not _dies_out(results):
            yield _side_by_side(results, "last_distribution")


def _side_by_side(results: Results, name: str) -> Picture:
    view, t = results.process_examples, results.times[-1]
    rows = results.with_cases(results.best(view.points, results.states, [t]))
    title = listed(results.names.when(t), view.title)
    draw = partial(
        distribution.over_states,
        view.series(rows),
        distribution.PROBABILITY,
        title,
        results.names.count(),
    )
    return Picture(name, f"The probability of each state at t = {t:.6g}.{view.note}", draw)


def mean(results: Results) -> Iterator[Picture]:
    view = results.process_examples
    rows = results.rows("moments", view.points, ["mean", "variance"], t=results.times)
    if len(results.times) > 1 and rows["mean"].notna().any():
        draw = partial(
            distribution.mean_and_spread,
            view.series(results.with_cases(rows)),
            view.title,
            results.names,
        )
        yield Picture("mean", f"The mean of n{view.bands}.{view.note}", draw)


def survival(results: Results) -> Iterator[Picture]:
    """Not among a few states, where p_0 has a figure of its own."""
    view, states, times = results.process_examples, results.all_states, results.times
    if states[0] == 0 and len(states) > FEW_STATES and len(times) > 1 and _dies_out(results):
        rows = results.values(quantities.probability(0), view.cases.ravel().tolist(), times)
        rows = rows.assign(value=1 - rows["value"], error=rows["error"] + EPSILON)
        decades = any(0 < 100 * t <= times[-1] for t in times) and times[0] > 0
        label = "survival probability $1 - p_0(t)$"
        draw = partial(
            distribution.curves,
            view.series(rows),
            "value",
            label,
            view.title,
            decades,
            xlabel=results.names.time,
        )
        caption = f"The probability that the process has not yet died out.{view.note}"
        if varies(rows):
            yield Picture("survival", caption, draw)


def _dies_out(results: Results) -> bool:
    """Whether state 0 absorbs in all the examples that have possible parameters."""
    study, absorbs = results.study, []
    for row in pd.DataFrame(study.case_values(results.process_examples.cases.ravel())).to_dict(
        "records"
    ):
        with suppress(InputError):
            absorbs.append(stays_at_zero(study.process_of_one(study.parameters_in(row))))
    return bool(absorbs) and all(absorbs)
