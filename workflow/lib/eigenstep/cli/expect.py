"""`eigenstep expect`: the expectation of a formula, or the probability of a condition."""

from argparse import ArgumentParser, Namespace

import numpy as np

from eigenstep.analysis.expectations.observable import allowed
from eigenstep.api.expectation import expectation
from eigenstep.api.time_average import with_errors
from eigenstep.cli.flags.process import add_process, process_of
from eigenstep.cli.flags.start import add_times_and_start, start_of, times_or_limit_of
from eigenstep.cli.flags.values import warn
from eigenstep.cli.output import Answer, add_output, check_output, time_text, time_width, write
from eigenstep.digits import supported
from eigenstep.isolation import isolated

EXAMPLES = [
    "expect 'n >= c' --model mmc -p arrival=10 service=1 c=14 --times 1 5 inf",
    "expect 'n*(n - 1)' --birth 5 --death n --times 0:10:101 --output pairs.csv",
    "expect 'max(n - 1, 0)' --average --birth 0.9 --death 'min(n, 1)' --times 20",
]
_VALUE_WIDTH, _ERROR_WIDTH = 16, 8


def add_flags(command: ArgumentParser) -> None:
    command.add_argument(
        "formula", help="in n or the species, t and the parameters, like 'max(n - c, 0)'"
    )
    add_process(command)
    group = command.add_argument_group("the question")
    add_times_and_start(group, "numbers, inf for the limit")
    group.add_argument("--average", action="store_true", help="average it over the time from 0")
    add_output(command)


def execute(options: Namespace) -> int:
    check_output(options)
    times, process = times_or_limit_of(options.times), process_of(options)
    question = process, options.formula, times, start_of(options, process)
    if options.average:
        values, errors = isolated(with_errors)(*question)
    else:
        errors = allowed(values := expectation(*question))
    quantity = "time average" if options.average else "expectation"
    warn(f"{process}; the {quantity} of {options.formula}")
    answer = Answer(
        {"t": np.array(times), "value": values, "error": errors},
        lambda t, value, error: (time_text(t), supported(value, error), f"{error:.1e}"),
        [time_width(times), _VALUE_WIDTH, _ERROR_WIDTH],
        {"table": "expect", "process": str(process), "formula": options.formula}
        | ({"average": True} if options.average else {}),
        unique=("value", "error"),
    )
    write(answer, options)
    return 0
