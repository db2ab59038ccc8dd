"""The directions in which a study's cases differ, and what a figure calls the steps along them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.digits import digits_to_tell
from eigenstep.inputs import Floats
from eigenstep.plots.lettering import listed, number, plain, symbol
from eigenstep.plots.names import Names
from eigenstep.stages.gallery.case_names import is_number, naming_labels
from eigenstep.tables.parameters import ParameterTable
from eigenstep.text_table import shortened

MOST_NAMES = 40  # along the side of a figure
_INITIAL = "n(0)"  # no parameter can have this name
_LONGEST_LABEL = 40
_MOST_NUMBERS = 4  # that stand for a row without a label
_FEW_STATES = 3


@dataclass(frozen=True)
class Dimension:
    """A parameter's axis, that of `initial`, or the rows of the table."""

    words: str  # for a caption
    numbers: pd.DataFrame  # a row for each step
    labels: Sequence[str] = ()  # distinct and ready to draw, if the steps have any
    written: Sequence[str] = field(default=(), repr=False)  # a table's labels, in full

    @property
    def size(self) -> int:
        return len(self.numbers)

    @cached_property
    def varying(self) -> list[str]:
        return [name for name, values in self.numbers.items() if values.min() < values.max()]

    @property
    def is_numeric(self) -> bool:
        """Whether one number places the steps. A line through two would claim a shape."""
        named = self.labels and self.size <= MOST_NAMES
        return len(self.varying) == 1 and not named and len(self.steps) > 2

    @cached_property
    def steps(self) -> list[int]:
        """In the order in which to show them, without repeats."""
        if self.labels or len(self.varying) > 1:
            return list(range(self.size))
        return self.numbers.drop_duplicates().sort_values(self.varying).index.tolist()

    @cached_property
    def from_middle(self) -> Floats:
        """By step, as a share of them all. Of two middle ones the later counts."""
        away, count = np.ones(self.size), len(self.steps)
        away[self.steps] = np.abs(np.arange(count) - count // 2) / count
        return away

    @cached_property
    def _digits(self) -> dict[str, int]:
        return {name: digits_to_tell(values.tolist()) for name, values in self.numbers.items()}

    def values(self, step: int, names: Sequence[str]) -> str:
        return ", ".join(
            f"{heading(name)} = {number(self.numbers.at[step, name], self._digits[name])}"
            for name in names
        )

    def name(self, step: int) -> str:
        """What tells it from the others."""
        if not self.labels:
            return self.values(step, self.varying)
        return self.labels[step] + (
            f" ({self.values(step, self.varying)})" if len(self.varying) == 1 else ""
        )

    def in_full(self, step: int) -> str:
        return listed(self.labels[step] if self.labels else "", self.values(step, [*self.numbers]))

    @property
    def common(self) -> str:
        """What all the steps share."""
        return self.values(0, [name for name in self.numbers if name not in self.varying])


def heading(name: str) -> str:
    return f"${name}$" if name == _INITIAL else symbol(name)


def axis_label(name: str, names: Names) -> str:
    if name == _INITIAL:
        return names.label("initial", f"initial state {heading(name)}")
    return names.label(name, heading(name))


def dimensions(study: Study) -> list[Dimension]:
    """In the order of `Study.shape`."""
    found = [_rows(study.table) if study.table else Dimension("", pd.DataFrame(index=[0]))]
    found += [
        Dimension(name, pd.DataFrame({name: expanded(axis)}))
        for name, axis in study.parameters.items()
    ]
    starts = expanded(study.initial)
    nothing = pd.DataFrame(index=range(len(starts)))
    if _INITIAL in found[0].numbers:
        return [*found, Dimension("initial", nothing)]
    if any(isinstance(start, Mapping) for start in starts):
        places = [f"no. {index + 1}" for index in range(len(starts))]
        return [*found, Dimension("initial", nothing, _distinct([*map(_law, starts)], places))]
    return [*found, Dimension("initial", pd.DataFrame({_INITIAL: starts}))]


def _law(start: int | Mapping[int, float]) -> str:
    if not isinstance(start, Mapping):
        return f"{heading(_INITIAL)} = {start}"
    weights = {int(n): weight for n, weight in start.items()}
    if len(weights) <= _FEW_STATES:
        shares = (f"{n} ({number(100 * weight, 3)}%)" for n, weight in weights.items())
        return f"{heading(_INITIAL)} = {' or '.join(shares)}"
    mean = number(np.average([*weights], weights=[*weights.values()]), 3)
    return f"{heading(_INITIAL)} from {min(weights)} to {max(weights)} with mean {mean}"


def _rows(table: ParameterTable) -> Dimension:
    numbers = pd.DataFrame(table.numbers, index=range(len(table.lines)))
    rows = Dimension("the table's rows", numbers.rename(columns={"initial": _INITIAL}))
    written = _written(table.labels)
    if not written and len(rows.varying) <= _MOST_NUMBERS:
        return rows
    written = written or [""] * rows.size
    labels = [plain(shortened(label, _LONGEST_LABEL)) for label in written]
    places = [f"line {line}" for line in table.lines]
    return Dimension(rows.words, rows.numbers, _distinct(labels, places), written)


def _written(labels: Mapping[str, list[str]]) -> list[str]:
    """A bare 7 is `site 7`."""
    columns = (
        [f"{name} {cell}" if is_number(cell) else cell for cell in labels[name]]
        for name in naming_labels(labels)
    )
    return [listed(*cells) for cells in zip(*columns, strict=True)]


def _distinct(labels: Sequence[str], places: Sequence[str]) -> list[str]:
    """A label that is missing or repeated gains its place."""
    counts = Counter(labels)
    return [
        label if label and counts[label] == 1 else listed(label, place)
        for label, place in zip(labels, places, strict=True)
    ]
