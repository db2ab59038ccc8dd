"""The flags that say how the process of a fit is observed and started."""

import re
from argparse import Namespace, _ArgumentGroup

from eigenstep.cli.flags.process import NEXT_SPECIES, process_and_rest
from eigenstep.cli.flags.start import start_of
from eigenstep.cli.flags.values import pairs
from eigenstep.errors import InputError
from eigenstep.inference.posing import Posed

EQUALS = re.compile(r"(?<![<>!=])=(?!=)")  # not that of a comparison


def add_observation(group: _ArgumentGroup) -> None:
    add = group.add_argument
    add("--snapshots", action="store_true", help="the rows are independent cells")
    add(
        "--observe",
        nargs="+",
        action="extend",
        default=[],
        metavar="[COLUMN=]LAW",
        help="how the counts are seen: 'poisson(n)', 'binomial(n, p)', 'negative_binomial(n, k)',"
        " or a species that is seen exactly",
    )
    add(
        "--initial",
        metavar="N",
        help="of cells at t = 0, or of a series at --t0: a state, stationary, or like 'poisson(x)'"
        " or 0=0.5,3=0.5 or S=762,I=1",
    )
    add("--t0", metavar="T", help="when a series starts from --initial (default: its first time)")


def posed_of(options: Namespace) -> Posed:
    names = re.findall(r"\w+", " ".join([*options.observe, options.initial or ""]))
    process, rest = process_and_rest(options, names)
    initial: object = options.initial
    if "(" in (text := options.initial or ""):
        if "=" in text:
            initial = pairs(NEXT_SPECIES.split(text), "--initial", "'S=762,I=poisson(2)'")
    elif options.snapshots or initial is not None:
        initial = start_of(options, process)
    posed = Posed(process, options.snapshots, _laws(options.observe), rest, initial, options.t0)
    if options.initial is not None and not (posed.snapshots or posed.is_hidden):
        raise InputError(
            "--initial has no use, as a series of exact counts starts from its first. Leave it out,"
            " or add --observe, --t0 or --snapshots."
        )
    return posed


def _laws(words: list[str]) -> str | dict[str, str] | None:
    if len(words) == 1 and not EQUALS.search(words[0]):
        return words[0]
    return pairs(words, "--observe", "'reports=binomial(I, p)'", EQUALS) or None
