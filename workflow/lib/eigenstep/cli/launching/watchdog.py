"""Has a run cancelled when eigenstep is told to stop, or dies.

The watchdog is a shell in a session of its own, which reads a pipe from eigenstep. A line names the
Slurm run. An empty line, or the end of the pipe, turns the shell into `cancel.py`.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eigenstep.runs.fingerprint import PACKAGE

_SCRIPT = """
trap '' HUP INT TERM
run=
while read -r line && [ -n "$line" ]; do run=$line; done
exec "$@" $run
"""


class Watchdog:
    """Signals are answered from the moment that it exists, even before there is a run to cancel."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._reader, self._writer = os.pipe()
        # A signal that we inherit as ignored, as under `nohup`, is meant to leave the run alone.
        self._handlers = {
            number: signal.signal(number, self._on_signal)
            for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
            if signal.getsignal(number) != signal.SIG_IGN
        }

    def _on_signal(self, number: int, _: object) -> None:
        if self.signal is None:
            self.signal = number
            self._tell("")

    def _tell(self, line: str) -> None:
        os.write(self._writer, f"{line}\n".encode())

    def note_slurm_run(self, name: str) -> None:
        self._tell(name)

    @contextmanager
    def watching(self, snakemake: subprocess.Popen[bytes], folder: Path) -> Iterator[None]:
        """On leaving, Snakemake has either ended by itself or been cancelled with its jobs."""
        cancel = [sys.executable, "-P", "-m", f"{__package__}.cancel", str(snakemake.pid)]
        paths = filter(None, [os.getenv("PYTHONPATH"), str(PACKAGE.parent)])
        with subprocess.Popen(
            ["/bin/sh", "-c", _SCRIPT, "eigenstep-watchdog", *cancel],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
            stdin=self._reader,
            start_new_session=True,
            # If eigenstep dies, Snakemake must still be able to write while it cancels.
            pass_fds=[snakemake.stderr.fileno()] if snakemake.stderr else [],
        ) as shell:
            try:
                yield
            finally:
                if self.signal or snakemake.returncode is None or snakemake.returncode < 0:
                    self._tell("")
                else:
                    shell.kill()

    def close(self) -> None:
        """After a signal, further ones stay ignored, so that they cut no tidying up short."""
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_IGN if self.signal else handler)
        os.close(self._reader)
        os.close(self._writer)
