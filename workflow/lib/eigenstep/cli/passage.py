"""`eigenstep passage`: whether and when one process first reaches a set of states."""

import math
import re
import sys
from argparse import ArgumentParser, Namespace

import numpy as np

from eigenstep.analysis.passage import QUANTITIES
from eigenstep.api.passage import first_passage
from eigenstep.cli.flags.process import add_process, process_of
from eigenstep.cli.flags.start import add_times_and_start, start_of, times_or_limit_of
from eigenstep.cli.flags.values import pairs, values_of, warn
from eigenstep.cli.flags.wording import with_flags
from eigenstep.cli.output import Answer, add_output, check_output, time_text, write
from eigenstep.digits import supported
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inputs import integer
from eigenstep.processes.conditions import States
from eigenstep.processes.networks.network import Network
from eigenstep.text_table import widths_of
from eigenstep.tolerances import ACCURACY

EXAMPLES = [
    "passage --birth 'n + 1' --death '2*n' --target 'n >= 3' --times 1 5 10",
    "passage --model moran -p N=8 fitness=1.1 --initial 1 --target N",
]
_HEADER = ("quantity", "t", "value", "error")
_LIST = re.compile(r"[0-9\s]*[,:][0-9,:\s]*")
_COUNTS = re.compile(r"(\s*\w+\s*=\s*[0-9]+\s*(,|$))+")


def add_flags(command: ArgumentParser) -> None:
    add_process(command)
    group = command.add_argument_group("the question")
    add = group.add_argument
    add("--target", required=True, metavar="STATES", help="like 0, or 0,5:9, or 'n >= N', or I=0")
    add("--avoid", metavar="STATES", help="states that must not come first")
    add_times_and_start(group, "of the cdf: numbers, inf", required=False)
    add_output(command)


def execute(options: Namespace) -> int:
    """Prints what can be vouched for, and says why the rest cannot."""
    check_output(options)
    times = times_or_limit_of(options.times or [])
    process = process_of(options)
    read = _condition if isinstance(process, Network) else _states
    avoid = None if options.avoid is None else read(options.avoid, "--avoid")
    target = read(options.target, "--target")
    passage = first_passage(process, target, start_of(options, process), avoid)
    rows: list[tuple[str, float, float]] = []
    failures: list[InputError | AccuracyError] = []
    for name in () if times and process.depends_on_time else QUANTITIES:
        try:
            rows.append((name, math.nan, getattr(passage, name)))
        except (InputError, AccuracyError) as error:
            failures.append(error)
    if times:
        try:
            values = passage.cdf(times).tolist()
            rows += [("cdf", t, p) for t, p in zip(times, values, strict=True)]
        except (InputError, AccuracyError) as error:
            failures.append(error)
    if not rows:
        raise failures[0]
    never = rows[0][0] == "probability" and rows[0][2] == 0
    table = [(name, t, value, 0.0 if never else _error(t, value)) for name, t, value in rows]
    answer = Answer(
        dict(zip(_HEADER, map(np.array, zip(*table, strict=True)), strict=True)),
        _cells,
        widths_of([_cells(*row) for row in table]),
        {
            "table": "passage",
            "process": str(process),
            "target": options.target,
            "avoid": options.avoid,
        },
        unique=("value", "error"),
    )
    write(answer, options)
    # A target that is never reached is an answer, though it has no mean.
    reasons = [with_flags(str(failure), options) for failure in failures]
    if never and all(isinstance(f, InputError) for f in failures):
        warn(*reasons[:1])
    elif failures:
        warn(*dict.fromkeys(reasons[:-1]))
        raise failures[-1]
    return 0


def _error(t: float, value: float) -> float:
    """What is promised. At a finite time it bounds the logarithm, and 0 may be an underflow."""
    if not 0 < t < math.inf:
        return ACCURACY * value if value < math.inf else 0.0
    return ACCURACY * value * max(-math.log(value), 1) if value else sys.float_info.min


def _cells(name: str, t: float, value: float, error: float) -> tuple[str, ...]:
    return name, "" if math.isnan(t) else time_text(t), supported(value, error), f"{error:.1e}"


def _condition(text: str, key: str) -> States:
    """Of several species, whose counts may also be listed as for --initial."""
    return pairs(text.split(","), key, "S=0,I=5") if _COUNTS.fullmatch(text) else text


def _states(text: str, key: str) -> States:
    return list(map(int, values_of([text], key, integer))) if _LIST.fullmatch(text) else text
