"""From a config file, or a mapping, to checked studies; and back to a resolved file."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from eigenstep import limits
from eigenstep.config.checks import check_limits
from eigenstep.config.document import parse_document
from eigenstep.config.fit_loading import checked_fit, fit_notes, fit_warnings, resolved_fit
from eigenstep.config.fits import Fit
from eigenstep.config.models import Config
from eigenstep.config.study import Study
from eigenstep.config.study_loading import (
    KeyedError,
    checked_study,
    resolved_study,
    start_warnings,
    study_notes,
)
from eigenstep.config.wording import placed
from eigenstep.errors import InputError
from eigenstep.inputs import shown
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
    """Files are found relative to `folder`.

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
            study = checked_study(name, given, folder, config.shard_size)
            notes += map(located, check_limits(study)) if foresee else ()
        except InputError as error:
            joint = "." if isinstance(error, KeyedError) else ": "
            raise InputError(located(f"studies.{name}{joint}{error}")) from None
        studies.append(study)
        notes += study_notes(study)
        notes += map(located, start_warnings(study, "initial" in given.model_fields_set))
    fits = []
    for name, keys in config.fits.items():
        located = functools.partial(placed, section="fits", entry=name, models=keys.models)
        try:
            fits.append(checked_fit(name, keys, folder, config.shard_size))
        except InputError as error:
            raise InputError(located(f"fits.{name}.{error}")) from None
        notes += fit_notes(fits[-1])
        notes += map(located, fit_warnings(fits[-1])) if foresee else ()
    return Loaded(studies, notes, fits)


def resolved_files(entries: Sequence[Entry]) -> dict[str, bytes]:
    """`config.yaml` with every default filled in, and the files it names, by relative path."""
    files: dict[str, bytes] = {}
    document: dict[str, dict[str, Any]] = {}
    for fit in (entry for entry in entries if isinstance(entry, Fit)):
        document.setdefault("fits", {})[fit.name], data = resolved_fit(fit)
        files |= data
    for study in (entry for entry in entries if isinstance(entry, Study)):
        document.setdefault("studies", {})[study.name], data = resolved_study(study)
        files |= data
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
