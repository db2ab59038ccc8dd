"""`eigenstep init`, `run` and `archive`."""

import importlib.util
import re
import shutil
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from eigenstep.cli.launching import launch
from eigenstep.config.loading import load_file
from eigenstep.config.study import Study
from eigenstep.errors import InputError
from eigenstep.runs import locks
from eigenstep.runs.damage import UNRECORDED
from eigenstep.runs.files import check_destination, whole
from eigenstep.runs.plan import Plan, closing_summary

_STARTER = Path("config.yaml")
# Snakemake also takes -n among other short flags, and a long flag cut short.
_LOOKING = re.compile(r"-[pkfF]*n[pkfFq]*|--dry(-?r(un?)?|-)?|-S|--(summary|dag|rulegraph|lint)")


def init(options: Namespace) -> int:
    path = options.file or _STARTER
    check_destination(path, "FILE", (".yaml", ".yml"))
    try:
        with path.open("xb") as file:
            file.write((launch.pipeline_folder() / "config/starter.yaml").read_bytes())
    except FileExistsError:
        raise InputError(
            f"{path} already exists, and was left as it is. Name another file."
        ) from None
    print(
        f"Wrote {path}. Next: eigenstep run{'' if path == _STARTER else f' {path}'}",
        file=sys.stderr,
    )
    return 0


def run(options: Namespace) -> int:
    report = options.report
    if report and not options.config and report.suffix.lower() in (".yaml", ".yml", ".json"):
        options.config, report = report, Path("report.html")  # as in `run --report CONFIG`
    if report:
        check_destination(report, "--report", (".html", ".zip"))
    studies = _bring_up_to_date(options)
    if report:
        launch.write_report(studies, report)
        print(f"\nThe report is {report}.")
    return 0


def archive(options: Namespace) -> int:
    check_destination(options.output, "--output", (".zip",))
    if any(map(_LOOKING.fullmatch, options.snakemake)):
        raise InputError("a dry run packs no archive. Use `eigenstep run -- --dry-run`.")
    packed = Path("results/archive.zip")
    _bring_up_to_date(options, packing=True)
    if options.output.resolve() != packed.resolve():
        with whole(options.output) as partial:
            shutil.move(packed, partial)
    print(f"\nThe archive is {options.output}.")
    return 0


def _bring_up_to_date(options: Namespace, packing: bool = False) -> list[Study]:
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
    looking = any(map(_LOOKING.fullmatch, extra))
    if not looking:
        launch.take_over()
    targets = ["archive"] if packing else []
    forced = targets + _to_rebuild(loaded.studies, thorough=packing, remember=not looking)
    config = launch.snapshot(loaded.studies, locks.FOLDER)
    arguments = [*targets, *arguments, *_forcing(forced, extra)]
    launch.snakemake(config, arguments, verbose=looking or options.verbose)
    if not looking:
        print(closing_summary(map(Plan, loaded.studies)), end="")
    return loaded.studies


def _to_rebuild(studies: Sequence[Study], *, thorough: bool, remember: bool) -> list[str]:
    """Names each damaged result, and returns the outputs that hold them."""
    outputs = set()
    for plan in map(Plan, studies):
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
    for path in (_STARTER, Path("config/config.yaml")):
        if path.exists():
            print(f"eigenstep: running the studies in {path}", file=sys.stderr)
            return path
    print(
        f"eigenstep: there is no {_STARTER} here, so running the default studies", file=sys.stderr
    )
    return launch.pipeline_folder() / "config/config.yaml"
