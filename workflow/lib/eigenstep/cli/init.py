"""`eigenstep init`: a starter config."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from eigenstep.cli.launching import launch
from eigenstep.errors import InputError
from eigenstep.runs.files import check_destination

EXAMPLES = ["init"]


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("file", nargs="?", type=Path, metavar="FILE", help="default: config.yaml")


def execute(options: Namespace) -> int:
    path = options.file or launch.STARTER
    check_destination(path, "FILE", (".yaml", ".yml"))
    try:
        with path.open("xb") as file:
            file.write((launch.pipeline_folder() / "config/starter.yaml").read_bytes())
    except FileExistsError:
        raise InputError(
            f"{path} already exists, and was left as it is. Name another file."
        ) from None
    print(
        f"Wrote {path}. Next: eigenstep run{'' if path == launch.STARTER else f' {path}'}",
        file=sys.stderr,
    )
    return 0
