"""Runs the packaged workflow in a Snakemake process."""

import hashlib
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from eigenstep.cli.launching import console, internals, snakemake_main
from eigenstep.cli.launching.meters import meter_for_stderr
from eigenstep.cli.launching.watchdog import Watchdog
from eigenstep.config.loading import Entry, resolved_files
from eigenstep.errors import InputError
from eigenstep.inputs import integer
from eigenstep.runs import locks
from eigenstep.runs.files import whole
from eigenstep.runs.fingerprint import PACKAGE

STARTER = Path("config.yaml")
_OUR_FILE = re.compile(
    r"results/(archive\.zip|[^/]+/(\.stamps|\.shards|\.models|\.captions|eigenpairs|figures|summary|\w+\.parquet))"
)


class WorkflowError(OSError):
    """Snakemake stopped, and has said why."""


def pipeline_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the root of a checkout."""
    packaged = PACKAGE / "pipeline"
    return packaged if packaged.is_dir() else PACKAGE.parents[2]


def default_config() -> Path:
    """The one that runs if none is named."""
    here = (path for path in (STARTER, Path("config/config.yaml")) if path.exists())
    return next(here, pipeline_folder() / "config/config.yaml")


def cores(given: str) -> str:
    return given if given == "all" else str(integer(given, "--cores", low=1, high=10**6))


def snapshot(entries: Sequence[Entry], parent: Path) -> Path:
    """The resolved config, as a file for Snakemake that later edits cannot change under a job."""
    locks.require()  # every launch starts here, so a refusal leaves nothing behind
    files = resolved_files(entries)
    folder = parent / hashlib.sha256(b"\0".join(files.values())).hexdigest()[:16]
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with whole(folder / name) as partial:
            partial.write_bytes(content)
    return folder / "config.yaml"


def snakemake(
    config: Path,
    arguments: Sequence[str],
    folder: Path = Path(),
    environment: Mapping[str, str] | None = None,
    verbose: bool = False,
) -> None:
    """Unless `verbose`, only progress, warnings and errors are shown.

    SIGHUP, SIGINT and SIGTERM cancel the jobs, and exit with 128 plus the signal's number.
    """
    # -P keeps the working folder off the import path.
    command = [sys.executable, "-P", snakemake_main.__file__, *arguments, "--no-hooks"]
    command += [] if verbose else ["--quiet", "rules", "host", "reason"]
    command += [
        "--snakefile",
        str(pipeline_folder() / "Snakefile"),
        "--configfile",
        str(config.absolute()),
    ]
    with (
        closing(Watchdog()) as watchdog,
        closing(meter_for_stderr()) as meter,
        subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "EIGENSTEP_CONFIG_CHECKED": "1", **(environment or {})},
            stderr=subprocess.PIPE,
        ) as process,
        watchdog.watching(process, folder),
    ):
        assert process.stderr
        for line in _heeded(console.lines_of(process.stderr), watchdog, folder):
            if verbose:
                console.show(line)
            else:
                meter.take(line)
        if process.wait() == 0 and not watchdog.signal:
            meter.finish()
    if watchdog.signal:
        name = signal.Signals(watchdog.signal).name
        console.show(f"eigenstep: cancelled by {name}. Run it again to go on.\n")
        sys.exit(128 + watchdog.signal)
    if process.returncode:
        raise WorkflowError(
            "the workflow stopped; the messages above say why. Run it again to go on from there."
        )


def _heeded(lines: Iterable[str], watchdog: Watchdog, folder: Path) -> Iterator[str]:
    """Snakemake's lines up to a signal, after which it would report cancelled jobs as failures."""
    for line in lines:
        if run := internals.SLURM_RUN.match(line):
            watchdog.note_slurm_run(run[1])
        elif internals.LOCKED.match(line):
            internals.require_lock_files(folder)
        if not watchdog.signal:
            yield line


def write_report(entries: Sequence[Entry], report: Path, folder: Path = Path()) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch) / f"report{report.suffix}"
        snakemake(snapshot(entries, Path(scratch)), ["--nolock", "--report", str(built)], folder)
        with whole(report) as partial:
            partial.write_bytes(built.read_bytes())


def take_over() -> None:
    """Clear the locks of a dead run of this workflow, after waiting for any jobs it left behind."""
    alone = locks.claim("run", patience=3)
    if alone is False:
        locks.wait_for("cancel")  # the run may be a killed one, whose jobs are being cancelled
        alone = locks.claim("run", patience=0)
    if alone is False:
        raise InputError(
            "another run is alive in this folder, and holds its lock. Wait for it, or stop it"
            " first."
        )
    if alone:
        while locks.claim("jobs", patience=5) is False:
            print("eigenstep: waiting for the jobs of a killed run to end", file=sys.stderr)
        for lock, guarded in internals.lock_files(Path()).items():
            if all(map(_OUR_FILE.match, guarded)):
                lock.unlink()
        for archive in Path("results").glob(".*.partial"):  # a study clears its own folder
            archive.unlink()
