"""The command line. Data goes to standard output, messages to standard error.

The exit status is 0 on success, 2 for bad input, 3 for an accuracy out of reach, and 1 otherwise.
A command is a file here with `EXAMPLES`, `add_flags` and `execute`.
"""

import importlib
import io
import os
import re
import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence

from eigenstep.cli.flags.wording import flags_of, with_flags
from eigenstep.errors import AccuracyError, InputError
from eigenstep.version import __version__

_COMMANDS = {
    "init": "write a commented starter config",
    "run": "run the studies of a config, into ./results",
    "solve": "compute p_n(t) for one process, with no config",
    "expect": "compute the expectation of a formula, or the probability of a condition",
    "simulate": "draw exact sample paths",
    "passage": "compute whether and when one process first reaches a set of states",
    "fit": "fit the parameters of one process to counts, with no config",
    "explain": "print a process's master equation, Liouvillian, SDE and Hamiltonian",
    "archive": "bring results up to date and pack them as an RO-Crate",
    "verify": "check an archive; exit with 1 on any difference",
}


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    top, command = _parsers(words[0] if words else "")
    passes_on = command and command.get_default("snakemake") is not None
    split = words.index("--") if passes_on and "--" in words else len(words)
    options = top.parse_args(list(map(_as_value, words[:split])))
    options.snakemake = words[split + 1 :]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for π in an ASCII terminal
    try:
        status: int = options.execute(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, AccuracyError, OSError) as error:
        print(f"eigenstep: {with_flags(str(error), options)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, AccuracyError) else 1
    except KeyboardInterrupt:
        return 130
    return status


def _as_value(word: str) -> str:
    """A space keeps argparse from taking the jump in `--jump -2=n` for a flag."""
    return f" {word}" if re.match(r"-[0-9]+[:=]", word) else word


def _parsers(chosen: str) -> tuple[ArgumentParser, ArgumentParser | None]:
    """Only the chosen command is imported, since some load much."""
    top = ArgumentParser(
        prog="eigenstep",
        description="Probabilities of birth-death processes and reaction networks.",
        epilog="example: eigenstep init && eigenstep run",
    )
    top.add_argument("--version", action="version", version=f"eigenstep {__version__}")
    subparsers = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {
        name: subparsers.add_parser(
            name,
            help=purpose,
            description=purpose,
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for name, purpose in _COMMANDS.items()
    }
    if command := commands.get(chosen):
        module = importlib.import_module(f"{__name__}.{chosen}")
        command.epilog = "example:\n" + "\n".join(f"  eigenstep {line}" for line in module.EXAMPLES)
        module.add_flags(command)
        command.set_defaults(execute=module.execute, flags=flags_of(command))
    return top, command
