"""From the keys of a fit to a checked one, and back."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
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
from eigenstep.config.starts import STATIONARY
from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts, Design
from eigenstep.inference.derived import formula_of
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.hidden.model import Observed
from eigenstep.inference.hidden.tracks import Tracks
from eigenstep.inference.negative_rates import negative_rates
from eigenstep.inference.posing import Posed
from eigenstep.inference.problem import bounds_of
from eigenstep.inputs import folded, number, shown
from eigenstep.processes.description import Family, hiding_notes, parameter_values
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.tables.counts.reading import read_counts
from eigenstep.tables.routes import ConfigKeys

_YEARS = (1900, 2200)  # times in this range may be meant as calendar years


def checked_fit(name: str, given: FitConfig, folder: Path, shard_size: int | None) -> Fit:
    """Files are found relative to `folder`. An error starts with the key at fault."""
    path = located(given.data.path, folder)
    reading = given.data.model_dump(exclude={"path"}, exclude_none=True)
    processes, options, posed = {}, {}, {}
    for label, model in given.models.items():
        with _under(label):
            processes[label] = family, values = _process(model, folder)
            options[label] = _options(model, given, family)
            posed[label] = Posed(family.process(values), given.snapshots, **options[label])
        _check_use_of_initial(posed[label], label, "initial" in model.model_fields_set)
    models = {}
    for label, counts in _counts(path, reading, posed).items():
        with _under(label):
            whole, likelihood = posed[label].on(counts)
            if isinstance(whole, Observed) and isinstance(likelihood, HiddenLikelihood):
                _check_start(whole, likelihood)
            bounds = bounds_of(whole, given.models[label].free, given.models[label].bounds)
            for key, formula in (derived := given.models[label].derived).items():
                formula_of(formula, whole, f"derived.{key}")
        if given.forecast is not None:
            _check_forecast(given.forecast, counts)
        models[label] = Model(*processes[label], bounds, options[label], counts, derived)
    return Fit(
        name=name,
        description=given.description,
        data=Data(file_name(path), path.read_bytes(), reading),
        snapshots=given.snapshots,
        models=models,
        forecast=given.forecast,
        bootstrap=given.bootstrap,
        seed=given.seed,
        shard_size=given.shard_size or shard_size,
    )


def fit_notes(fit: Fit) -> list[str]:
    notes = [f"fits.{fit.name}.data: {note}" for note in fit.data_notes]
    notes += [f"fits.{fit.name}.forecast: {note}" for note in _calendar_notes(fit)]
    for label, model in fit.models.items():
        used, named = model.family.names, list(model.parameters)
        laws = str([model.options.get(key) for key in ("observe", "initial")])
        idle = {*named, *model.options.get("parameters", ())} - {*used, *re.findall(r"\w+", laws)}
        users = "rate or law" if label in fit.hidden else "rate"
        unused = [f"no {users} uses the parameter {key}." for key in sorted(idle)]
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
        "snapshots": fit.snapshots,
        "models": models,
    }
    for key in ("forecast", "bootstrap", "seed", "shard_size"):
        if getattr(fit, key) is not None:
            entry[key] = getattr(fit, key)
    return entry, files


@contextmanager
def _under(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"models.{label}: {error}") from None


def _process(given: ModelConfig, folder: Path) -> tuple[Family, dict[str, float | Schedule]]:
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
    return family, parameters


def _options(model: ModelConfig, fit: FitConfig, family: Family) -> dict[str, Any]:
    """A model's `initial: null` sets aside that of the fit."""
    initial = model.initial if "initial" in model.model_fields_set else fit.initial
    if initial is None and fit.snapshots and len(family.species) == 1 and not family.initial:
        initial = 0
    options = {"observe": model.observe, "parameters": parameter_values(model.parameters) or None}
    options |= {"initial": initial, "t0": None if model.t0 is None else number(model.t0, "t0")}
    return {key: value for key, value in options.items() if value is not None}


def _check_use_of_initial(posed: Posed, label: str, is_own: bool) -> None:
    if not (posed.is_hidden or posed.snapshots or posed.initial in (None, 0, {0: 1})):
        raise InputError(
            f"models.{label}: "
            * is_own
            + f"initial: {shown(posed.initial)} has no use in the model {label!r}, as a series of"
            " exact counts starts from its first. Leave it out, give the model `t0` or `observe`,"
            " or set snapshots: true."
        )


def _counts(path: Path, reading: dict[str, Any], posed: dict[str, Posed]) -> dict[str, Counts]:
    """By model. Those that expect the same of the data share one reading."""
    designs = {label: each.design for label, each in posed.items()}
    parameters = {name for each in posed.values() for name in each.process.parameters}
    are_alike = len(set(map(repr, designs.values()))) == 1
    is_n_used = not all(map(_names_columns, designs.values()))
    read: dict[str, Counts] = {}
    for label, design in designs.items():
        if repr(design) in read:
            continue
        options = dict(reading)
        if is_n_used and _names_columns(design) and "columns" in options:
            options["columns"] = {k: x for k, x in reading["columns"].items() if folded(k) != "n"}
        read[repr(design)] = read_counts(
            path,
            snapshots=posed[label].snapshots,
            key="data" if are_alike else f"models.{label}: data",
            route=ConfigKeys("data"),
            parameters=parameters,
            design=design,
            **options,
        )
    return {label: read[repr(design)] for label, design in designs.items()}


def _names_columns(design: Design) -> bool:
    return bool(design.species) or list(design.observed) not in ([], ["n"])


def _check_start(model: Observed, likelihood: HiddenLikelihood) -> None:
    """Before any job runs. A stationary law takes too long to find here."""
    counts = likelihood.counts
    if model.initial != STATIONARY and np.isfinite(counts.t).all():
        with np.errstate(all="ignore"):
            Tracks(model, counts.snapshots, rough=True).of(likelihood.samples[0])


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
    times = expanded(fit.forecast)
    last = max(float(model.counts.t.max()) for model in fit.models.values())
    if not (2 * last < _YEARS[0] <= min(times) and max(times) <= _YEARS[1]):
        return []
    return [
        f"{min(times):g} is read as a time on the data's clock, not as a calendar year. The last"
        f" count is at t = {last:g}."
    ]
