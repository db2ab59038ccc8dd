"""The command line. Data goes to standard output, messages to standard error.

The exit status is 0 on success, 2 for bad input, 3 for an accuracy out of reach, and 1 otherwise.
"""

import importlib
import io
import os
import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path

from eigenstep.errors import AccuracyError, InputError
from eigenstep.processes.catalogue import MODELS
from eigenstep.solvers.methods import METHODS
from eigenstep.version import __version__

# Each command's module in `commands`, its purpose and its examples.
_COMMANDS = {
    "init": ("run", "write a commented starter config", ["init"]),
    "run": (
        "run",
        "run the studies of a config, into ./results",
        ["run", "run sweep.yaml --cores 4 --report", "run sweep.yaml -- --dry-run"],
    ),
    "solve": (
        "solve",
        "compute p_n(t) for one process, with no config",
        [
            "solve --model linear --mu1 2 --N0 7/4 --times 0.5 1 --states 0:3",
            (
                "solve --birth 'R*n*(1 - n/N)' --death n -p R=2 N=100 --initial 10 \\\n"
                "      --times 0.1:1e10:50:log --states 0:100 --output p.csv --plot p.png"
            ),
        ],
    ),
    "explain": (
        "solve",
        "print a process's master equation, Liouvillian, SDE and Hamiltonian",
        ["explain --model linear --mu1 2 --N0 7/4 --format latex"],
    ),
    "archive": (
        "run",
        "bring results up to date and pack them as an RO-Crate",
        ["archive sweep.yaml --output sweep.zip"],
    ),
    "verify": (
        "verify",
        "check an archive; exit with 1 on any difference",
        ["verify sweep.zip --recompute"],
    ),
}


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    split = words.index("--") if "--" in words and words[0] in ("run", "archive") else len(words)
    options = parser().parse_args(words[:split])
    options.snakemake = words[split + 1 :]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for π in an ASCII terminal
    try:
        module = importlib.import_module(f"eigenstep.cli.{_COMMANDS[options.command][0]}")
        status: int = getattr(module, options.command)(options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, AccuracyError, OSError) as error:
        print(f"eigenstep: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, AccuracyError) else 1
    except KeyboardInterrupt:
        return 130
    return status


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="eigenstep",
        description="Probabilities of one-step (birth-death) processes.",
        epilog="example: eigenstep init && eigenstep run",
    )
    top.add_argument("--version", action="version", version=f"eigenstep {__version__}")
    subparsers = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {
        name: subparsers.add_parser(
            name,
            help=purpose,
            description=purpose,
            epilog="example:\n" + "\n".join(f"  eigenstep {example}" for example in examples),
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for name, (_, purpose, examples) in _COMMANDS.items()
    }
    commands["init"].add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="default: config.yaml"
    )
    for name in ("run", "archive"):
        _add_workflow(commands[name])
    commands["run"].add_argument(
        "--report",
        nargs="?",
        const="report.html",
        type=Path,
        metavar="FILE",
        help="also write the HTML report (default: report.html)",
    )
    commands["archive"].add_argument(
        "-o", "--output", required=True, type=Path, metavar="FILE.zip", help="the archive to write"
    )
    commands["verify"].add_argument(
        "archive", type=Path, metavar="FILE.zip", help="the archive to check"
    )
    commands["verify"].add_argument(
        "--recompute",
        action="store_true",
        help="rerun its config with the installed code, and compare the values",
    )
    for name in ("run", "archive", "verify"):
        commands[name].add_argument(
            "-c", "--cores", default="all", metavar="N", help="default: all"
        )
    for name in ("solve", "explain"):
        _add_process(commands[name])
    _add_question(commands["solve"])
    commands["explain"].add_argument(
        "--format", choices=("text", "latex"), default="text", help="default: text"
    )
    return top


def _add_workflow(command: ArgumentParser) -> None:
    command.add_argument(
        "config",
        nargs="?",
        type=Path,
        metavar="CONFIG",
        help=(
            "YAML or JSON; default: config.yaml or config/config.yaml, or else the default studies."
            " Arguments after -- go to Snakemake"
        ),
    )
    command.add_argument("--slurm", action="store_true", help="submit the jobs to Slurm")
    command.add_argument(
        "-v", "--verbose", action="store_true", help="show each job, and why it runs"
    )


def _add_process(command: ArgumentParser) -> None:
    add = command.add_argument_group("the process").add_argument
    add("--model", metavar="NAME", help=", ".join(MODELS))
    add("--birth", metavar="FORMULA", help="the birth rate, in n and the parameters")
    add("--death", metavar="FORMULA", help="the death rate")
    add(
        "--reaction",
        action="append",
        metavar="'A -> 2A = RATE'",
        help="one reaction; repeat for more",
    )
    add(
        "-p",
        "--parameter",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="values of parameters",
    )
    for name in ("mu1", "mu2", "N0"):
        add(f"--{name}", metavar="X", help=f"short for -p {name}=X")
    add("--max-state", metavar="N", help="the highest state")


def _add_question(command: ArgumentParser) -> None:
    add = command.add_argument_group("the question").add_argument
    add(
        "-t",
        "--times",
        nargs="+",
        required=True,
        metavar="T",
        help="numbers, or START:STOP:COUNT[:log]",
    )
    add("-n", "--states", nargs="+", required=True, metavar="N", help="numbers, or START:STOP")
    add("--initial", metavar="N", help="a state (default: 0), or like 0=0.5,3=0.5")
    add("--method", default="auto", metavar="NAME", help=f"{', '.join(METHODS)} (default: auto)")
    for name, meaning in {
        "tol": "the absolute error allowed (default: 1e-10)",
        "M": "the size of the basis",
        "K": "the highest mode kept",
        "Upsilon": "half the width of the box",
        "samples": "Monte Carlo paths (default: 10000)",
        "seed": "of Monte Carlo (default: 0)",
    }.items():
        add(f"--{name}", metavar="X", help=meaning)
    add = command.add_argument_group("the answer").add_argument
    add(
        "--format",
        choices=("table", "csv"),
        default="table",
        help="of standard output (default: table)",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="write a .csv or .parquet file instead")
    add("--plot", type=Path, metavar="FILE", help="also draw it, as .png, .pdf or .svg")
