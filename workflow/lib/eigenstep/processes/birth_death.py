"""A process from its birth and death rates."""

from collections.abc import Mapping

from eigenstep.processes.description import Description, Form, Given, Key, RateLike
from eigenstep.processes.process import Process


class BirthDeath(Form):
    keys = (
        Key("birth", "formula", "--birth", "FORMULA", "the birth rate, in n and the parameters"),
        Key("death", "formula", "--death", "FORMULA", "the death rate"),
    )

    def rates(self, given: Given) -> dict[int, RateLike]:
        return {+1: given["birth"], -1: given["death"]}


def rates(
    birth: RateLike,
    death: RateLike,
    parameters: Mapping[str, float] | None = None,
    max_state: int | str | None = None,
) -> Process:
    """A process from its rates.

    Each rate is a formula in `n` and the `parameters`, a number, or a function of an array of
    floats. `max_state` is a state, or a formula in the parameters. The death rate at 0 and the
    birth rate at `max_state` are zero by definition.
    """
    given = {"birth": birth, "death": death, "max_state": max_state}
    return Description(BirthDeath(), given).process(parameters)
