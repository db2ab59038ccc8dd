"""`eigenstep run`: the studies and fits of a config."""

import shlex
import shutil
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from eigenstep.cli import old_reports
from eigenstep.cli.flags.workflow import (
    add_workflow,
    bring_up_to_date,
    name_old_reports,
    only_looking,
)
from eigenstep.cli.launching import launch
from eigenstep.runs.files import check_destination

EXAMPLES = ["run", "run sweep.yaml --cores 4 --report", "run sweep.yaml -- --dry-run"]


def add_flags(command: ArgumentParser) -> None:
    add_workflow(command)
    command.add_argument(
        "--report",
        nargs="?",
        const=old_reports.USUAL,
        type=Path,
        metavar="FILE",
        help="also write the HTML report (default: report.html)",
    )


def execute(options: Namespace) -> int:
    report = options.report
    if report and not options.config and report.suffix.lower() in (".yaml", ".yml", ".json"):
        options.config, report = report, old_reports.USUAL  # as in `run --report CONFIG`
    if report:
        check_destination(report, "--report", (".html", ".zip"))
    entries = bring_up_to_date(options, advice="" if report else _how_to_report(options.config))
    if only_looking(options):
        if report:
            print(f"eigenstep: a dry run does not write {report}", file=sys.stderr)
        return 0
    if report:
        launch.write_report(entries, report)
        old_reports.remember(report, options.config)
        print(f"\nThe report is {report}.")
    name_old_reports(entries, options)
    return 0


def _how_to_report(config: Path | None) -> str:
    """After `make run`, the command is not yet on the PATH."""
    beside = Path(sys.executable).with_name("eigenstep")
    unseen = not shutil.which("eigenstep") and beside.is_relative_to(Path.cwd()) and beside.exists()
    program = str(beside.relative_to(Path.cwd())) if unseen else "eigenstep"
    words = [program, "run", *[str(config)] * bool(config), "--report"]
    return f"For one page with every figure and table: {shlex.join(words)}"
