"""What tells a study's cases apart, in plain text."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eigenstep.config.axes import expanded
from eigenstep.config.starts import is_counts
from eigenstep.config.study import Study
from eigenstep.digits import digits_to_tell
from eigenstep.text_table import shortened

_LONGEST = 30  # characters


def case_names(study: Study, cases: Sequence[int]) -> dict[str, list[str]]:
    """By heading: the table's labels or its numbers that vary, and then the axes."""
    values = study.case_values(np.array(cases))
    names = {
        heading: [f"{x:.{digits}g}" if isinstance(x, float) else _short(x) for x in values[column]]
        for heading, column, digits in _telling_columns(study)
    }
    starts = expanded(study.initial)
    if len(starts) > 1 and any(map(is_counts, starts)):
        species = _telling_species(study)
        names["initial"] = [_short(_start(start, species)) for start in values["initial"]]
        starts = [_start(start, species) for start in starts]
    if len(set(map(_short, starts))) < len(set(map(str, starts))):  # too long to tell apart
        names["initial"] = [f"no. {case % len(starts) + 1}" for case in cases]
    return names


@functools.lru_cache(maxsize=1)
def _telling_species(study: Study) -> list[str]:
    """Those whose counts differ between the starts; if none do, those that are not 0."""
    starts = list(filter(is_counts, expanded(study.initial)))
    counts = {name: {start.get(name, 0) for start in starts} for name in study.species}
    differing = [name for name in counts if len(counts[name]) > 1]
    return differing or [name for name in counts if counts[name] != {0}] or list(counts)


def _start(start: Any, species: Sequence[str]) -> str:
    """As a config writes it."""
    if not is_counts(start):
        return "-" if start is None else str(start)
    return "{" + ", ".join(f"{name}: {start.get(name, 0)}" for name in species) + "}"


def case_name(study: Study, case: int) -> str:
    return ", ".join(f"{name} = {cell}" for name, (cell,) in case_names(study, [case]).items())


def naming_labels(labels: Mapping[str, Sequence[str]]) -> list[str]:
    """The first column of words that tells the rows apart; else as many columns as help to."""
    worded = [
        name for name, cells in labels.items() if not all(map(is_number, filter(None, cells)))
    ]
    for name in [*worded, *labels]:
        # Measurements tell rows apart too, but say less than words that nearly do.
        names = name in worded or not worded or all(map(str.isdecimal, labels[name]))
        if names and all(cells := labels[name]) and len(set(cells)) == len(cells):
            return [name]
    chosen: list[str] = []
    distinct = 1
    for name in dict.fromkeys([*worded, *labels]):
        if (
            count := len(set(zip(*(labels[each] for each in (*chosen, name)), strict=True)))
        ) > distinct:
            chosen, distinct = [*chosen, name], count
    return chosen


def is_number(cell: str) -> bool:
    return cell.replace(".", "").replace(",", "").removeprefix("-").isdecimal()


@functools.lru_cache(maxsize=1)
def _telling_columns(study: Study) -> list[tuple[str, str, int]]:
    """Each heading, with its column and the digits that tell its numbers apart."""
    labels, axes = (study.table.labels, dict(study.table.numbers)) if study.table else ({}, {})
    named = naming_labels(labels)
    rows = list(zip(*(map(_short, labels[name]) for name in named), strict=True))
    axes = {} if rows and len(set(rows)) == len(rows) else axes
    axes |= {name: expanded(axis) for name, axis in study.parameters.items()}
    axes.setdefault("initial", expanded(study.initial))
    return [(_short(name), study.label_columns[name], 0) for name in named] + [
        (
            "process_t" if name == "t" else name,
            study.columns.get(name, name),
            digits_to_tell(x for x in axis if isinstance(x, float)),
        )
        for name, axis in axes.items()
        if any(value != axis[0] for value in axis)
    ]


def one_line(value: object) -> str:
    """With nothing that a terminal would act on."""
    line = " ".join(str(value).split())
    return "".join(letter if letter.isprintable() else "?" for letter in line)


def _short(value: object) -> str:
    return shortened(one_line(value), _LONGEST)
