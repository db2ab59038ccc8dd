"""Commas that could stand inside a number as well as between two.

A run is what stands between spaces: `[0,5, 1,5]` has the runs `0,5` and `1,5`. The rule is in
docs/files.md, under "Commas".
"""

import re

from eigenstep.errors import InputError
from eigenstep.inputs import MINUS_SIGNS, shown

_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_DECIMAL = re.compile(r"[+-]?([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+),[0-9]+([eE][+-]?[0-9]+)?")
# Nobody writes 000 or 05 for a value of its own, unless its neighbour is padded as well.
_LEADING_ZERO = re.compile(r"(?<![0-9.])(0|[1-9][0-9]*),0[0-9]+")
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")


def check_list(text: str, key: str, whole: bool) -> list[str]:
    """Refuses a list whose commas are ambiguous, and returns a note if one is only doubtful.

    In a list of `whole` numbers a comma may mark thousands, but not decimals.
    """
    spaced = re.split(r"[\s;]+", text.translate(MINUS_SIGNS))
    runs = [run.strip(",") for run in spaced if run.strip(",")]
    tight = [run for run in runs if "," in run]
    if not tight:
        return []
    for run in tight:
        if match := _LEADING_ZERO.search(run):
            raise ambiguous(match[0], key)
    doubtful = [run for run in tight if could_be_one(run, whole)]
    # A run such as 1,2,3 shows that this writer separates values with bare commas.
    if len(runs) > 1 and doubtful == tight:
        raise ambiguous(doubtful[0], key)
    values = ",".join(runs).split(",")
    if all(map(_INTEGER.fullmatch, values)):
        numbers = [int(value) for value in values]
        disordered = sorted(numbers) not in (numbers, numbers[::-1])
        repeats = len(set(numbers)) < len(numbers)
        if disordered and repeats:
            raise ambiguous(tight[0], key)
        if disordered or repeats:
            doubtful = [run for run in tight if not whole or _THOUSANDS.search(run)]
    return [
        f"{key}: {shown(run)} was read as {run.count(',') + 1} separate values. If a comma marks"
        " decimals or thousands, write the number like 0.5 or 1000."
        for run in doubtful[:1]
    ]


def could_be_one(run: str, whole: bool) -> bool:
    """Whether the run also reads as a single number."""
    return bool(_THOUSANDS.fullmatch(run) or (not whole and _DECIMAL.fullmatch(run)))


def ambiguous(run: str, key: str) -> InputError:
    return InputError(
        f"{key}: the comma in {shown(run)} is ambiguous: it could mark decimals or thousands, or"
        " separate values. Write numbers like 0.5 and 1000, and in a list put a space between them."
    )
