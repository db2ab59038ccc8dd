"""The commands, in a Python that lacks what Python on Windows lacks."""

import pytest

from running import ROOT, python

WINDOWS = """
import os, runpy, signal, sys
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pwd", "resource", "termios"]))
for module, names in {
    os: "fork getpgid getuid killpg mkfifo setsid O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK",
    signal: "SIGALRM SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 pthread_sigmask",
}.items():
    for name in names.split():
        delattr(module, name)
runpy.run_module("eigenstep", run_name="__main__")
"""
ARCHIVE = ROOT / "tests/fixtures/archive-v1.zip"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["init"], "Wrote config.yaml"),
        (["solve", "--birth=1", "--death=0", "-t", "1", "-n", "0"], "0.367879"),
        (["explain", "--birth=1", "--death=n"], "Liouvillian"),
        (["verify", ARCHIVE], "OK"),
    ],
)
def test_commands_without_the_pipeline_work(tmp_path, arguments, printed):
    done = python(tmp_path, "-c", WINDOWS, *arguments)
    assert printed in done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["run"],
        ["run", "--", "--dry-run"],
        ["archive", "-o", "a.zip"],
        ["verify", ARCHIVE, "--recompute"],
    ],
)
def test_the_pipeline_says_what_it_needs_and_writes_nothing(tmp_path, arguments):
    assert "need Linux or macOS" in python(tmp_path, "-c", WINDOWS, *arguments, status=2).stderr
    assert list(tmp_path.iterdir()) == []
