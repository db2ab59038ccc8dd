"""Which figures a study gets, in which order, and their names. Their number is bounded."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace

from eigenstep.config.quantities import DIGITS, ERROR, plotted
from eigenstep.solvers.methods import EXPANSIONS
from eigenstep.stages.gallery import (
    method_pictures,
    network_pictures,
    process_pictures,
    quantity_pictures,
)
from eigenstep.stages.gallery.results import Picture, Results

_LONGEST_NAME = 50  # letters of up to four bytes, where a file's name may have 255


def pictures(results: Results) -> list[Picture]:
    """The first is the one that best answers the study's question."""
    # A quantity that `plot` names may be among the usual figures too.
    distinct = {(each.name, each.caption): each for each in _in_order(results)}
    return list(safely_named(distinct.values()))


def _in_order(results: Results) -> Iterator[Picture]:
    study = results.study
    asked = plotted(study)
    methods = method_pictures.subjects(results)
    if ERROR in asked:
        methods = list(dict.fromkeys([*methods, *study.methods]))
    compared = [each for method in methods for each in method_pictures.comparisons(results, method)]
    for quantity in asked:
        if quantity == ERROR:
            yield from method_pictures.errors(results, list(study.methods), always=True)
        elif quantity == DIGITS:
            yield method_pictures.digits(results)
        else:
            yield from quantity_pictures.asked_for(results, quantity)
    if method_pictures.disagreeing(results):
        yield from compared
    yield from (own := [] if asked else list(quantity_pictures.users_own(results)))
    if EXPANSIONS.keys() & study.methods:
        yield from compared
    telling = [] if asked else quantity_pictures.most_telling(results, long_times_only=bool(own))
    if study.cases > 2:  # two numbers say less than two curves
        yield from telling
    if study.is_network:
        yield from network_pictures.laws(results)
    else:
        yield from process_pictures.survival(results)
        yield from process_pictures.probabilities(results, beside_reference=bool(compared))
    yield from telling
    yield from compared
    yield from (network_pictures.means if study.is_network else process_pictures.mean)(results)
    if ERROR not in asked:
        yield from method_pictures.errors(results, methods, always=False)
    yield from method_pictures.ladders(results)
    yield from method_pictures.lowest_modes(results)
    yield process_pictures.jumps(results)


def safely_named(given: Iterable[Picture]) -> Iterator[Picture]:
    """With only letters, digits and _, and distinct even where a file system ignores case."""
    taken = set()
    for picture in given:
        words = re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", picture.name))
        stem = "_".join(words)[:_LONGEST_NAME]
        names = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
        name = next(name for name in names if name.casefold() not in taken)
        taken.add(name.casefold())
        yield replace(picture, name=name)
