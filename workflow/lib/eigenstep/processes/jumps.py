"""A process from the rates of its jumps, which may be of any size."""

import copy
import re
from collections.abc import Mapping

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import MINUS_SIGNS, integer, shown
from eigenstep.isolation import isolated
from eigenstep.processes.description import Description, Form, Given, Key, RateLike, Rates
from eigenstep.processes.process import Parameters, Process


class Jumps(Form):
    has_step = True
    keys = (
        Key(
            "jumps",
            "formulas",
            "--jump",
            "'STEP = RATE'",
            "one step, or a range FIRST:LAST; repeat",
        ),
    )

    def rates(self, given: Given) -> Rates:
        written = given["jumps"]
        if not isinstance(written, Mapping) or not written:
            raise InputError(
                f"jumps: {shown(written)} is not usable. Map steps to rates, like {{+1: 'b*n', -2:"
                " 'c*n*(n - 1)'}."
            )
        rates: Rates = {}
        for key, rate in written.items():
            if (steps := _steps(key)) in rates:
                raise InputError(f"jumps: the step {shown(key)} is given twice. Keep one.")
            rates[steps] = rate
        if sum(map(len, rates)) > 4 * limits.STEP:
            raise InputError(
                f"jumps: the ranges hold {sum(map(len, rates)):,} steps in all, past the limit of"
                f" {4 * limits.STEP:,}. Join the ranges that overlap."
            )
        return rates


def _steps(key: object) -> range:
    parts = re.split(":", key.translate(MINUS_SIGNS), maxsplit=1) if isinstance(key, str) else [key]
    ends = sorted(integer(part, "jumps", -limits.STEP, limits.STEP) for part in parts)
    if ends[0] <= 0 <= ends[-1]:
        raise InputError(
            f"jumps: {shown(key)} includes the step 0, which changes nothing. Write steps like +1"
            " and -2, and ranges like '1:20' and '-5:-1'."
        )
    return range(ends[0], ends[-1] + 1)


@isolated
def jumps(
    rates: Mapping[int | str, RateLike],
    parameters: Parameters | None = None,
    max_state: int | str | None = None,
) -> Process:
    """A process from the rate of each step, such as `{+1: "b*n", -2: "c*n*(n - 1)"}`.

    A key such as `"1:20"` is a range of steps, and `step` in a formula is the size of the step. A
    jump that would leave 0..`max_state` has the rate zero by definition.
    """
    given = {"jumps": copy.copy(rates), "max_state": max_state}
    return Description(Jumps(), given).process(parameters)
