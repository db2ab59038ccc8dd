"""`eigenstep verify`."""

import site
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from eigenstep import limits
from eigenstep.archive import layout
from eigenstep.archive.compare import table_differences
from eigenstep.archive.reader import Archive, opened
from eigenstep.cli.flags.workflow import add_cores
from eigenstep.cli.launching import launch
from eigenstep.config.document import parse_document
from eigenstep.config.loading import load_mapping
from eigenstep.config.text import read_text
from eigenstep.errors import InputError
from eigenstep.inputs import matching
from eigenstep.runs import locks
from eigenstep.runs.plan import Plan
from eigenstep.stages.declarations import declared

EXAMPLES = ["verify sweep.zip --recompute"]


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("archive", type=Path, metavar="FILE.zip", help="the archive to check")
    command.add_argument(
        "--recompute",
        action="store_true",
        help="rerun its config with the installed code, and compare the values",
    )
    add_cores(command)


def execute(options: Namespace) -> int:
    cores = launch.cores(options.cores)
    if options.recompute:
        locks.require()
    with opened(options.archive) as archive:
        differences = archive.differences()
        checked = f"all {len(archive.names) - 1} files match their SHA-256"
        if options.recompute and not differences:
            print(f"eigenstep: {checked}; recomputing", file=sys.stderr)
            with tempfile.TemporaryDirectory(prefix="eigenstep-") as scratch:
                differences = _recomputed_differences(archive, Path(scratch), cores)
            checked += ", and every table agrees with a new run"
    print("\n".join(differences) or f"OK: {checked}.")
    return int(bool(differences))


def _recomputed_differences(archive: Archive, scratch: Path, cores: str) -> list[str]:
    try:
        studies = load_mapping(_config(archive, scratch / "given"), scratch / "given").studies
    except InputError as error:
        raise InputError(f"{archive.path}: {layout.CONFIG}: {error}") from None
    work = scratch / "work"
    work.mkdir()
    confined = dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), str(scratch)) | {
        "PYTHONDONTWRITEBYTECODE": "1"
    }
    confined["PYTHONUSERBASE"] = site.getuserbase()  # moving HOME must not hide a user's packages
    arguments = ["tables", "--cores", cores, "--scheduler=greedy"]
    launch.snakemake(launch.snapshot(studies, scratch), arguments, work, confined)

    recomputed = [table for study in studies for table in Plan(study).tables]
    stored = [name for name in archive.names if name.endswith(".parquet")]
    differences = [f"missing: {name}" for name in recomputed if name not in stored]
    differences += [
        f"extra: {name!a} is not produced by the config"
        for name in stored
        if name not in recomputed
    ]
    for name in recomputed:
        if name in stored:
            archive.extract(name, scratch / "archived.parquet")
            table = declared(Path(name).parts[2].removesuffix(".parquet"))
            differences += table_differences(name, table, scratch / "archived.parquet", work / name)
    return differences


def _config(archive: Archive, folder: Path) -> Any:
    """The archived config, with its tables unpacked under names of our own."""
    if layout.CONFIG not in archive.names:
        raise InputError("it is missing.")
    archive.extract(layout.CONFIG, folder / layout.CONFIG)
    text = read_text(folder / layout.CONFIG, 16 * limits.CONFIG_BYTES)
    document = parse_document(text.content).content
    if (
        not isinstance(document, dict)
        or list(document) != ["studies"]
        or not isinstance(document["studies"], dict)
    ):
        raise InputError("it is not a resolved config.")
    for index, study in enumerate(document["studies"].values()):
        for key in (
            [key for key in study if matching(key, ["table"])] if isinstance(study, dict) else ()
        ):
            study[key] = _unpacked(archive, study[key], folder / f"table-{index}")
    return document


def _unpacked(archive: Archive, table: object, target: Path) -> dict[str, Any]:
    # The first release wrote a bare path, and knew neither totals nor units.
    given: dict[str, Any] = table if isinstance(table, dict) else {"path": table, "verbatim": True}
    if given.get("path") not in archive.names:
        raise InputError("it names a table that is not in the archive.")
    archive.extract(given["path"], target)
    return given | {"path": target.name}
