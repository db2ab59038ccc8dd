"""From the keys of a fit to a checked one, and back."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.config.axes import Axis, expanded, length
from eigenstep.config.fits import Data, Fit, Model
from eigenstep.config.models import FitConfig, ModelConfig
from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inference.negative_rates import negative_rates
from eigenstep.inference.problem import bounds_of
from eigenstep.inputs import distribution, shown
from eigenstep.processes.description import hiding_notes, parameter_values
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.tables.counts.reading import read_counts
from eigenstep.tables.routes import ConfigKeys

_YEARS = (1900, 2200)  # times in this range may be meant as calendar years


def checked_fit(name: str, given: FitConfig, path: Path, shard_size: int | None) -> Fit:
    """`path` is where the data lie. An error starts with the key at fault."""
    if not given.snapshots and distribution(given.initial) != {0: 1}:
        raise InputError(
            f"initial: {shown(given.initial)} has no use, as a series starts from its first count."
            " Leave it out, or set snapshots: true."
        )
    models = {}
    for label, model in given.models.items():
        try:
            models[label] = _model(model)
        except InputError as error:
            raise InputError(f"models.{label}: {error}") from None
    processes = (model.family.process(model.parameters) for model in models.values())
    parameters = {name for process in processes for name in process.parameters}
    options = given.data.model_dump(exclude={"path"}, exclude_none=True)
    counts = read_counts(
        path, snapshots=given.snapshots, route=ConfigKeys("data"), parameters=parameters, **options
    )
    if given.forecast is not None:
        _check_forecast(given.forecast, counts)
    return Fit(
        name=name,
        description=given.description,
        data=Data(counts, re.sub(r"[^\w.-]", "_", path.name), path.read_bytes(), options),
        initial=given.initial,
        models=models,
        forecast=given.forecast,
        bootstrap=given.bootstrap,
        seed=given.seed,
        shard_size=given.shard_size or shard_size,
    )


def fit_notes(fit: Fit) -> list[str]:
    notes = [f"fits.{fit.name}.data: {note}" for note in fit.data.counts.notes]
    notes += [f"fits.{fit.name}.forecast: {note}" for note in _calendar_notes(fit)]
    for label, model in fit.models.items():
        used, named = model.family.names, list(model.parameters)
        unused = [f"no rate uses the parameter {key}." for key in named if key not in used]
        notes += [
            f"fits.{fit.name}.models.{label}: {note}"
            for note in (*hiding_notes(used, named), *unused)
        ]
    return notes


def fit_warnings(fit: Fit) -> list[str]:
    """Of what may make a search fail."""
    return [
        f"warning: fits.{fit.name}.models.{label}: {text}"
        for label in fit.models
        for text in negative_rates(fit.surface(label))
    ]


def resolved_fit(fit: Fit) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Its keys with every default filled in, and its data by relative path."""
    path = f"inputs/fits/{fit.name}/{fit.data.file_name}"
    entry = {
        "description": fit.description,
        "data": {"path": path} | fit.data.options,
        "snapshots": fit.data.counts.snapshots,
        "models": {label: model.written for label, model in fit.models.items()},
    }
    for key in ("initial", "forecast", "bootstrap", "seed", "shard_size"):
        if getattr(fit, key) is not None:
            entry[key] = getattr(fit, key)
    return entry, {path: fit.data.raw}


def _model(given: ModelConfig) -> Model:
    names = parameter_values(dict.fromkeys(given.process.parameters, 0.0))
    parameters: dict[str, float | Schedule] = {}
    for name, value in zip(names, given.process.parameters.values(), strict=True):
        if not isinstance(value, Schedule) and length(value) > 1:
            raise InputError(
                f"process: {name} has {length(value):,} values, but a fit sweeps nothing. Give one"
                " value, or a model for each."
            )
        parameters[name] = value if isinstance(value, Schedule) else expanded(value)[0]
    family = given.process.description
    return Model(
        family, parameters, bounds_of(family.process(parameters), given.free, given.bounds)
    )


def _check_forecast(times: Axis, counts: Counts) -> None:
    if length(times) * len(counts.names) > limits.FORECAST_ROWS:
        raise InputError(
            f"forecast: {length(times):,} times for each series are past the limit of"
            f" {limits.FORECAST_ROWS:,} rows. Ask for fewer."
        )
    origin, since = (
        ("the start", 0.0) if counts.snapshots else ("the last count", float(np.max(counts.t)))
    )
    if (first := min(expanded(times))) < since:
        raise InputError(
            f"forecast: {first:g} is before {origin}, at t = {since:g}. Give later times, on the"
            " data's clock."
        )


def _calendar_notes(fit: Fit) -> list[str]:
    """For a forecast in calendar years, from data whose clock is far from them."""
    if fit.forecast is None:
        return []
    times, last = expanded(fit.forecast), float(np.max(fit.data.counts.t))
    if not (2 * last < _YEARS[0] <= min(times) and max(times) <= _YEARS[1]):
        return []
    return [
        f"{min(times):g} is read as a time on the data's clock, not as a calendar year. The last"
        f" count is at t = {last:g}."
    ]
