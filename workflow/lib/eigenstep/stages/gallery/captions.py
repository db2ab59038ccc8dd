"""Captions for the report. Everything is escaped here, so a user's words stay text."""

import itertools
from collections.abc import Sequence

from eigenstep.config.axes import expanded
from eigenstep.config.families import warnings_of
from eigenstep.config.study import Study
from eigenstep.html_text import elements
from eigenstep.stages.gallery.findings import Findings

_SCHEDULES = 4  # of an axis, that a caption spells out


def caption_html(study: Study, caption: str, found: Findings) -> str:
    paragraphs = [
        *found.disagreements,
        *warnings_of(study.family),
        caption,
        study.description,
        f"Rates: {study.family}{_values(study)}.",
        *found.verdict,
        *found.warnings,
    ]
    return html_of(paragraphs, found.tables)


def html_of(paragraphs: Sequence[str], tables: Sequence[Sequence[Sequence[str]]]) -> str:
    """Each table starts with its header."""
    return elements(*paragraphs, *tables).encode("ascii", "xmlcharrefreplace").decode()


def _values(study: Study) -> str:
    columns = (study.table.numbers if study.table else {}) | {
        name: expanded(axis)
        for name, axis in study.parameters.items()
        if name not in study.named_schedules
    }
    ends = {name: (min(values), max(values)) for name, values in columns.items()}
    scheduled = "".join(f"; {name} = {each}" for name, each in study.schedules.items())
    scheduled += "".join(
        f"; {name} = {each} in {key}"
        for name, axis in study.named_schedules.items()
        for key, each in itertools.islice(axis.items(), _SCHEDULES)
    )
    if any(len(axis) > _SCHEDULES for axis in study.named_schedules.values()):
        scheduled += "; further schedules"
    return scheduled + "".join(
        f"; {name} = {low:g}" + f" to {high:g}" * (high > low) for name, (low, high) in ends.items()
    )
