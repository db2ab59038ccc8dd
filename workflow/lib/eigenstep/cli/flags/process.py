"""The flags that describe a process."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from pathlib import Path
from typing import Any

from eigenstep.cli.flags.values import AFTER_REACTION, initial_of, origin_of, pairs, warn
from eigenstep.errors import InputError
from eigenstep.inputs import shown
from eigenstep.processes.description import Family, Given, Key, hiding_notes
from eigenstep.processes.forms import KEYS, described
from eigenstep.processes.formulas.leaves import schedule
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.processes.sbml.family import read_sbml

_SHORTCUTS = ("mu1", "mu2", "N0")  # alone, they stand for the linear model
_BY_SPECIES = re.compile(r"\s*\w+\s*=(?!=)")
NEXT_SPECIES = re.compile(rf",(?={_BY_SPECIES.pattern})")
_SCHEDULE = re.compile(r"(?:schedule)?\(?\s*\{([^{}]*)\}\s*(?:,\s*(?:period\s*=)?([^()]*))?\)?")


def add_process(command: ArgumentParser) -> None:
    add = command.add_argument_group("the process").add_argument
    for key in KEYS:
        action = "append" if key.kind == "formulas" else "store"
        add(key.flag, dest=key.name, action=action, metavar=key.example, help=key.meaning)
    add("--sbml", type=Path, metavar="FILE", help="an SBML model; -p overrides its parameters")
    add(
        "--constant",
        nargs="+",
        action="extend",
        default=[],
        metavar="SPECIES",
        help="of that model, to hold at their initial amounts",
    )
    add(
        "-p",
        "--parameter",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="values of parameters: numbers, or like 'c=schedule({0: 8, 5: 14}, period=24)'",
    )
    for name in _SHORTCUTS:
        add(f"--{name}", metavar="X", help=f"short for -p {name}=X")


def process_of(options: Namespace) -> Process | Network:
    return process_and_rest(options, ())[0]


def process_and_rest(
    options: Namespace, others: Collection[str]
) -> tuple[Process | Network, dict[str, Any]]:
    """The process, and the values of -p for those of the `others` that are not its parameters."""
    flags = vars(options)
    shortcuts = [f"{name}={flags[name]}" for name in _SHORTCUTS if flags[name] is not None]
    parameters = pairs([*shortcuts, *options.parameter], "--parameter", "R=2")
    given = {
        key.name: _formulas(value, key) if key.kind == "formulas" else value
        for key in KEYS
        if (value := flags[key.name]) is not None
    }
    if shortcuts and given.keys() <= {"max_state"} and not options.sbml:
        given["model"] = "linear"
    if _BY_SPECIES.match(top := flags["max_state"] or ""):
        given["max_state"] = pairs(NEXT_SPECIES.split(top), "--max-state", "A=50,B=20")
    description = _family(given, options)
    warn(*hiding_notes(description.names, parameters))
    values = {name: _value(name, text) for name, text in parameters.items()}
    own = {*description.names, *(description.defaults or ())}
    rest = {name: values.pop(name) for name in parameters if name in others and name not in own}
    process = description.process(values)
    if origin := origin_of(flags.get("initial")):
        if not isinstance(process, Network):
            raise InputError(f"--initial: 'from {origin}' is for several species. Leave it out.")
        process = process.starting_from(initial_of(origin))
    return process, rest


def _family(given: Given, options: Namespace) -> Family:
    if not options.sbml:
        if options.constant:
            raise InputError(
                "--constant is for the species of a file. Add --sbml, or leave it out."
            )
        return described(given, lambda key: key.flag)
    if others := [key.flag for key in KEYS if key.name in given.keys() - {"max_state"}]:
        raise InputError(f"--sbml and {others[0]} are both given. Keep one.")
    held = [name.strip() for word in options.constant for name in word.split(",") if name]
    family = read_sbml(options.sbml, held, given.get("max_state"))
    warn(*(f"warning: {note}" for note in family.notes))
    return family


def _formulas(words: list[str], key: Key) -> dict[str, str]:
    return pairs(words, key.flag, key.example, AFTER_REACTION if key.name == "reactions" else "=")


def _value(name: str, text: str) -> Any:
    """A number stays text, for the form to read. A schedule is written as in Python."""
    if ":" not in text:
        return text
    found = _SCHEDULE.fullmatch(text)
    entries = [entry.split(":") for entry in found[1].split(",")] if found else [[]]
    if (
        not found
        or any(len(entry) != 2 for entry in entries)
        or len({e[0] for e in entries}) < len(entries)
    ):
        raise InputError(
            f"{name}: cannot read the schedule {shown(text)}. Write each time once, like"
            f" '{name}=schedule({{0: 8, 5: 14.5}}, period=24)'."
        )
    period: Any = found[2]
    return schedule(dict[Any, Any]((t, x) for t, x in entries), period)
