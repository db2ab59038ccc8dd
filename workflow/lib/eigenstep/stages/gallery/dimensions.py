"""The directions in which a study's cases differ, and what a figure calls the steps along them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eigenstep.config.axes import expanded
from eigenstep.config.starts import STATIONARY, is_counts
from eigenstep.config.study import Study
from eigenstep.digits import digits_to_tell
from eigenstep.inputs import Floats
from eigenstep.plots.formulas import typeset
from eigenstep.plots.lettering import listed, number, plain, symbol
from eigenstep.plots.names import Names
from eigenstep.processes.formulas.parsing import parse
from eigenstep.stages.gallery.case_names import is_number, naming_labels
from eigenstep.tables.parameters import ParameterTable
from eigenstep.text_table import shortened

MOST_NAMES = 40  # along the side of a figure
_AT_START = "(0)"  # no name of a parameter ends so
_INITIAL = "n(0)"
_LONGEST_LABEL = 40
_MOST_NUMBERS = 4  # that stand for a row without a label
_FEW_STATES = 3


@dataclass(frozen=True)
class Dimension:
    """A parameter's axis, that of `initial`, or the rows of the table."""

    words: str  # for a caption
    numbers: pd.DataFrame  # a row for each step
    names: Names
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

    def values(self, step: int, columns: Sequence[str]) -> str:
        written = {x: number(self.numbers.at[step, x], self._digits[x]) for x in columns}
        return ", ".join(f"{heading(x, self.names)} = {text}" for x, text in written.items())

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


def heading(name: str, names: Names) -> str:
    """Of a parameter, or of a count at the start."""
    if not name.endswith(_AT_START):
        return names.label(name, symbol(name))
    species = "" if name == _INITIAL and len(names.species) < 2 else name.removesuffix(_AT_START)
    if own := names.own(species):
        return f"initial {own}"
    written = names.symbol(species)
    return f"{written[:-1]}{_AT_START}$" if written.endswith("$") else written + _AT_START


def axis_label(name: str, names: Names) -> str:
    written = heading(name, names)
    if not name.endswith(_AT_START):
        return written
    kind = "initial state " if len(names.species) < 2 else "initial count "
    return names.label("initial", kind * (not written.startswith("initial ")) + written)


def dimensions(study: Study, names: Names) -> list[Dimension]:
    """In the order of `Study.shape`."""
    one = pd.DataFrame(index=[0])
    found = [_rows(study.table, names) if study.table else Dimension("", one, names)]
    for name, axis in study.parameters.items():
        if name in study.named_schedules:
            labels = [f"{heading(name, names)}: {plain(each)}" for each in expanded(axis)]
            found.append(Dimension(name, pd.DataFrame(index=range(len(labels))), names, labels))
        else:
            found.append(Dimension(name, pd.DataFrame({name: expanded(axis)}), names))
    if _INITIAL in found[0].numbers:
        return [*found, Dimension("initial", one, names)]
    return [*found, _starts(expanded(study.initial), names)]


def _starts(starts: Sequence[Any], names: Names) -> Dimension:
    """Numbers if they all are counts, and otherwise words."""
    if all(isinstance(start, int) for start in starts):
        return Dimension("initial", pd.DataFrame({_INITIAL: starts}), names)
    if all(
        is_counts(each) and not any(isinstance(n, str) for n in each.values()) for each in starts
    ):
        counts = pd.DataFrame(starts).fillna(0).add_suffix(_AT_START)
        if (present := counts.any()).any():
            return Dimension("initial", counts.loc[:, present], names)
    places = [f"no. {index + 1}" for index in range(len(starts))]
    labels = _distinct([_law(start, names) for start in starts], places)
    return Dimension("initial", pd.DataFrame(index=range(len(starts))), names, labels)


def _law(start: Any, names: Names) -> str:
    count = heading(_INITIAL, names)
    if start == STATIONARY:
        return "stationary start"
    if not isinstance(start, Mapping):
        return f"{count} = {start}"
    if is_counts(start):
        given = {name: n for name, n in start.items() if n}
        counts = (f"{heading(name + _AT_START, names)} = {_count(n)}" for name, n in given.items())
        return listed(*counts) or "all counts start at 0"
    weights = {int(n): weight for n, weight in start.items()}
    if len(weights) <= _FEW_STATES:
        shares = (f"{n} ({number(100 * weight, 3)}%)" for n, weight in weights.items())
        return f"{count} = {' or '.join(shares)}"
    mean = number(np.average([*weights], weights=[*weights.values()]), 3)
    return f"{count} from {min(weights)} to {max(weights)} with mean {mean}"


def _count(given: int | str) -> str:
    math = isinstance(given, str) and typeset(parse(given, "initial").tree, flat=True)
    return f"${math}$" if math else plain(str(given))


def _rows(table: ParameterTable, names: Names) -> Dimension:
    numbers = pd.DataFrame(table.numbers, index=range(len(table.lines)))
    rows = Dimension("the table's rows", numbers.rename(columns={"initial": _INITIAL}), names)
    written = _written(table.labels, names)
    if not written and len(rows.varying) <= _MOST_NUMBERS:
        return rows
    written = written or [""] * rows.size
    labels = [plain(shortened(label, _LONGEST_LABEL)) for label in written]
    places = [f"line {line}" for line in table.lines]
    return Dimension(rows.words, rows.numbers, names, _distinct(labels, places), written)


def _written(labels: Mapping[str, list[str]], names: Names) -> list[str]:
    """A bare 7 is `site 7`."""
    columns = (
        [
            f"{names.labels.get(name, name)} {cell}" if is_number(cell) else cell
            for cell in labels[name]
        ]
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
