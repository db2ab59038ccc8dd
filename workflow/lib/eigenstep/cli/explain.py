"""`eigenstep explain`: the chain from a process to its Hamiltonian."""

from argparse import ArgumentParser, Namespace

from eigenstep.cli.flags.process import add_process, process_of
from eigenstep.cli.flags.wording import with_flags
from eigenstep.operators import notation
from eigenstep.operators.explanation import explanation

EXAMPLES = ["explain --model linear --mu1 2 --N0 7/4 --format latex"]
_STYLES = {"text": notation.TEXT, "latex": notation.LATEX}


def add_flags(command: ArgumentParser) -> None:
    add_process(command)
    command.add_argument("--format", choices=_STYLES, default="text", help="default: text")


def execute(options: Namespace) -> int:
    text = explanation(process_of(options), _STYLES[options.format])
    steps, ends, why = text.partition("It ends here: ")
    print(steps + ends + with_flags(why, options))
    return 0
