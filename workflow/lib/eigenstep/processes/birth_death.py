"""A process from its birth and death rates."""

from eigenstep.isolation import isolated
from eigenstep.processes.description import DOWN, UP, Description, Form, Given, Key, RateLike, Rates
from eigenstep.processes.process import Parameters, Process


class BirthDeath(Form):
    keys = (
        Key("birth", "formula", "--birth", "FORMULA", "the birth rate, in n and the parameters"),
        Key("death", "formula", "--death", "FORMULA", "the death rate"),
    )

    def rates(self, given: Given) -> Rates:
        return {UP: given["birth"], DOWN: given["death"]}


@isolated
def rates(
    birth: RateLike,
    death: RateLike,
    parameters: Parameters | None = None,
    max_state: int | str | None = None,
) -> Process:
    """A process from its rates.

    Each rate is a formula in `n`, `t` and the `parameters`, a number, a schedule, or a function of
    an array of states and perhaps of a time. `max_state` is a state, or a formula in the
    parameters. The death rate at 0 and the birth rate at `max_state` are zero by definition.
    """
    given = {"birth": birth, "death": death, "max_state": max_state}
    return Description(BirthDeath(), given).process(parameters)
