"""`eigenstep passage`: whether and when one process first reaches a set of states."""

import math
import re
from argparse import ArgumentParser, Namespace

from eigenstep.api.passage import QUANTITIES, first_passage
from eigenstep.cli.flags.process import add_process, process_of
from eigenstep.cli.flags.values import initial_of, values_of, warn
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import integer, nonnegative
from eigenstep.processes.conditions import States
from eigenstep.text_table import aligned, widths_of

EXAMPLES = [
    "passage --birth 'n + 1' --death '2*n' --target 'n >= 3' --times 1 5 10",
    "passage --model moran -p N=8 fitness=1.1 --initial 1 --target N",
]
_HEADER = ("quantity", "t", "value")
_LIST = re.compile(r"[0-9\s]*[,:][0-9,:\s]*")


def add_flags(command: ArgumentParser) -> None:
    add_process(command)
    add = command.add_argument_group("the question").add_argument
    add("--target", required=True, metavar="STATES", help="like 0, or 0,5:9, or 'n >= N'")
    add("--avoid", metavar="STATES", help="states that must not come first")
    add("--initial", default="0", metavar="N", help="a state (default: 0), or like 0=0.5,3=0.5")
    add(
        "-t",
        "--times",
        nargs="+",
        default=[],
        metavar="T",
        help="of the cdf: numbers, inf, or START:STOP:COUNT[:log]",
    )
    command.add_argument_group("the answer").add_argument(
        "--format", choices=("table", "csv"), default="table", help="(default: table)"
    )


def execute(options: Namespace) -> int:
    """Prints what can be vouched for, and says why the rest cannot."""
    finite = [word for word in options.times if word != "inf"]
    times = values_of(finite, "--times", nonnegative) if finite else []
    times += [math.inf] * ("inf" in options.times)
    process = process_of(options)
    avoid = None if options.avoid is None else _states(options.avoid, "--avoid")
    passage = first_passage(
        process, _states(options.target, "--target"), initial_of(options.initial), avoid
    )
    rows: list[tuple[str, str, float]] = []
    failures: list[InputError | AccuracyError] = []
    for name in () if times and process.depends_on_time else QUANTITIES:
        try:
            rows.append((name, "", getattr(passage, name)))
        except (InputError, AccuracyError) as error:
            failures.append(error)
    if times:
        try:
            values = passage.cdf(times).tolist()
            rows += [("cdf", f"{t:.10g}", p) for t, p in zip(times, values, strict=True)]
        except (InputError, AccuracyError) as error:
            failures.append(error)
    if not rows:
        raise failures[0]
    if options.format == "csv":
        print(*(",".join(map(str, row)) for row in [_HEADER, *rows]), sep="\n")
    else:
        cells = [_HEADER, *((name, t, f"{value:.9g}") for name, t, value in rows)]
        print(*aligned(cells, widths_of(cells)), sep="\n")
    # A target that is never reached is an answer, though it has no mean.
    if rows[0] == ("probability", "", 0) and all(isinstance(f, InputError) for f in failures):
        warn(*map(str, failures[:1]))
    elif failures:
        warn(*dict.fromkeys(map(str, failures[:-1])))
        raise failures[-1]
    return 0


def _states(text: str, key: str) -> States:
    return list(map(int, values_of([text], key, integer))) if _LIST.fullmatch(text) else text
