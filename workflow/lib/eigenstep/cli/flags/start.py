"""The flags that say where a process starts, and when it is looked at."""

import math
import re
from argparse import Namespace, _ArgumentGroup
from collections.abc import Mapping

from eigenstep.cli.flags.values import initial_of, values_of, warn
from eigenstep.errors import InputError
from eigenstep.inputs import InitialLike, nonnegative, shown
from eigenstep.processes.networks.network import Network
from eigenstep.processes.networks.reach import never_moves
from eigenstep.processes.process import Process
from eigenstep.processes.reach import stays_at_zero

_LIMIT = re.compile(r"(?:^|,)\s*inf\s*(?:,|$)", re.IGNORECASE)


def add_times_and_start(
    group: _ArgumentGroup, times: str = "numbers", required: bool = True
) -> None:
    meaning = f"{times}, or START:STOP:COUNT[:log]"
    group.add_argument("-t", "--times", nargs="+", required=required, metavar="T", help=meaning)
    group.add_argument(
        "--initial",
        metavar="N",
        help="a state (default: 0), stationary, or like 0=0.5,3=0.5 or S=990,I=10 or"
        " 'stationary from G=1'",
    )


def start_of(options: Namespace, process: Process | Network) -> InitialLike:
    if options.initial is not None:
        initial = initial_of(options.initial)
        is_named = isinstance(initial, Mapping) and isinstance(next(iter(initial)), str)
        if isinstance(process, Network) and not (is_named or isinstance(initial, str)):
            raise InputError(
                f"--initial: {shown(options.initial)} names no species. Write it like"
                f" {process.species[0]}=10,{process.species[1]}=2, or stationary."
            )
        return initial
    if isinstance(process, Network):
        if never_moves(process):
            warn(
                "warning: --initial is left out, so every count starts at 0, an absorbing state,"
                f" and stays there. Set it, like --initial {process.species[0]}=10."
            )
        return process.initial
    if process.initial is not None:
        return process.initial
    if stays_at_zero(process):
        warn(
            "warning: --initial is left out, so the process starts at 0, an absorbing state, and"
            " stays there. Set --initial; --initial 0 ends this warning."
        )
    return 0


def times_or_limit_of(words: list[str], key: str = "--times") -> list[float]:
    """The numbers and ranges between one `inf` and the next are read together."""
    times: list[float] = []
    waiting: list[str] = []

    def read() -> None:
        times.extend(values_of(waiting, key, nonnegative) if waiting else [])
        waiting.clear()

    for word in words:
        for index, part in enumerate(parts := _LIMIT.split(word)):
            if index:
                read()
                times.append(math.inf)
            if part or len(parts) == 1:
                waiting.append(part)
    read()
    return times
