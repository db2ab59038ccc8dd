"""From the keys of a fit to a checked one, and back."""

from pathlib import Path
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.config.axes import Axis, expanded, length
from eigenstep.config.families import (
    family_of,
    file_name,
    located,
    parameter_names,
    warnings_of,
    with_file,
)
from eigenstep.config.fits import Data, Fit, Model
from eigenstep.config.models import FitConfig, ModelConfig
from eigenstep.config.schedules import Named
from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts
from eigenstep.inference.negative_rates import negative_rates
from eigenstep.inference.problem import bounds_of
from eigenstep.inputs import distribution, shown
from eigenstep.processes.description import hiding_notes
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.process import Process
from eigenstep.tables.counts.reading import read_counts
from eigenstep.tables.routes import ConfigKeys

_YEARS = (1900, 2200)  # times in this range may be meant as calendar years


def checked_fit(name: str, given: FitConfig, folder: Path, shard_size: int | None) -> Fit:
    """Files are found relative to `folder`. An error starts with the key at fault."""
    path = located(given.data.path, folder)
    if not given.snapshots and distribution(given.initial) != {0: 1}:
        raise InputError(
            f"initial: {shown(given.initial)} has no use, as a series starts from its first count."
            " Leave it out, or set snapshots: true."
        )
    models = {}
    for label, model in given.models.items():
        try:
            models[label] = _model(model, folder)
        except InputError as error:
            raise InputError(f"models.{label}: {error}") from None
    parameters = {name for model in models.values() for name in model.process.parameters}
    has_own = given.snapshots and any(model.family.initial for model in models.values())
    options = given.data.model_dump(exclude={"path"}, exclude_none=True)
    counts = read_counts(
        path, snapshots=given.snapshots, route=ConfigKeys("data"), parameters=parameters, **options
    )
    if given.forecast is not None:
        _check_forecast(given.forecast, counts)
    return Fit(
        name=name,
        description=given.description,
        data=Data(counts, file_name(path), path.read_bytes(), options),
        initial=None if has_own and "initial" not in given.model_fields_set else given.initial,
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
        for label, model in fit.models.items()
        for text in (*warnings_of(model.family), *negative_rates(fit.surface(label)))
    ]


def resolved_fit(fit: Fit) -> tuple[dict[str, Any], dict[str, bytes]]:
    """Its keys with every default filled in, and its files by relative path."""
    path = f"inputs/fits/{fit.name}/{fit.data.file_name}"
    models, files = {}, {path: fit.data.raw}
    for label, model in fit.models.items():
        folder = f"inputs/sbml/{fit.name}/{label}"
        process, file = with_file(model.written["process"], model.family, folder)
        models[label], files = model.written | {"process": process}, files | file
    entry = {
        "description": fit.description,
        "data": {"path": path} | fit.data.options,
        "snapshots": fit.data.counts.snapshots,
        "models": models,
    }
    for key in ("initial", "forecast", "bootstrap", "seed", "shard_size"):
        if getattr(fit, key) is not None:
            entry[key] = getattr(fit, key)
    return entry, files


def _model(given: ModelConfig, folder: Path) -> Model:
    family = family_of(given.process.form_keys, folder)
    parameters: dict[str, float | Schedule] = {}
    for name, value in parameter_names(family, given.process.parameters).items():
        axis = list(value.schedules.values()) if isinstance(value, Named) else value
        if length(axis) > 1:
            raise InputError(
                f"process: {name} has {length(axis):,} values, but a fit sweeps nothing. Give one"
                " value, or a model for each."
            )
        parameters[name] = expanded(axis)[0]
    if not isinstance(process := family.process(parameters), Process):
        raise InputError(
            f"process: a fit takes one species, and this network has {len(process.species)}"
            f" ({', '.join(process.species)}). Give a process of the counted species alone."
        )
    return Model(family, parameters, bounds_of(process, given.free, given.bounds))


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
