"""The numbers that a study has for each case, and the names by which `plot` asks for them."""

import re
from dataclasses import dataclass

from eigenstep import limits
from eigenstep.config.axes import expanded
from eigenstep.config.study import Study
from eigenstep.errors import InputError
from eigenstep.inputs import choice, shown


@dataclass(frozen=True)
class Quantity:
    name: str  # as `plot` writes it
    words: str  # for a reader; plain text, which may hold the user's
    table: str
    column: str
    where: tuple[str, str | int] | None = None  # a column, and its value in the rows that count

    @property
    def is_timed(self) -> bool:
        return self.table in ("probabilities", "moments", "observables")


LONG_TIMES = tuple(
    Quantity(name, words, "long_times", name)
    for name, words in {
        "mean_extinction_time": "mean extinction time",
        "decay_rate": "decay rate",
        "stationary_mean": "stationary mean",
        "quasi_stationary_mean": "quasi-stationary mean",
    }.items()
)
MEAN, VARIANCE = (Quantity(name, f"{name} of n", "moments", name) for name in ("mean", "variance"))
ERROR = Quantity("error", "largest absolute error", "accuracy", "max_abs_error")
DIGITS = Quantity("digits", "correct decimal places", "accuracy", "max_abs_error")
_OF_A_PASSAGE = {"probability": "probability", "mean": "mean time", "variance": "variance of time"}


def probability(n: int) -> Quantity:
    return Quantity(f"p_{n}", f"p_{n}", "probabilities", "p", ("n", n))


def observable(name: str) -> Quantity:
    return Quantity(name, name, "observables", "value", ("observable", name))


def of_passage(name: str) -> list[Quantity]:
    """Its probability, mean and variance."""
    return [
        Quantity(f"{name}.{column}", f"{name}: {words}", "passages", column, ("passage", name))
        for column, words in _OF_A_PASSAGE.items()
    ]


def plotted(study: Study) -> list[Quantity]:
    """What `plot` names, in its order. The user's own names hide the built-in ones."""
    if not study.plot:
        return []
    own: dict[str, list[Quantity]] = {}
    for name in study.passages:
        parts = of_passage(name)
        own |= {name: parts[:2]} | {part.name: [part] for part in parts}
    for name in study.observables:
        own[name] = [observable(name), *own.get(name, [])]
    lowest = probability(min(expanded(study.states)))
    known = {
        each.name: [each] for each in (*LONG_TIMES, MEAN, VARIANCE, lowest, ERROR, DIGITS)
    } | own
    found = []
    for name in study.plot:
        if name not in own and (state := re.fullmatch(r"p_?([0-9]{1,13})", name)):
            if int(state[1]) not in expanded(study.states):
                raise InputError(f"plot: {name} is of a state that `states` leaves out. Add it.")
            found.append(probability(int(state[1])))
        else:
            found += known[choice(name, known, "quantity to plot")]
    return list(dict.fromkeys(found))


def checked_plot(given: object) -> list[str]:
    names = given if isinstance(given, list) else [given]
    if not all(isinstance(name, str | int | float) for name in names):
        raise InputError(
            f"plot: {shown(given)} is not a list of names. Write it like [mean_extinction_time]."
        )
    if len(names) > limits.PLOTTED:
        raise InputError(f"plot: {len(names)} names are past the limit of {limits.PLOTTED}.")
    return [" ".join(str(name).split()) for name in names]
