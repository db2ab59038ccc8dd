"""`eigenstep solve`: p_n(t) of one process, with no config."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from eigenstep.api.distributions import log_probabilities, probabilities
from eigenstep.cli.flags.process import add_process, process_of
from eigenstep.cli.flags.start import add_times_and_start, start_of
from eigenstep.cli.flags.values import states_of, values_of, warn
from eigenstep.cli.output import (
    Answer,
    add_output,
    check_output,
    check_plot,
    time_text,
    time_width,
    write,
    write_plot,
)
from eigenstep.digits import BOUND_NOTE, is_bound, supported
from eigenstep.errors import InputError
from eigenstep.inputs import Floats, Integers, nonnegative, shown
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process
from eigenstep.results import method_text
from eigenstep.solvers.methods import METHODS, SETTINGS
from eigenstep.tolerances import ACCURACY

EXAMPLES = [
    "solve --model linear --mu1 2 --N0 7/4 --times 0.5 1 --states 0:3",
    "solve --birth 'R*n*(1 - n/N)' --death n -p R=2 N=100 --initial 10 \\\n"
    "      --times 0.1:1e10:50:log --states 0:100 --output p.csv --plot p.png",
    "solve --birth '2*n*exp(-n/20)' --death '2*n' --initial 30 --times 1 --states 900 --log",
    "solve --reaction 'S + I -> 2I = 0.0005' --reaction 'I -> R = 0.25' \\\n"
    "      --initial S=990,I=10 --times 10 --states I=0:300",
]
_VALUE_WIDTH, _ERROR_WIDTH = 19, 8

States = Integers | dict[str, Integers]


def add_flags(command: ArgumentParser) -> None:
    add_process(command)
    add_times_and_start(question := command.add_argument_group("the question"))
    add = question.add_argument
    add(
        "-n",
        "--states",
        nargs="+",
        required=True,
        metavar="N",
        help="numbers or START:STOP; by species, like S=0:9 I=0",
    )
    add("--method", default="auto", metavar="NAME", help=f"{', '.join(METHODS)} (default: auto)")
    for name, setting in SETTINGS.items():
        default = "" if setting.default is None else f" (default: {setting.default:g})"
        add(f"--{name}", metavar="X", help=setting.meaning + default)
    add("--log", action="store_true", help="give the natural logarithm of p, however small p is")
    add_output(command).add_argument(
        "--plot", type=Path, metavar="FILE", help="also draw it, as .png, .pdf or .svg"
    )


def execute(options: Namespace) -> int:
    check_output(options)
    check_plot(options)
    times = np.array(values_of(options.times, "--times", nonnegative), dtype=float)
    states, process = states_of(options.states, "--states"), process_of(options)
    if isinstance(process, Network) and not isinstance(states, dict):
        raise InputError(
            f"--states: {shown(' '.join(options.states))} names no species. Write it like"
            f" {process.species[0]}=0:50."
        )
    name, solve = ("log_p", _logarithms) if options.log else ("p", _probabilities)
    values, errors, origin = solve(options, process, times, states)
    bounded = False

    def cells(t: float, *row: float) -> tuple[str, ...]:
        nonlocal bounded
        *counts, value, error = row
        bounded |= is_bound(text := supported(value, error))
        return time_text(t), *map(str, counts), text, f"{error:.1e}"

    if isinstance(states, dict):
        axes = {f"n_{k}" if isinstance(process, Network) else "n": n for k, n in states.items()}
    else:
        axes = {"n": states}
    grid = np.meshgrid(times, *axes.values(), indexing="ij", copy=False)
    columns = {key: column.ravel() for key, column in zip(("t", *axes), grid, strict=True)}
    digits = [len(str(n.max())) for n in axes.values()]
    answer = Answer(
        {**columns, name: values.ravel(), "error": errors.ravel()},
        cells,
        [time_width(times), *digits, _VALUE_WIDTH, _ERROR_WIDTH],
        {"table": "solve", "process": str(process), **origin},
        unique=(name, "error"),
    )
    write(answer, options)
    if bounded and not options.log:
        warn(f"{BOUND_NOTE} use --rtol 1e-6 with --method auto, or --log.")
    return 0


def _probabilities(
    options: Namespace, process: Process | Network, times: Floats, states: States
) -> tuple[Floats, Floats, dict[str, object]]:
    settings = {name: getattr(options, name) for name in SETTINGS}
    initial = start_of(options, process)
    result = probabilities(process, times, states, initial, options.method, **settings)
    warn(f"{process}; {method_text(result.method, result.settings)}")
    if options.plot:
        write_plot(result.plot(), options.plot)
    return result.values, result.errors, {"method": result.method, "settings": result.settings}


def _logarithms(
    options: Namespace, process: Process | Network, times: Floats, states: States
) -> tuple[Floats, Floats, dict[str, object]]:
    given = [name for name in (*SETTINGS, "plot") if getattr(options, name) is not None]
    if others := given + ["method"] * (options.method != "auto"):
        raise InputError(f"--log does not go with --{others[0]}. Leave one of them out.")
    logs = log_probabilities(process, times, states, start_of(options, process))
    warn(f"{process}; log p")
    return logs, ACCURACY * np.where(logs > -np.inf, np.maximum(-logs, 1), 0), {}
