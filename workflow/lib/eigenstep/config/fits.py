"""A checked fit: one file of counts, and the models that are compared on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from eigenstep.config.axes import Axis
from eigenstep.config.schedules import written_schedule
from eigenstep.inference.counts import Counts
from eigenstep.inference.fit import Fitted
from eigenstep.inference.maximum import Maximum
from eigenstep.inference.posing import Posed
from eigenstep.inference.problem import Bounds
from eigenstep.inference.surface import Point, Progress, Surface
from eigenstep.processes.description import Family
from eigenstep.processes.formulas.leaves import Schedule


@dataclass(frozen=True)
class Model:
    family: Family
    parameters: dict[str, float | Schedule]  # the free ones at their starts
    bounds: Bounds  # of each free parameter
    options: dict[str, Any]  # those of observe, parameters, initial and t0 that apply
    counts: Counts  # the columns and rows that it reads
    derived: dict[str, str]  # formulas in the parameters, by name

    @property
    def posed(self) -> Posed:
        return Posed(self.family.process(self.parameters), self.counts.snapshots, **self.options)

    @property
    def written(self) -> dict[str, Any]:
        """As a config writes it."""
        parameters = {
            name: written_schedule(value) if isinstance(value, Schedule) else value
            for name, value in self.parameters.items()
        }
        return {
            "process": {**self.family.given, "parameters": parameters},
            "free": list(self.bounds),
            "bounds": {
                name: [end if math.isfinite(end) else None for end in ends]
                for name, ends in self.bounds.items()
            },
            **self.options,
            **({"derived": self.derived} if self.derived else {}),
        }


@dataclass(frozen=True)
class Data:
    file_name: str
    raw: bytes
    options: dict[str, Any]  # with which `raw` reads the same again


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    name: str
    description: str
    data: Data
    snapshots: bool
    models: dict[str, Model]
    forecast: Axis | None
    bootstrap: int
    seed: int
    shard_size: int | None

    def __repr__(self) -> str:
        return f"Fit({self.name})"

    @cached_property
    def hidden(self) -> list[str]:
        """The models that have hidden counts."""
        return [name for name, model in self.models.items() if model.posed.is_hidden]

    @property
    def data_notes(self) -> list[str]:
        """A note that is not true of every model's reading names those that it is true of."""
        readers: dict[str, list[str]] = {}
        for name, model in self.models.items():
            for note in model.counts.notes:
                readers.setdefault(note, []).append(name)
        return [
            note if len(names) >= len(self.models) else f"For {', '.join(names)}: {note}"
            for note, names in readers.items()
        ]

    def surface(self, name: str, progress: Progress | None = None) -> Surface:
        model = self.models[name]
        whole, likelihood = model.posed.on(model.counts)
        return Surface(likelihood, whole, model.bounds, progress)

    def at(self, name: str, estimates: Mapping[str, float]) -> Fitted:
        """The model at stored estimates, to predict with. It has no likelihood or errors."""
        surface = self.surface(name)
        x = np.array([estimates[parameter] for parameter in surface.names])
        return Fitted(surface, Maximum(Point(x, math.nan), np.full((x.size, x.size), np.nan), {}))

    def with_errors(self, name: str, estimates: Mapping[str, float]) -> Fitted:
        """The same with its likelihood and errors, by a short search from there."""
        surface = self.surface(name)
        there = surface.model.with_parameters(**estimates)
        return Fitted.of(Surface(surface.likelihood, there, surface.bounds), warn=None)
