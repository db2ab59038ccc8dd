"""The flags of `run` and `archive`, and the run of the workflow that they ask for."""

import importlib.util
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from eigenstep.cli import old_reports
from eigenstep.cli.launching import console, launch
from eigenstep.config.loading import Entry, load_file
from eigenstep.errors import InputError
from eigenstep.runs import locks
from eigenstep.runs.closing import closing_summary
from eigenstep.runs.damage import UNRECORDED
from eigenstep.runs.plan import plan_of

# Snakemake also takes -n among other short flags, and a long flag cut short.
_LOOKING = re.compile(r"-[pkfF]*n[pkfFq]*|--dry(-?r(un?)?|-)?|-S|--(summary|dag|rulegraph|lint)")


def add_workflow(command: ArgumentParser) -> None:
    command.add_argument(
        "config",
        nargs="?",
        type=Path,
        metavar="CONFIG",
        help=(
            "YAML or JSON; default: config.yaml or config/config.yaml, or else the default studies."
            " Arguments after -- go to Snakemake"
        ),
    )
    command.add_argument("--slurm", action="store_true", help="submit the jobs to Slurm")
    command.add_argument(
        "-v", "--verbose", action="store_true", help="show each job, and why it runs"
    )
    add_cores(command)
    command.set_defaults(snakemake=[])


def add_cores(command: ArgumentParser) -> None:
    command.add_argument("-c", "--cores", default="all", metavar="N", help="default: all")


def only_looking(options: Namespace) -> bool:
    return any(map(_LOOKING.fullmatch, options.snakemake))


def bring_up_to_date(options: Namespace, packing: bool = False, advice: str = "") -> list[Entry]:
    locks.require()
    extra: list[str] = options.snakemake
    if misplaced := {word.split("=")[0] for word in extra} & {
        "--configfile",
        "--configfiles",
        "--directory",
        "-d",
        "--snakefile",
        "-s",
    }:
        raise InputError(
            f"{min(misplaced)}: eigenstep sets this itself. Name the config before --, and run in"
            " the folder for the results."
        )
    cores = launch.cores(options.cores)
    loaded = load_file(options.config or _default_config())
    for note in loaded.notes:
        print(f"eigenstep: {note}", file=sys.stderr)
    arguments = ["--cores", cores, "--rerun-incomplete", "--scheduler=greedy"]
    if options.slurm:
        if importlib.util.find_spec("snakemake_executor_plugin_slurm") is None:
            raise InputError(
                "--slurm needs the extra `slurm`: pip install snakemake-executor-plugin-slurm"
            )
        arguments.append(f"--profile={launch.pipeline_folder() / 'workflow/profiles/slurm'}")
    looking = only_looking(options)
    if not looking:
        launch.take_over()
    targets = ["archive"] if packing else []
    forced = targets + _to_rebuild(loaded.entries, thorough=packing, remember=not looking)
    config = launch.snapshot(loaded.entries, locks.FOLDER)
    arguments = [*targets, *arguments, *_forcing(forced, extra)]
    launch.snakemake(config, arguments, verbose=looking or options.verbose)
    if not looking:
        print(closing_summary(map(plan_of, loaded.entries), advice), end="")
    return loaded.entries


def name_old_reports(entries: Sequence[Entry], options: Namespace) -> None:
    sys.stdout.flush()  # so that in a shared log the lines follow the summary
    descriptions = {entry.name: entry.description for entry in entries}
    for notice in old_reports.notices(descriptions, options.config):
        console.show(f"eigenstep: {notice}\n")


def _to_rebuild(entries: Sequence[Entry], *, thorough: bool, remember: bool) -> list[str]:
    """Names each damaged result, and returns the outputs that hold them."""
    outputs = set()
    for plan in map(plan_of, entries):
        found = plan.damage(thorough=thorough, remember=remember)
        unrecorded = f"{plan.folder} holds results without a checksum; they have to be rebuilt"
        for line in dict.fromkeys(
            unrecorded if damage.fault == UNRECORDED else f"{damage}; it has to be rebuilt"
            for damage in found
        ):
            print(f"eigenstep: {line}", file=sys.stderr)
        outputs |= {damage.output.as_posix() for damage in found}
    return sorted(outputs)


def _forcing(forced: list[str], extra: list[str]) -> list[str]:
    """The user's arguments, with `forced` added to what they force.

    Forcing, unlike deleting, leaves it to Snakemake to know a dry run in all its spellings.
    """
    if not forced:
        return extra
    # Snakemake heeds only the last of these flags.
    for index, word in reversed(list(enumerate(extra))):
        flag, _, value = word.partition("=")
        if flag in ("--forcerun", "-R"):
            return [*extra[:index], flag, *forced, *filter(None, [value]), *extra[index + 1 :]]
    return [*extra, "--forcerun", *forced]


def _default_config() -> Path:
    if (path := launch.default_config()).is_absolute():
        note = f"there is no {launch.STARTER} here, so running the default studies"
    else:
        note = f"running the studies in {path}"
    print(f"eigenstep: {note}", file=sys.stderr)
    return path
