"""A checked fit: one set of counts, and the models that are compared on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from eigenstep.config.axes import Axis
from eigenstep.config.schedules import written_schedule
from eigenstep.inference.counts import Counts
from eigenstep.inference.fit import Fitted
from eigenstep.inference.likelihood import Likelihood
from eigenstep.inference.maximum import Maximum
from eigenstep.inference.problem import Bounds
from eigenstep.inference.surface import Point, Progress, Surface
from eigenstep.inputs import Initial, distribution
from eigenstep.processes.description import Family
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.process import Process


@dataclass(frozen=True)
class Model:
    family: Family
    parameters: dict[str, float | Schedule]  # the free ones at their starts
    bounds: Bounds  # of each free parameter

    @property
    def process(self) -> Process:
        return cast(Process, self.family.process(self.parameters))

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
        }


@dataclass(frozen=True)
class Data:
    counts: Counts
    file_name: str
    raw: bytes
    options: dict[str, Any]  # with which `raw` reads the same again


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    name: str
    description: str
    data: Data
    initial: Initial | None  # None for that of each model
    models: dict[str, Model]
    forecast: Axis | None
    bootstrap: int
    seed: int
    shard_size: int | None

    def __repr__(self) -> str:
        return f"Fit({self.name})"

    def surface(self, name: str, progress: Progress | None = None) -> Surface:
        model, process = self.models[name], self.models[name].process
        initial = process.state_in(process.initial or 0) if self.initial is None else self.initial
        likelihood = Likelihood(self.data.counts, distribution(initial))
        return Surface(likelihood, process, model.bounds, progress)

    def at(self, name: str, estimates: Mapping[str, float]) -> Fitted:
        """The model at stored estimates, to predict with. It has no likelihood or errors."""
        surface = self.surface(name)
        x = np.array([estimates[parameter] for parameter in surface.names])
        return Fitted(surface, Maximum(Point(x, math.nan), np.full((x.size, x.size), np.nan), {}))
