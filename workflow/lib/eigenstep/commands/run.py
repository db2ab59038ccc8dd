"""`eigenstep init`, `run` and `archive`."""

import importlib.util
import shutil
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from eigenstep.commands import launch
from eigenstep.errors import InputError
from eigenstep.studies import locks
from eigenstep.studies.config import load_file
from eigenstep.studies.files import check_destination, whole
from eigenstep.studies.plan import Plan, closing_summary
from eigenstep.studies.study import Study

_STARTER = Path("config.yaml")
_LOOKING = {
    "-n",
    "-np",
    "-nq",
    "--dry-run",
    "--dryrun",
    "--summary",
    "-S",
    "--dag",
    "--rulegraph",
    "--lint",
}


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
    studies = _bring_up_to_date(options, [])
    if report:
        launch.write_report(studies, report)
        print(f"\nThe report is {report}.")
    return 0


def archive(options: Namespace) -> int:
    check_destination(options.output, "--output", (".zip",))
    if _LOOKING & set(options.snakemake):
        raise InputError("a dry run packs no archive. Use `eigenstep run -- --dry-run`.")
    packed = Path("results/archive.zip")
    _bring_up_to_date(options, ["archive", "--forcerun", "archive"])
    if options.output.resolve() != packed.resolve():
        with whole(options.output) as partial:
            shutil.move(packed, partial)
    print(f"\nThe archive is {options.output}.")
    return 0


def _bring_up_to_date(options: Namespace, targets: Sequence[str]) -> list[Study]:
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
    arguments = [*targets, "--cores", cores, "--rerun-incomplete", "--scheduler=greedy"]
    if options.slurm:
        if importlib.util.find_spec("snakemake_executor_plugin_slurm") is None:
            raise InputError(
                "--slurm needs the extra `slurm`: pip install snakemake-executor-plugin-slurm"
            )
        arguments.append(f"--profile={launch.pipeline_folder() / 'workflow/profiles/slurm'}")
    looking = bool(_LOOKING & set(extra))
    if not looking:
        launch.take_over()
    config = launch.snapshot(loaded.studies, locks.FOLDER)
    launch.snakemake(config, [*arguments, *extra], verbose=looking or options.verbose)
    if not looking:
        print(closing_summary(map(Plan, loaded.studies)), end="")
    return loaded.studies


def _default_config() -> Path:
    for path in (_STARTER, Path("config/config.yaml")):
        if path.exists():
            print(f"eigenstep: running the studies in {path}", file=sys.stderr)
            return path
    print(
        f"eigenstep: there is no {_STARTER} here, so running the default studies", file=sys.stderr
    )
    return launch.pipeline_folder() / "config/config.yaml"
