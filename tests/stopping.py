"""Starts a run whose job never ends by itself, for tests of how it is stopped."""

import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

# Every Python of the run imports this, the jobs on Slurm too.
HOOK = """
import os, pathlib, sys, time
here = pathlib.Path(__file__).parent
if sys.orig_argv[-1].endswith({script!r}):
    (here / "partial").write_text(str(os.getpid()))
    (here / "partial").rename(here / "job")
    while (here / "hold").exists():
        time.sleep(0.05)
"""
# Sets the signals as a shell would, whatever the tests have inherited.
SHELL = """
import os, signal, sys
for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
    signal.signal(number, signal.SIG_IGN if number in {ignored} else signal.SIG_DFL)
os.execv(sys.executable, [sys.executable, "-m", "eigenstep", *sys.argv[1:]])
"""


def until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@dataclass
class HeldRun:
    process: subprocess.Popen
    family: list  # the held job, and all that eigenstep has started
    terminal: object
    hold: Path

    def send(self, number, group=False):
        (os.killpg if group else os.kill)(self.process.pid, number)

    def status(self):
        return self.process.wait(200)

    def survivors(self):
        return [process for process in self.family if alive(process)]


@contextmanager
def held_run(folder, *arguments, script="grid.py", ignored=(), **environment):
    """An eigenstep command on a terminal, once its job for `script` has started."""
    hooks = folder / "hooks"
    hooks.mkdir()
    (hooks / "sitecustomize.py").write_text(HOOK.format(script=script))
    (hooks / "hold").touch()
    paths = os.pathsep.join(filter(None, [str(hooks), os.getenv("PYTHONPATH")]))
    ours, theirs = pty.openpty()
    with (
        os.fdopen(ours, "rb", buffering=0) as terminal,
        subprocess.Popen(
            [sys.executable, "-c", SHELL.format(ignored=list(map(int, ignored))), *arguments],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": paths, **environment},
            stdin=theirs,
            stdout=theirs,
            stderr=theirs,
            start_new_session=True,
        ) as process,
    ):
        os.close(theirs)
        os.set_blocking(ours, False)

        def started():
            shown = terminal.read(2**16)  # a full terminal would block the run
            assert process.poll() is None, shown
            return (hooks / "job").exists()

        try:
            until(started)
            job = psutil.Process(int((hooks / "job").read_text()))
            family = [job, *psutil.Process(process.pid).children(recursive=True)]
            yield HeldRun(process, family, terminal, hooks / "hold")
        finally:
            (hooks / "hold").unlink(missing_ok=True)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
