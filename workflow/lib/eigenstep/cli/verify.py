"""`eigenstep verify`."""

import site
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from eigenstep import limits
from eigenstep.archive import layout
from eigenstep.archive.compare import table_differences
from eigenstep.archive.fits import LATER_TABLES, fit_differences, redrawn_replicates
from eigenstep.archive.reader import Archive, opened
from eigenstep.cli.flags.workflow import add_cores
from eigenstep.cli.launching import launch
from eigenstep.config.document import parse_document
from eigenstep.config.fits import Fit
from eigenstep.config.loading import load_mapping
from eigenstep.errors import InputError
from eigenstep.inputs import matching
from eigenstep.runs import locks
from eigenstep.runs.plan import plan_of
from eigenstep.stages.declarations import declared
from eigenstep.tables.text import read_text
from eigenstep.version import RECOMPUTING

EXAMPLES = ["verify sweep.zip --recompute"]
_FILE_KEYS = {"studies": "table", "fits": "data"}  # the key that names a file, by section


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
        # An earlier release ran the points that are past a limit, and archived their NaN.
        document = _config(archive, scratch / "given")
        entries = load_mapping(document, scratch / "given", foresee=False).entries
    except InputError as error:
        raise InputError(f"{archive.path}: {layout.CONFIG}: {error}") from None
    work = scratch / "work"
    work.mkdir()
    confined = dict.fromkeys(("HOME", "TMPDIR", "XDG_CACHE_HOME"), str(scratch)) | {
        "PYTHONDONTWRITEBYTECODE": "1"
    }
    confined["PYTHONUSERBASE"] = site.getuserbase()  # moving HOME must not hide a user's packages
    manifest = archive.document(layout.MANIFEST)
    if isinstance(manifest, dict):
        confined[RECOMPUTING] = ascii(str(manifest.get("eigenstep"))[:20])[1:-1]
    arguments = ["tables", "--cores", cores, "--scheduler=greedy"]
    launch.snakemake(launch.snapshot(entries, scratch), arguments, work, confined)

    recomputed = [table for entry in entries for table in plan_of(entry).tables]
    stored = [name for name in archive.names if name.endswith(".parquet")]
    # Releases up to 0.2.0 wrote no checks of observables and passages, and fewer tables of a fit.
    needed = [name for name in recomputed if Path(name).stem not in ("checks", *LATER_TABLES)]
    differences = [f"missing: {name}" for name in needed if name not in stored]
    differences += [
        f"extra: {name!a} is not produced by the config"
        for name in stored
        if name not in recomputed
    ]
    for entry in entries:
        plan = plan_of(entry)
        names = [name for name in plan.tables if name in stored]
        if not isinstance(entry, Fit):
            for name in names:
                archive.extract(name, copy := scratch / "archived.parquet")
                table = declared(Path(name).parts[2].removesuffix(".parquet"))
                differences += table_differences(name, table, copy, work / name)
        elif set(names) >= set(plan.tables).intersection(needed):
            for name in names:
                archive.extract(name, scratch / "archived" / Path(name).name)
            folders = scratch / "archived", work / plan.folder
            differences += (found := fit_differences(entry, *folders))
            for note in () if found else redrawn_replicates(entry, *folders):
                print(f"eigenstep: {note}", file=sys.stderr)
    return differences


def _config(archive: Archive, folder: Path) -> Any:
    """The archived config, with its files unpacked under names of our own."""
    if layout.CONFIG not in archive.names:
        raise InputError("it is missing.")
    archive.extract(layout.CONFIG, folder / layout.CONFIG)
    text = read_text(folder / layout.CONFIG, 16 * limits.CONFIG_BYTES)
    document = parse_document(text.content).content
    if (
        not isinstance(document, dict)
        or not set(document) <= set(_FILE_KEYS)
        or not all(isinstance(entries, dict) for entries in document.values())
    ):
        raise InputError("it is not a resolved config.")
    for section, entries in document.items():
        for index, entry in enumerate(entries.values()):
            for key in list(entry) if isinstance(entry, dict) else ():
                if matching(key, [_FILE_KEYS[section]]):
                    entry[key] = _unpacked(archive, entry[key], folder / f"{section}-{index}")
            for number, process in enumerate(_processes(entry)):
                for key in (key for key in process if matching(key, ["sbml"])):
                    target = folder / f"{section}-{index}-{number}.xml"
                    process[key] = _unpacked(archive, {"path": process[key]}, target)["path"]
    return document


def _processes(entry: object) -> Iterator[dict[str, Any]]:
    """Of a study, or of the models of a fit."""
    for key, value in entry.items() if isinstance(entry, dict) else ():
        if isinstance(value, dict) and matching(key, ["process"]):
            yield value
        elif isinstance(value, dict) and matching(key, ["models"]):
            for model in value.values():
                yield from _processes(model)


def _unpacked(archive: Archive, table: object, target: Path) -> dict[str, Any]:
    # The first release wrote a bare path, and knew neither totals nor units.
    given: dict[str, Any] = table if isinstance(table, dict) else {"path": table, "verbatim": True}
    if given.get("path") not in archive.names:
        raise InputError("it names a file that is not in the archive.")
    archive.extract(given["path"], target)
    return given | {"path": target.name}
