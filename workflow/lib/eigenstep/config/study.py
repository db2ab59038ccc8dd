"""A checked study, and the numbering of its cases and points.

A case is a process with an initial condition. A point is a case, a method and its settings.
"""

import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, cast

from eigenstep.config.axes import Axis, expanded, length
from eigenstep.config.questions import Ends, Questions
from eigenstep.config.sample import sample
from eigenstep.config.schedules import written_schedule
from eigenstep.config.starts import STATIONARY, Start, evaluated, is_counts
from eigenstep.config.states import Grid
from eigenstep.errors import InputError
from eigenstep.inputs import Integers
from eigenstep.processes.description import Family
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.networks.first_order import first_order
from eigenstep.processes.networks.network import Network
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

Values = dict[str, Any]  # of the parameters of a case: numbers, or the names of schedules


class Traits(NamedTuple):
    is_linear: bool  # or a network of first order
    depends_on_time: bool


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    name: str
    description: str
    family: Family
    parameters: dict[str, Axis]  # those that the table does not give
    schedules: dict[str, Schedule]
    table: ParameterTable | None
    initial: Axis
    times: Axis
    states: Axis  # empty for a network
    methods: dict[str, dict[str, Axis]]
    convergence: dict[str, dict[str, Axis]]
    questions: Questions
    plot: list[str]
    shard_size: int | None
    # By parameter; its axis in `parameters` lists the names.
    named_schedules: dict[str, dict[str, Schedule]] = field(default_factory=dict)
    written_grids: list[Grid] = field(default_factory=list)  # the `states` of a network
    labels: dict[str, str] = field(default_factory=dict)
    show: dict[str, Any] = field(default_factory=dict)  # as it was written
    shown_steps: dict[int, int] = field(default_factory=dict)  # its steps, by place in `shape`

    def __repr__(self) -> str:
        return f"Study({self.name})"

    @property
    def species(self) -> tuple[str, ...]:
        return self.family.species

    @property
    def is_network(self) -> bool:
        return len(self.species) > 1

    def process(self, parameters: Values) -> Process | Network:
        return self.family.process(self._with_schedules(parameters))

    def process_of_one(self, parameters: Values) -> Process:
        """For the stages that only a study of one species has."""
        return cast(Process, self.process(parameters))

    def _with_schedules(self, parameters: Values) -> dict[str, Any]:
        named = {name: axis[parameters[name]] for name, axis in self.named_schedules.items()}
        return parameters | self.schedules | named

    @property
    def fixed_process(self) -> dict[str, Any]:
        """What all the cases share of `process`, as a config writes it."""
        written: dict[str, Any] = {name: written_schedule(x) for name, x in self.schedules.items()}
        for name, axis in self.named_schedules.items():
            written[name] = [{"name": key, **written_schedule(x)} for key, x in axis.items()]
        return {**self.family.given, **({"parameters": written} if written else {})}

    @cached_property
    def grids(self) -> tuple[dict[str, list[int]], ...]:
        """Of a network: the counts that are asked for, sorted and without repeats."""
        return tuple(
            {name: sorted(set(expanded(axis))) for name, axis in grid.items()}
            for grid in self.written_grids
        )

    @cached_property
    def cells(self) -> int:
        """The probabilities of a point at one time."""
        return length(self.states) + sum(math.prod(map(len, x.values())) for x in self.grids)

    @property
    def observables(self) -> dict[str, str]:
        return self.questions.observables

    @property
    def passages(self) -> dict[str, Ends]:
        return self.questions.passages

    @property
    def averaged(self) -> tuple[str, ...]:
        return self.questions.averaged

    @property
    def with_cdf(self) -> tuple[str, ...]:
        return self.questions.with_cdf

    def layout(self) -> Layout:
        """The states of a network stand for the cells of its grids, one grid after another."""
        states = range(self.cells) if self.is_network else expanded(self.states)
        return layout(expanded(self.times), states)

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
        """The parameters, `initial` and labels of these cases, by column.

        `initial` is None where a formula in it gives no count.
        """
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
        for k, start in enumerate(values["initial"]):
            if isinstance(start, dict):
                values["initial"][k] = None
                with contextlib.suppress(InputError):
                    row = {column: values[column][k] for column in self.columns.values()}
                    values["initial"][k] = self._counted(start, row)
        return values

    def _counted(self, start: Start, row: Mapping[str, Any]) -> Start:
        """With a number for every species. One species has a bare count."""
        if not (isinstance(start, Mapping) and is_counts(start)):
            return start
        values = {**(self.family.defaults or {}), **self._with_schedules(self.parameters_in(row))}
        counts = dict.fromkeys(self.species, 0) | evaluated(dict(start), values)
        return counts if self.is_network else counts[self.species[0]]

    def parameters_in(self, row: Mapping[str, Any]) -> Values:
        """The parameters, by name, from a row that holds them by column."""
        return {name: row[column] for name, column in self.columns.items()}

    def case(self, row: dict[str, Any]) -> tuple[Values, Start | None]:
        """The parameters and the initial condition in a row of the grid."""
        initial = row["initial"]
        is_json = isinstance(initial, str) and initial != STATIONARY
        return self.parameters_in(row), json.loads(initial) if is_json else initial

    def posed(self, parameters: Values, initial: Start | None) -> tuple[Process | Network, Start]:
        """The process of a case, and its start; or why it has none."""
        process = self.process(parameters)
        if initial is None:
            row = {column: parameters[name] for name, column in self.columns.items()}
            for start in expanded(self.initial):
                self._counted(start, row)
        return process, cast(Start, initial)

    def sampled_cases(self) -> Iterator[tuple[int, Values, Start | None]]:
        """The numbers, parameters and starts of the cases that are looked at before a run."""
        columns = [
            list(self.table.numbers.values()) if self.table else [],
            *([expanded(axis)] for axis in self.parameters.values()),
            [list(map(_size, expanded(self.initial)))],
        ]
        cases = sample(self.shape, columns)
        values = self.case_values(cases)
        for index, case in enumerate(cases.tolist()):
            yield case, *self.case({column: entries[index] for column, entries in values.items()})

    @cached_property
    def traits(self) -> frozenset[Traits]:
        """Of the processes of the sample, which holds the ends of every axis."""
        found = set()
        for _, parameters, _ in self.sampled_cases():
            with contextlib.suppress(InputError):  # `check_study` says where
                process = self.process(parameters)
                closed = first_order(process) if isinstance(process, Network) else process.linear
                found.add(Traits(closed is not None, process.depends_on_time))
        return frozenset(found)

    @property
    def depends_on_time(self) -> bool:
        """Whether the rates of any case do."""
        return any(each.depends_on_time for each in self.traits)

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


def _size(start: Start) -> float:
    """By which the sample finds the extremes of `initial`."""
    if not isinstance(start, Mapping):
        return start if isinstance(start, int) else 0
    return sum(x for x in start.values() if isinstance(x, int)) if is_counts(start) else max(start)


def _digits(numbers: Integers, shape: tuple[int, ...]) -> list[Integers]:
    return [numbers // math.prod(shape[place + 1 :]) % size for place, size in enumerate(shape)]


def _picked(values: list[Any], indices: Integers) -> list[Any]:
    return [values[index] for index in indices.tolist()]
