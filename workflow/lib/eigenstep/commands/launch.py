"""Runs the packaged workflow in a Snakemake process."""

import ctypes
import hashlib
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from eigenstep.errors import InputError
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


def snapshot(studies: Sequence[Study], parent: Path) -> Path:
    """The resolved config, in a form that Snakemake reads and that later edits cannot change under a job."""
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
    quiet: bool = False,
) -> None:
    """With `quiet`, Snakemake's log is shown only if it fails."""
    # -P keeps the working folder off the import path.
    command = [sys.executable, "-P", "-m", "snakemake", *arguments, "--no-hooks"]
    command += [
        "--snakefile",
        str(pipeline_folder() / "Snakefile"),
        "--configfile",
        str(config.absolute()),
    ]
    finished = subprocess.run(
        command,
        cwd=folder,
        env={**os.environ, "EIGENSTEP_CONFIG_CHECKED": "1", **(environment or {})},
        stdout=subprocess.PIPE if quiet else None,
        stderr=subprocess.STDOUT if quiet else None,
        preexec_fn=_die_with_parent if sys.platform == "linux" else None,
        check=False,
    )
    if finished.returncode:
        sys.stderr.write((finished.stdout or b"").decode(errors="replace"))
        raise WorkflowError(
            "the workflow stopped; the messages above say why. Run it again to go on from there."
        )


def write_report(studies: Sequence[Study], report: Path, folder: Path = Path()) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch) / f"report{report.suffix}"
        snakemake(
            snapshot(studies, Path(scratch)),
            ["--nolock", "--report", str(built)],
            folder,
            quiet=True,
        )
        with whole(report) as partial:
            partial.write_bytes(built.read_bytes())


def take_over() -> None:
    """Clear the locks of a dead run of this workflow, after waiting for any jobs it left behind."""
    alone = locks.claim("run", patience=3)
    if alone is False:
        raise InputError(
            "another run is alive in this folder, and holds its lock. Wait for it, or stop it first."
        )
    if alone:
        while locks.claim("jobs", patience=5) is False:
            print("eigenstep: waiting for the jobs of a killed run to end", file=sys.stderr)
        for lock in Path(".snakemake/locks").glob("*.lock"):
            if all(map(_OUR_FILE.match, lock.read_text(errors="replace").split("\n")[:-1])):
                lock.unlink()


def _die_with_parent() -> None:
    """Killing `eigenstep` should end its run, not leave one that nobody watches."""
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
