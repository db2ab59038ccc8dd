"""Gives commands, and turns what they print into answers."""

import contextlib
import io
import re
import runpy
import shlex
import sys
from unittest import mock

from released.answers import STANDARD_ERRORS, at_least, near


def command(line):
    """The status, output and messages of `python -m eigenstep`, in this process for speed."""
    output, messages, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["eigenstep", *shlex.split(line)]),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(messages),
    ):
        try:
            runpy.run_module("eigenstep", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
    return status, output.getvalue(), messages.getvalue()


def flags(name):
    usage = command(f"{name} --help")[1]
    options = re.findall(r"^  (-\S.*?)(?:  |$)", usage, flags=re.MULTILINE)
    return at_least(re.findall(r"(?:^|, )(--?\w[\w-]*)", ", ".join(options)))


def probabilities(frame, allowed):
    return {
        "columns": [[name, str(frame[name].dtype)] for name in frame][:4],
        "asked": near(frame[["t", "n"]], relative=1e-14),
        "p": near(frame["p"].to_numpy(), allowed or STANDARD_ERRORS * frame["error"].to_numpy()),
    }


def outcome(line):
    status, output, messages = command(line)
    # An unknown flag and bad input share the status 2, but only the parser prints its usage.
    return {"status": status, "parsed": not messages.startswith("usage:"), "prints": bool(output)}
