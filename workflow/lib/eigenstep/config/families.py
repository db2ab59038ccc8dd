"""From the keys of `process` to a family of processes, and back. An SBML file is read here."""

import hashlib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from eigenstep.config.starts import checked_counts
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.processes.description import Family, parameter_values
from eigenstep.processes.forms import KEYS, MAX_STATE, described
from eigenstep.processes.sbml.family import SbmlFamily, read_sbml


def check_keys(keys: Mapping[str, Any]) -> None:
    """Refuses a mixture of forms."""
    if "sbml" not in keys:
        if "constant" in keys:
            raise InputError("constant goes with sbml. Write a constant count as a parameter.")
        described(keys)
    for key in KEYS if "sbml" in keys else ():
        if key.name in keys and key != MAX_STATE:
            raise InputError(f"sbml does not go with {key.name}. Keep one of them.")


def family_of(keys: Mapping[str, Any], folder: Path) -> Family:
    """`keys` are those of `process` but `parameters`. A file is found relative to `folder`."""
    if "sbml" not in keys:
        family = described(keys)
        if "initial" not in keys:
            return family
        return described({**keys, "initial": checked_counts(keys["initial"], family.species)})
    path = located(keys["sbml"], folder)
    try:
        read = read_sbml(path, keys.get("constant", ()), keys.get("max_state"))
    except InputError as error:
        raise InputError(f"sbml: {error}") from None
    # Only the name is kept, so that moving a project reruns nothing.
    given = {**read.given, "sbml": file_name(path)}
    if "initial" not in keys:
        return replace(read, given=given)
    counts = checked_counts(keys["initial"], read.species)
    initial = {name: str(counts.get(name, 0)) for name in read.initial}
    notes = (*read.notes, *dropped_counts(read.initial, [counts]))
    return replace(read, given=given | {"initial": counts}, initial=initial, notes=notes)


def parameter_names(family: Family, given: Mapping[str, Any]) -> dict[str, Any]:
    """The same values, under checked names."""
    if isinstance(family, SbmlFamily):
        named = {x if x in family.defaults else family.aliases.get(x, x): given[x] for x in given}
        if len(named) < len(given):
            raise InputError(f"parameters: {shown(list(given))} name one twice. Keep one.")
        return named
    reserved = ("n",) if len(family.species) == 1 else ()
    names = parameter_values(dict.fromkeys(given, 0.0), reserved)
    return dict(zip(names, given.values(), strict=True))


def check_headings(family: Family, headings: Iterable[str]) -> None:
    """A label that names a part of the model would show values that were never used."""
    file = family if isinstance(family, SbmlFamily) else None
    for name in headings if file or len(family.species) > 1 else ():
        if name in family.species:
            fix = f"head it {name}0 and write initial: {{{name}: {name}0}}, with the other species"
            raise InputError(
                f"table: the column {shown(name)} names a species. To start from its values,"
                f" {'list them in `initial`' if file else fix}."
            )
        if file and name in file.definitions:
            raise InputError(
                f"table: the column {shown(name)} cannot be set, as the file has {name} ="
                f" {file.definitions[name]}. Give the parameters in that formula."
            )
        if file and name in file.aliases:
            raise InputError(
                f"table: the column {shown(name)} is the parameter that is called"
                f" {file.aliases[name]} here. Head it so."
            )


def dropped_counts(own: Mapping[str, Any], starts: list[Mapping[str, Any]]) -> list[str]:
    """A start replaces all of the process's own, which may surprise."""
    named = {name for start in starts for name in start}
    dropped = [name for name, x in own.items() if name not in named and x not in (0, "0")]
    return [
        f"`initial` leaves out {', '.join(dropped)}, which then start{'s' * (len(dropped) == 1)} at"
        f" 0 and not at the process's own count. Give each a count; {name}: 0 ends this warning."
        for name in dropped[:1]
    ]


def warnings_of(family: Family) -> tuple[str, ...]:
    return family.notes if isinstance(family, SbmlFamily) else ()


def file_digest(family: Family) -> list[str]:
    return [hashlib.sha256(family.raw).hexdigest()] if isinstance(family, SbmlFamily) else []


def with_file(
    process: dict[str, Any], family: Family, folder: str
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The keys of a process with its file in `folder`, and that file by its path."""
    if not isinstance(family, SbmlFamily):
        return process, {}
    path = f"{folder}/{process['sbml']}"
    return process | {"sbml": path}, {path: family.raw}


def located(path: str, folder: Path) -> Path:
    """As it is written if that exists, and else as Windows or a stray space would have meant it."""
    if "\0" in path or (folder / path).exists():
        return folder / path
    return folder / unicodedata.normalize("NFC", path.strip()).replace("\\", "/")


def file_name(path: Path) -> str:
    return re.sub(r"[^\w.-]", "_", path.name)
