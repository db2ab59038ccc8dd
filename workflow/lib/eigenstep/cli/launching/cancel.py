"""Ends a Snakemake process and its jobs. The arguments are its id and, if any, its Slurm run.

An interrupt alone is not enough. Snakemake then waits for local jobs, and its Slurm plugin misses
the jobs that it is submitting or asking about at that moment.
"""

import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

import psutil

from eigenstep.cli.launching import internals
from eigenstep.runs import locks

_PATIENCE = 60.0  # seconds, which is what the Slurm plugin allows `scancel`
_IDLE = 2.0  # seconds without a command, after which Snakemake has done its own cancelling


def cancel(snakemake: int, slurm_run: str | None = None) -> None:
    locks.hold("cancel")
    with suppress(psutil.NoSuchProcess):
        _stop(psutil.Process(snakemake), on_slurm=slurm_run is not None)
    if slurm_run and not _clear_queue(slurm_run):
        sys.exit(f"eigenstep: jobs may be left in Slurm's queue. Run: scancel --name={slurm_run}")


def _stop(snakemake: psutil.Process, on_slurm: bool) -> None:
    snakemake.send_signal(signal.SIGUSR1)
    busy = time.monotonic()
    for _ in _polls(0.1):
        if snakemake.status() == psutil.STATUS_ZOMBIE:
            return
        for child in snakemake.children(recursive=True):
            busy = time.monotonic()
            with suppress(psutil.Error):
                if internals.is_script_job(child.cmdline()):
                    child.terminate()
        if on_slurm and time.monotonic() - busy > _IDLE:
            # It would sleep until its next look at the queue, for up to three minutes.
            snakemake.send_signal(signal.SIGUSR1)
            busy = time.monotonic()
    for process in [snakemake, *snakemake.children(recursive=True)]:
        with suppress(psutil.Error):
            process.kill()


def _clear_queue(run: str) -> bool:
    """Whether all the jobs of this run have left the queue."""

    def output(*command: str) -> bytes:
        return subprocess.check_output([*command, f"--name={run}"], timeout=_PATIENCE)

    with suppress(OSError, subprocess.SubprocessError):
        for _ in _polls(1.0):
            output("scancel")
            if not output("squeue", "--noheader").strip():
                return True
    return False


def _polls(seconds: float) -> Iterator[None]:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        yield
        time.sleep(seconds)


if __name__ == "__main__":
    cancel(int(sys.argv[1]), *sys.argv[2:])
