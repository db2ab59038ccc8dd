"""`eigenstep expect`: the expectation of a formula, or the probability of a condition."""

from argparse import ArgumentParser, Namespace

import numpy as np

from eigenstep.analysis.expectations.observable import allowed
from eigenstep.api.expectation import expectation
from eigenstep.cli.flags.process import add_process, process_of
from eigenstep.cli.flags.start import add_times_and_start, start_of, times_or_limit_of
from eigenstep.cli.flags.values import warn
from eigenstep.cli.output import Answer, add_output, check_output, time_text, time_width, write
from eigenstep.digits import supported

EXAMPLES = [
    "expect 'n >= c' --model mmc -p arrival=10 service=1 c=14 --times 1 5 inf",
    "expect 'n*(n - 1)' --birth 5 --death n --times 0:10:101 --output pairs.csv",
]
_VALUE_WIDTH, _ERROR_WIDTH = 16, 8


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("formula", help="in n, t and the parameters, like 'max(n - c, 0)'")
    add_process(command)
    add_times_and_start(command.add_argument_group("the question"), "numbers, inf for the limit")
    add_output(command)


def execute(options: Namespace) -> int:
    check_output(options)
    times, process = times_or_limit_of(options.times), process_of(options)
    values = expectation(process, options.formula, times, start_of(options, process))
    warn(f"{process}; the expectation of {options.formula}")
    answer = Answer(
        {"t": np.array(times), "value": values, "error": allowed(values)},
        lambda t, value, error: (time_text(t), supported(value, error), f"{error:.1e}"),
        [time_width(times), _VALUE_WIDTH, _ERROR_WIDTH],
        {"table": "expect", "process": str(process), "formula": options.formula},
        unique=("value", "error"),
    )
    write(answer, options)
    return 0
