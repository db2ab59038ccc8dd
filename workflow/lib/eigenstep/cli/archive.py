"""`eigenstep archive`: results brought up to date, and packed."""

import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path

from eigenstep.cli.flags.workflow import (
    add_workflow,
    bring_up_to_date,
    name_old_reports,
    only_looking,
)
from eigenstep.errors import InputError
from eigenstep.runs.files import check_destination, whole

EXAMPLES = ["archive sweep.yaml --output sweep.zip"]


def add_flags(command: ArgumentParser) -> None:
    add_workflow(command)
    command.add_argument(
        "-o", "--output", required=True, type=Path, metavar="FILE.zip", help="the archive to write"
    )


def execute(options: Namespace) -> int:
    check_destination(options.output, "--output", (".zip",))
    if only_looking(options):
        raise InputError("a dry run packs no archive. Use `eigenstep run -- --dry-run`.")
    packed = Path("results/archive.zip")
    entries = bring_up_to_date(options, packing=True)
    if options.output.resolve() != packed.resolve():
        with whole(options.output) as partial:
            shutil.move(packed, partial)
    print(f"\nThe archive is {options.output}.")
    name_old_reports(entries, options)
    return 0
