"""The flags that say where a process starts, and when it is looked at."""

from argparse import Namespace, _ArgumentGroup

from eigenstep.cli.flags.values import initial_of, warn
from eigenstep.config.checks import stays_at_zero
from eigenstep.inputs import Initial
from eigenstep.processes.process import Process


def add_times_and_start(group: _ArgumentGroup, times: str = "numbers") -> None:
    meaning = f"{times}, or START:STOP:COUNT[:log]"
    group.add_argument("-t", "--times", nargs="+", required=True, metavar="T", help=meaning)
    group.add_argument("--initial", metavar="N", help="a state (default: 0), or like 0=0.5,3=0.5")


def start_of(options: Namespace, process: Process) -> Initial:
    if options.initial is not None:
        return initial_of(options.initial)
    if stays_at_zero(process):
        warn(
            "warning: --initial is left out, so the process starts at 0, an absorbing state, and"
            " stays there. Set --initial; --initial 0 ends this warning."
        )
    return 0
