"""The figures of the quantities that `plot` names, or else of those that vary."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from eigenstep.config import quantities
from eigenstep.config.quantities import LONG_TIMES, MEAN, VARIANCE, Quantity
from eigenstep.plots import distribution
from eigenstep.plots.style import MOST_SERIES
from eigenstep.stages.gallery.picking import differ, telling_time
from eigenstep.stages.gallery.quantity_words import axis_words, caption_words
from eigenstep.stages.gallery.results import Picture, Results
from eigenstep.stages.gallery.sweeps import over_cases

_VISIBLE = 0.005  # a part of a value; unless asked for, a smaller change is not worth a figure
_MOST_OWN = 4  # observables, and passages, that are drawn without `plot`
_EXTINCTION, _DECAY, _STATIONARY, _QUASI_STATIONARY = LONG_TIMES


def asked_for(results: Results, quantity: Quantity) -> list[Picture]:
    """Whatever its values. Curves come first if they show every case."""
    if not quantity.is_timed:
        return [_over_cases(results, quantity, *_for_each_case(results, quantity))]
    found = [over_time(results, quantity)] if len(results.times) > 1 else []
    if results.swept or not found:
        found.append(_over_cases(results, quantity, *_for_each_case(results, quantity)))
    return found if results.study.cases <= MOST_SERIES else found[::-1]


def users_own(results: Results) -> Iterator[Picture]:
    """The first few observables and passages, where they vary."""
    study = results.study
    for name in list(study.observables)[:_MOST_OWN]:
        yield from _where_it_varies(results, quantities.observable(name))
    for name in list(study.passages)[:_MOST_OWN]:
        if name in study.questions.with_cdf:
            yield from _where_it_varies(results, quantities.cdf_of(name))
        if quantities.has_passage_times(study):
            for quantity in quantities.of_passage(name)[:2]:
                yield from _if_it_varies(results, quantity)


def _where_it_varies(results: Results, quantity: Quantity) -> list[Picture]:
    """Over the sweep and over time."""
    found, cases = list(_if_it_varies(results, quantity)), results.study.cases
    if len(results.times) > 1 and varies(_examples(results, quantity)):
        # A few curves already show how their cases differ.
        found = [*found * (cases > 2), over_time(results, quantity)]
    return found if cases > MOST_SERIES else found[::-1]


def most_telling(results: Results, long_times_only: bool) -> list[Picture]:
    """The first of the usual quantities that varies over the sweep, if any does."""
    for quantity in _usual(results, long_times_only):
        for picture in _if_it_varies(results, quantity, share=0.5):
            return [picture]
    return []


def _usual(results: Results, long_times_only: bool) -> list[Quantity]:
    study = results.study
    if study.is_network:
        asked = [name for grid in study.grids for name in grid]
        species = [] if long_times_only else dict.fromkeys([*asked, *study.species])
        return list(map(quantities.mean_of, species))
    states = results.all_states
    lowest = [quantities.probability(states[0])] * (len(states) <= MOST_SERIES)
    others = [] if long_times_only else [*lowest, MEAN, VARIANCE, _QUASI_STATIONARY, _DECAY]
    return [_EXTINCTION, _STATIONARY, *others]


def over_time(results: Results, quantity: Quantity) -> Picture:
    view, label = results.examples, axis_words(results, quantity)
    series = view.series(_examples(results, quantity))
    draw = partial(
        distribution.curves,
        series,
        "value",
        label,
        view.title,
        log_if_wide=True,
        xlabel=results.names.time,
    )
    caption = f"{caption_words(results.study, quantity)} over time.{view.note}"
    return Picture(f"curves_{quantity.name}", caption, draw)


def _if_it_varies(results: Results, quantity: Quantity, share: float = 0) -> Iterator[Picture]:
    """And if it is finite in more than this `share` of the cases."""
    if results.swept:
        rows, t = _for_each_case(results, quantity)
        if np.isfinite(rows["value"]).mean() > share and varies(rows):
            yield _over_cases(results, quantity, rows, t)


def varies(rows: pd.DataFrame) -> bool:
    value, error = rows["value"].to_numpy(), rows["error"].to_numpy()
    return len(rows) > 0 and differ(value, error, part=_VISIBLE)


def _examples(results: Results, quantity: Quantity) -> pd.DataFrame:
    return results.values(quantity, results.examples.cases.ravel().tolist(), results.times)


def _for_each_case(results: Results, quantity: Quantity) -> tuple[pd.DataFrame, float | None]:
    """A timed quantity is taken in the limit, if all cases have one and differ in it.

    Where extinction is certain, the limit is only the formula at n = 0. A time average and a
    cdf sum up all that came before, so they are taken at the last time if they differ then.
    """
    cases = range(results.study.cases)

    def at(*times: float) -> pd.DataFrame:
        return results.values(quantity, cases, times).set_index("case").reindex(cases)

    if not quantity.is_timed:
        return at(), None
    if quantity.table == "observables" and len(results.times) > 1:
        limits = at(math.inf)
        doomed = (
            not results.study.is_network
            and (results.values(_STATIONARY, cases)["value"] == 0).all()
        )
        lacking = limits["value"].isna() & at(results.times[-1])["value"].notna()
        if not (lacking.any() or doomed) and varies(limits):
            return limits, math.inf
    averaged = [quantities.observable(name) for name in results.study.questions.averaged]
    if (quantity in averaged or quantity.column == "cdf") and varies(last := at(results.times[-1])):
        return last, results.times[-1]
    t = telling_time(_examples(results, quantity), results.times[-1])
    return at(t), t


def _over_cases(
    results: Results, quantity: Quantity, rows: pd.DataFrame, t: float | None
) -> Picture:
    words, when = caption_words(results.study, quantity), ""
    if t == math.inf:
        words, when = f"{words} in the limit of long times", r"$t \to \infty$"
    elif t is not None:
        words, when = f"{words} at t = {t:.6g}", results.names.when(t)
    name = f"{'sweep' if results.swept else 'value'}_{quantity.name}"
    return over_cases(results, {"": rows}, name, axis_words(results, quantity), words, when)
