"""What tells a study's cases apart, in plain text."""

import functools
from collections.abc import Sequence

import numpy as np

from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.digits import digits_to_tell
from eigenstep.text_table import shortened

_LONGEST = 30  # characters


def case_names(study: Study, cases: Sequence[int]) -> dict[str, list[str]]:
    """By heading: the table's label or its numbers that vary, and then the axes."""
    values = study.case_values(np.array(cases))
    return {
        heading: [f"{x:.{digits}g}" if isinstance(x, float) else _short(x) for x in values[column]]
        for heading, column, digits in _telling_columns(study)
    }


@functools.lru_cache(maxsize=1)
def _telling_columns(study: Study) -> list[tuple[str, str, int]]:
    """Each heading, with its column and the digits that tell its numbers apart."""
    labels, axes = (study.table.labels, dict(study.table.numbers)) if study.table else ({}, {})
    distinct = [name for name, texts in labels.items() if _are_distinct(texts)]
    axes = {} if distinct else axes
    axes |= {name: expanded(axis) for name, axis in study.parameters.items()}
    axes.setdefault("initial", expanded(study.initial))
    return [
        (_short(name), study.label_columns[name], 0) for name in (distinct or [*labels])[:1]
    ] + [
        (
            name,
            study.columns.get(name, name),
            digits_to_tell(x for x in axis if isinstance(x, float)),
        )
        for name, axis in axes.items()
        if any(value != axis[0] for value in axis)
    ]


def _are_distinct(labels: Sequence[str]) -> bool:
    return all(labels) and len(set(map(_short, labels))) == len(labels)


def _short(value: object) -> str:
    """On one line, and with nothing that a terminal would act on."""
    line = "".join(
        letter if letter.isprintable() else "?" for letter in " ".join(str(value).split())
    )
    return shortened(line, _LONGEST)
