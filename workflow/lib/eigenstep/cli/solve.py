"""`eigenstep solve`: p_n(t) of one process, with no config."""

import itertools
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from eigenstep.api.distributions import probabilities
from eigenstep.cli.flags.process import add_process, process_of
from eigenstep.cli.flags.values import initial_of, values_of, warn
from eigenstep.config.checks import stays_at_zero
from eigenstep.inputs import integer, nonnegative
from eigenstep.results import Probabilities
from eigenstep.runs.files import check_destination, whole
from eigenstep.solvers.methods import METHODS, SETTINGS
from eigenstep.text_table import aligned

EXAMPLES = [
    "solve --model linear --mu1 2 --N0 7/4 --times 0.5 1 --states 0:3",
    "solve --birth 'R*n*(1 - n/N)' --death n -p R=2 N=100 --initial 10 \\\n"
    "      --times 0.1:1e10:50:log --states 0:100 --output p.csv --plot p.png",
]
_HEADER = ("t", "n", "p", "error")


def add_flags(command: ArgumentParser) -> None:
    add_process(command)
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
    for name, setting in SETTINGS.items():
        default = "" if setting.default is None else f" (default: {setting.default:g})"
        add(f"--{name}", metavar="X", help=setting.meaning + default)
    add = command.add_argument_group("the answer").add_argument
    add(
        "--format",
        choices=("table", "csv"),
        default="table",
        help="of standard output (default: table)",
    )
    add("-o", "--output", type=Path, metavar="FILE", help="write a .csv or .parquet file instead")
    add("--plot", type=Path, metavar="FILE", help="also draw it, as .png, .pdf or .svg")


def execute(options: Namespace) -> int:
    if options.output:
        check_destination(options.output, "--output", (".csv", ".parquet"))
    if options.plot:
        check_destination(options.plot, "--plot", (".png", ".pdf", ".svg"))
    times, states = (
        values_of(options.times, "--times", nonnegative),
        values_of(options.states, "--states", integer),
    )
    settings = {name: getattr(options, name) for name in SETTINGS}
    process = process_of(options)
    initial = 0 if options.initial is None else initial_of(options.initial)
    result = probabilities(process, times, states, initial, options.method, **settings)
    if options.initial is None and stays_at_zero(process):
        warn(
            "warning: --initial is left out, so the process starts at 0, an absorbing state, and"
            " stays there. Set --initial; --initial 0 ends this warning."
        )
    used = "".join(f", {name} = {value:.10g}" for name, value in result.settings.items())
    print(f"eigenstep: {result.process}; method {result.method}{used}", file=sys.stderr)
    if options.plot:
        with whole(options.plot) as partial:
            result.plot().savefig(partial, format=options.plot.suffix[1:], dpi=300)
    if options.output is None:
        (_write_csv if options.format == "csv" else _write_aligned)(result, sys.stdout)
    elif options.output.suffix == ".parquet":
        _write_parquet(result, options.output)
    else:
        with whole(options.output) as partial, partial.open("w") as file:
            _write_csv(result, file)
    return 0


def _rows(result: Probabilities) -> Iterator[tuple[float, int, float, float]]:
    states = result.states.tolist()
    for t, values, errors in zip(result.times.tolist(), result.values, result.errors, strict=True):
        yield from zip(itertools.repeat(t), states, values.tolist(), errors.tolist(), strict=False)


def _write_csv(result: Probabilities, file: TextIO) -> None:
    file.writelines(
        ",".join(map(str, row)) + "\n" for row in itertools.chain([_HEADER], _rows(result))
    )


def _write_aligned(result: Probabilities, file: TextIO) -> None:
    t_width = max(len(f"{t:.10g}") for t in result.times)
    widths = [t_width, len(str(result.states.max())), 19, 8]
    cells = ((f"{t:.10g}", str(n), f"{p:.12e}", f"{error:.1e}") for t, n, p, error in _rows(result))
    file.writelines(f"{line}\n" for line in aligned(itertools.chain([_HEADER], cells), widths))


def _write_parquet(result: Probabilities, path: Path) -> None:
    import pyarrow as pa

    from eigenstep.runs.tables import writing

    rows = pa.Table.from_pandas(result.to_frame(), preserve_index=False).replace_schema_metadata()
    origin = {
        "table": "solve",
        "process": str(result.process),
        "method": result.method,
        "settings": result.settings,
    }
    with writing(path, rows.schema, origin, unique=("p", "error")) as append:
        append(rows)
