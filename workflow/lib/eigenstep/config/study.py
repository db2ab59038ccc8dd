"""A checked study, and the numbering of its cases and points.

A case is a process with an initial condition. A point is a case, a method and its settings.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from eigenstep.config.axes import Axis, expanded, length
from eigenstep.config.questions import Ends, Questions
from eigenstep.inputs import Initial, Integers
from eigenstep.processes.description import Description
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.process import Process
from eigenstep.solvers.methods import SETTINGS
from eigenstep.solvers.question import Layout, layout
from eigenstep.tables.parameters import FIRST_SETTINGS, ParameterTable

# A parameter with one of these names has a prefix in every table. The list is part of the format,
# and grows only by settings: a newer column makes way for itself only in its own table.
RESERVED = """
    point method initial t n p error p_reference reference_error abs_error rel_error reason
    solver settings max_error max_abs_error max_rel_error case axis order seconds verdict
    problem points k eigenvalue eigenvector mean variance decay_rate mean_extinction_time
    stationary quasi_stationary stationary_mean quasi_stationary_mean
""".split()  # noqa: SIM905
FIXED_COLUMNS = frozenset([*SETTINGS, *RESERVED])


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    name: str
    description: str
    family: Description
    parameters: dict[str, Axis]  # those that the table does not give
    schedules: dict[str, Schedule]
    table: ParameterTable | None
    initial: Axis
    times: Axis
    states: Axis
    methods: dict[str, dict[str, Axis]]
    convergence: dict[str, dict[str, Axis]]
    questions: Questions
    plot: list[str]
    shard_size: int | None

    def __repr__(self) -> str:
        return f"Study({self.name})"

    def process(self, parameters: dict[str, float]) -> Process:
        return self.family.process(parameters | self.schedules)

    @property
    def fixed_process(self) -> dict[str, Any]:
        """What all the cases share of `process`, as a config writes it."""
        written = {name: written_schedule(each) for name, each in self.schedules.items()}
        return {**self.family.given, **({"parameters": written} if written else {})}

    @property
    def observables(self) -> dict[str, str]:
        return self.questions.observables

    @property
    def passages(self) -> dict[str, Ends]:
        return self.questions.passages

    def layout(self) -> Layout:
        return layout(expanded(self.times), expanded(self.states))

    @cached_property
    def columns(self) -> dict[str, str]:
        """The column that stores each parameter."""
        tabled = [name for name in (self.table.numbers if self.table else ()) if name != "initial"]
        return {
            name: f"process_{name}" if name in FIXED_COLUMNS else name
            for name in [*tabled, *self.parameters]
        }

    @property
    def label_columns(self) -> dict[str, str]:
        taken = FIXED_COLUMNS | set(self.columns.values())
        return {
            name: f"label_{name}" if name in taken else name
            for name in (self.table.labels if self.table else ())
        }

    @cached_property
    def unprefixed(self) -> dict[str, str]:
        """The later settings that no method uses, and whose names a parameter or label has.

        The column of each repeats that of the parameter or label, which is given here.
        """
        taken = {*FIRST_SETTINGS, *(name for axes in self.methods.values() for name in axes)}
        return {
            name: column
            for name, column in (self.label_columns | self.columns).items()
            if name in SETTINGS and name not in taken
        }

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Cases run over the table's rows, each parameter, and `initial`, which varies fastest."""
        rows = len(self.table.lines) if self.table else 1
        return (rows, *map(length, self.parameters.values()), length(self.initial))

    @property
    def cases(self) -> int:
        return math.prod(self.shape)

    def case_values(self, cases: Integers) -> dict[str, list[Any]]:
        """The parameters, `initial` and labels of these cases, by column."""
        rows, *indices, starts = _digits(cases, self.shape)
        values = {}
        for (name, axis), index in zip(self.parameters.items(), indices, strict=True):
            values[self.columns[name]] = _picked(expanded(axis), index)
        values["initial"] = _picked(expanded(self.initial), starts)
        if table := self.table:
            tabled = {
                self.columns.get(name, name): _picked(column, rows)
                for name, column in table.numbers.items()
            }
            labels = {
                self.label_columns[name]: _picked(column, rows)
                for name, column in table.labels.items()
            }
            # The table's columns come first, and its `initial` replaces the config's.
            values = tabled | values | tabled | labels
        return values

    def parameters_in(self, row: Mapping[str, Any]) -> dict[str, float]:
        """The parameters, by name, from a row that holds them by column."""
        return {name: row[column] for name, column in self.columns.items()}

    def case(self, row: dict[str, Any]) -> tuple[dict[str, float], Initial]:
        """The parameters and the initial condition in a row of the grid."""
        initial = json.loads(row["initial"]) if isinstance(row["initial"], str) else row["initial"]
        return self.parameters_in(row), initial

    def variants(self, method: str) -> int:
        """How many combinations of settings the method has."""
        return math.prod(map(length, self.methods[method].values()))

    def setting_values(self, method: str, variants: Integers) -> dict[str, list[float]]:
        """K varies fastest, so points that share an eigenproblem are neighbours."""
        axes = self.methods[method]
        indices = _digits(variants, tuple(map(length, axes.values())))
        return {
            name: _picked(expanded(axes[name]), index)
            for name, index in zip(axes, indices, strict=True)
        }

    def points(self, method: str) -> range:
        """Points are numbered by method, then case, then settings."""
        start = self.cases * sum(
            self.variants(other) for other in list(self.methods)[: list(self.methods).index(method)]
        )
        return range(start, start + self.cases * self.variants(method))

    @property
    def size(self) -> int:
        return self.cases * sum(map(self.variants, self.methods))

    def ladders(self, method: str) -> dict[str, list[dict[str, float]]]:
        """The settings on each rung, by axis.

        A ladder is walked with the others at their last value.
        """
        values = {name: expanded(axis) for name, axis in self.convergence[method].items()}
        last = {name: rungs[-1] for name, rungs in values.items()}
        rungs = {name: sorted(set(given)) for name, given in values.items()}
        return {
            name: [last | {name: rung} for rung in rungs[name]]
            for name in rungs
            if len(rungs[name]) > 1
        }


def written_schedule(schedule: Schedule) -> dict[str, Any]:
    """As a config writes it."""
    levels = dict(zip(schedule.times, schedule.values, strict=True))
    return {"schedule": levels} | ({"period": schedule.period} if schedule.period else {})


def _digits(numbers: Integers, shape: tuple[int, ...]) -> list[Integers]:
    return [numbers // math.prod(shape[place + 1 :]) % size for place, size in enumerate(shape)]


def _picked(values: list[Any], indices: Integers) -> list[Any]:
    return [values[index] for index in indices.tolist()]
