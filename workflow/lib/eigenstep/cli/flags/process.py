"""The flags that describe a process."""

from argparse import ArgumentParser, Namespace

from eigenstep.cli.flags.values import pairs
from eigenstep.processes.forms import KEYS, described
from eigenstep.processes.process import Process

_SHORTCUTS = ("mu1", "mu2", "N0")  # alone, they stand for the linear model


def add_process(command: ArgumentParser) -> None:
    add = command.add_argument_group("the process").add_argument
    for key in KEYS:
        action = "append" if key.kind == "formulas" else "store"
        add(key.flag, dest=key.name, action=action, metavar=key.example, help=key.meaning)
    add(
        "-p",
        "--parameter",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="values of parameters",
    )
    for name in _SHORTCUTS:
        add(f"--{name}", metavar="X", help=f"short for -p {name}=X")


def process_of(options: Namespace) -> Process:
    flags = vars(options)
    shortcuts = [f"{name}={flags[name]}" for name in _SHORTCUTS if flags[name] is not None]
    parameters = pairs([*shortcuts, *options.parameter], "--parameter", "R=2")
    given = {
        key.name: pairs(value, key.flag, key.example) if key.kind == "formulas" else value
        for key in KEYS
        if (value := flags[key.name]) is not None
    }
    if shortcuts and not given:
        given = {"model": "linear"}
    return described(given, lambda key: key.flag).process(parameters)
