"""From a config file, or a mapping, to checked studies; and back to a resolved file."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from eigenstep import limits
from eigenstep.config.axes import expanded, length
from eigenstep.config.checks import check_limits, check_study, default_start_notes
from eigenstep.config.document import parse_document
from eigenstep.config.fit_loading import checked_fit, fit_notes, fit_warnings, resolved_fit
from eigenstep.config.fits import Fit
from eigenstep.config.models import Config, StudyConfig
from eigenstep.config.questions import Questions
from eigenstep.config.study import Study
from eigenstep.config.wording import placed
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.processes.description import hiding_notes, parameter_values
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.solvers.methods import EXPANSIONS
from eigenstep.tables.parameter_table import read_table
from eigenstep.tables.text import read_text

Entry = Study | Fit  # what has a folder in results/


@dataclass(frozen=True)
class Loaded:
    studies: list[Study]
    notes: list[str]  # what was assumed in reading the files
    fits: list[Fit]

    @property
    def entries(self) -> list[Entry]:
        return [*self.studies, *self.fits]


def load_file(
    path: Path, overrides: Mapping[str, Any] | None = None, foresee: bool = True
) -> Loaded:
    text = read_text(path, limits.CONFIG_BYTES)
    try:
        document = parse_document(text.content)
        loaded = load_mapping(_merged(document.content, overrides or {}), path.parent, foresee)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    commas = [f"{path}: {note}" for note in document.notes]
    return Loaded(loaded.studies, [*text.notes, *commas, *loaded.notes], loaded.fits)


def load_mapping(document: object, folder: Path, foresee: bool = True) -> Loaded:
    """Tables are found relative to `folder`.

    Unless told to `foresee` them, it lets through points that are past a method's limit.
    """
    if not document:
        raise InputError(
            "the config is empty. It needs the key studies, or fits; `eigenstep init` writes an"
            " example."
        )
    try:
        config = Config.model_validate(document)
    except ValidationError as error:
        # A key at the top is most likely meant for a study.
        section, name, _, model, *_ = (*map(str, error.errors()[0]["loc"]), "", "", "", "")
        problem = placed(
            _first_problem(error), section or "studies", name or "NAME", [model or "NAME"]
        )
        raise InputError(problem) from None
    studies: list[Study] = []
    notes: list[str] = []
    for name, given in config.studies.items():
        located = functools.partial(placed, section="studies", entry=name)
        try:
            study = _study(name, given, folder, config.shard_size)
            check_study(study)
            notes += map(located, check_limits(study)) if foresee else ()
        except InputError as error:
            raise InputError(located(f"studies.{name}: {error}")) from None
        studies.append(study)
        notes += study.table.notes if study.table else ()
        used = [*study.family.names, *study.questions.parameters]
        named = [*study.columns, *study.schedules]
        notes += [f"studies.{name}: {note}" for note in hiding_notes(used, named)]
        unused = [key for key in named if key not in used]
        notes += [f"studies.{name}: no rate uses the parameter {key}." for key in unused]
        if "initial" not in given.model_fields_set:
            notes += map(located, default_start_notes(study))
    fits = []
    for name, keys in config.fits.items():
        located = functools.partial(placed, section="fits", entry=name, models=keys.models)
        try:
            fits.append(
                checked_fit(name, keys, _located(keys.data.path, folder), config.shard_size)
            )
        except InputError as error:
            raise InputError(located(f"fits.{name}.{error}")) from None
        notes += fit_notes(fits[-1])
        notes += map(located, fit_warnings(fits[-1])) if foresee else ()
    return Loaded(studies, notes, fits)


def resolved_files(entries: Sequence[Entry]) -> dict[str, bytes]:
    """`config.yaml` with every default filled in, and the tables it names, by relative path."""
    files: dict[str, bytes] = {}
    document: dict[str, dict[str, Any]] = {}
    for fit in (entry for entry in entries if isinstance(entry, Fit)):
        document.setdefault("fits", {})[fit.name], data = resolved_fit(fit)
        files |= data
    for study in (entry for entry in entries if isinstance(entry, Study)):
        process = study.fixed_process
        process["parameters"] = study.parameters | process.get("parameters", {})
        entry = {
            "description": study.description,
            "process": process,
        }
        if study.table:
            path = f"inputs/{study.name}.{'xlsx' if 'sheet' in study.table.options else 'csv'}"
            # Always a mapping: `verify` knows an archive of the first release by its bare path.
            entry["table"] = {"path": path} | study.table.options
            files[path] = study.table.raw
        for key in StudyConfig.model_fields:
            if key not in entry and getattr(study, key) not in (None, {}, []):
                entry[key] = getattr(study, key)
        document.setdefault("studies", {})[study.name] = entry
    text = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return {"config.yaml": text.encode()} | files


def _merged(base: Any, overrides: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(overrides, Mapping)):
        return base if overrides == {} else overrides
    return {**base, **{key: _merged(base.get(key), value) for key, value in overrides.items()}}


def _first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    keys = [str(key) for key in problem["loc"]]
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        if keys and message.startswith((f"{keys[-1]}:", f"{keys[-1]}.", f"{keys[-1]}[")):
            keys.pop()
        joint = "." if re.match(r"\w[\w.\[\]]*: ", message) else ": "
        return ".".join(keys) + joint + message if keys else message
    if problem["type"] == "missing":
        return f"{'.'.join(keys)}: this key is missing. Add it."
    if problem["type"] == "string_too_long":
        count, limit = len(problem["input"]), problem["ctx"]["max_length"]
        return f"{'.'.join(keys)}: {count:,} characters are past the limit of {limit:,}. Use fewer."
    return f"{'.'.join(keys)}: {shown(problem['input'])} is not usable. {problem['msg']}."


def _study(name: str, given: StudyConfig, folder: Path, shard_size: int | None) -> Study:
    process = given.process
    names = parameter_values(dict.fromkeys(process.parameters, 0.0))
    parameters = dict(zip(names, process.parameters.values(), strict=True))
    family = process.description
    used = family.names
    schedules = {key: x for key, x in parameters.items() if isinstance(x, Schedule)}
    questions, defaults = (
        Questions(given.observables, given.passages),
        family.form.defaults(family.given),
    )
    # A table may give a parameter that only a question uses, unless a model names them all.
    asked = [key for key in questions.parameters if defaults is None and key not in used]
    table = None
    if given.table is not None:
        table = read_table(
            _located(given.table.path, folder),
            list(dict.fromkeys([*used, *parameters, *asked])),
            optional=[key for key in (*family.built_in, *asked) if key not in parameters],
            **given.table.model_dump(exclude={"path"}),
        )
        for column in table.numbers:
            if (
                column in schedules
                or length(given.initial if column == "initial" else parameters.pop(column, 0)) > 1
            ):
                raise InputError(
                    f"{column} is {'a schedule' if column in schedules else 'swept'} in the config"
                    f" and is also a column of {given.table.path}. Keep one."
                )
    if defaults is not None:
        values = {key: float(x) for key, x in defaults.items()} | parameters
        tabled = table.numbers if table else {}
        parameters = {key: values[key] for key in used if key in values and key not in tabled}
    return Study(
        name=name,
        description=given.description,
        family=family,
        parameters={key: axis for key, axis in parameters.items() if key not in schedules},
        schedules=schedules,
        table=table,
        initial=given.initial,
        times=given.times,
        states=given.states,
        methods=given.methods,
        convergence={
            method: _ladder(method, axes, given) for method, axes in given.convergence.items()
        },
        questions=questions,
        plot=given.plot,
        shard_size=given.shard_size or shard_size,
    )


def _located(path: str, folder: Path) -> Path:
    """As it is written if that exists, and else as Windows or a stray space would have meant it."""
    if "\0" in path or (folder / path).exists():
        return folder / path
    return folder / unicodedata.normalize("NFC", path.strip()).replace("\\", "/")


def _ladder(method: str, axes: dict[str, Any], given: StudyConfig) -> dict[str, Any]:
    """A setting that the ladders leave out takes its last value under `methods`."""
    if method not in EXPANSIONS or "tol" in axes:
        raise InputError(
            f"convergence.{method}: ladders run over M, K and Upsilon of"
            f" {' or '.join(EXPANSIONS)} only."
        )
    if all(len(set(expanded(axis))) == 1 for axis in axes.values()):
        raise InputError(
            f"convergence.{method}: there is no ladder. Give M, K or Upsilon a list of values."
        )
    filled = {key: expanded(axis)[-1] for key, axis in given.methods.get(method, {}).items()} | axes
    needed = EXPANSIONS[method].shaping(linear=False)  # `check_study` asks for the rest
    if missing := [key for key in needed if key not in filled]:
        raise InputError(
            f"convergence.{method}: give a value or a ladder for {', '.join(missing)}."
        )
    return {key: filled[key] for key in EXPANSIONS[method].shaping(linear=True) if key in filled}
