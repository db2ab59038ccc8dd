"""Runs the packaged workflow in a Snakemake process."""

import ctypes
import hashlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from eigenstep.commands import internals
from eigenstep.errors import InputError
from eigenstep.inputs import integer
from eigenstep.studies import locks
from eigenstep.studies.config import resolved_files
from eigenstep.studies.files import whole
from eigenstep.studies.fingerprint import PACKAGE
from eigenstep.studies.study import Study

_OUR_FILE = re.compile(
    r"results/(archive\.zip|[^/]+/(\.stamps|\.shards|\.captions|eigenpairs|figures|summary|\w+\.parquet))"
)
_SET_PARENT_DEATH_SIGNAL = 1


class WorkflowError(OSError):
    """Snakemake stopped, and has said why."""


def pipeline_folder() -> Path:
    """Where the Snakefile is: inside an installed package, or at the root of a checkout."""
    packaged = PACKAGE / "pipeline"
    return packaged if packaged.is_dir() else PACKAGE.parents[2]


def cores(given: str) -> str:
    return given if given == "all" else str(integer(given, "--cores", low=1, high=10**6))


def snapshot(studies: Sequence[Study], parent: Path) -> Path:
    """The resolved config, as a file for Snakemake that later edits cannot change under a job."""
    locks.require()  # every launch starts here, so a refusal leaves nothing behind
    files = resolved_files(studies)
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
    """Unless `verbose`, only progress, warnings and errors are shown."""
    # -P keeps the working folder off the import path.
    command = [sys.executable, "-P", "-m", "snakemake", *arguments, "--no-hooks"]
    command += [] if verbose else ["--quiet", "rules", "host", "reason"]
    command += [
        "--snakefile",
        str(pipeline_folder() / "Snakefile"),
        "--configfile",
        str(config.absolute()),
    ]
    locked = False
    with (
        subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "EIGENSTEP_CONFIG_CHECKED": "1", **(environment or {})},
            stderr=subprocess.PIPE,
            errors="replace",
            preexec_fn=_die_with_parent if sys.platform == "linux" else None,
        ) as process,
        _signals_passed_to(process),
    ):
        for line in (process.stderr or ()) if verbose else _essential(process.stderr or ()):
            locked = locked or bool(internals.LOCKED.match(line))
            print(line, end="", file=sys.stderr, flush=True)
    if locked:
        internals.require_lock_files(folder)
    if process.returncode:
        raise WorkflowError(
            "the workflow stopped; the messages above say why. Run it again to go on from there."
        )


def _essential(lines: Iterable[str]) -> Iterator[str]:
    """Without chatter, and with the count of finished steps only every few seconds."""
    shown = time.monotonic()
    for line in lines:
        if internals.STEPS.match(line):
            if time.monotonic() - shown > 2:
                shown = time.monotonic()
                yield line
        elif not internals.CHATTER.match(line):
            yield line


@contextmanager
def _signals_passed_to(process: subprocess.Popen[str]) -> Iterator[None]:
    """Lets Snakemake cancel its jobs. A terminal's Ctrl-C reaches it by itself."""

    def pass_on(number: int, _: object) -> None:
        if not (number == signal.SIGINT and os.isatty(0)):
            process.send_signal(number)

    before = {number: signal.signal(number, pass_on) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def write_report(studies: Sequence[Study], report: Path, folder: Path = Path()) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch) / f"report{report.suffix}"
        snakemake(snapshot(studies, Path(scratch)), ["--nolock", "--report", str(built)], folder)
        with whole(report) as partial:
            partial.write_bytes(built.read_bytes())


def take_over() -> None:
    """Clear the locks of a dead run of this workflow, after waiting for any jobs it left behind."""
    alone = locks.claim("run", patience=3)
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


def _die_with_parent() -> None:
    """Killing `eigenstep` should end its run, not leave one that nobody watches."""
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
