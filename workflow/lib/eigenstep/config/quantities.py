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
        return self.table in ("probabilities", "moments", "observables", "passage_cdf")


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
ONLY_CDF = "the rates change in time, so this passage has only its cdf, in passage_cdf.parquet."
_OF_A_PASSAGE = {"probability": "probability", "mean": "mean time", "variance": "variance of time"}


def probability(n: int) -> Quantity:
    return Quantity(f"p_{n}", f"p_{n}", "probabilities", "p", ("n", n))


def observable(name: str) -> Quantity:
    return Quantity(name, name, "observables", "value", ("observable", name))


def mean_of(species: str) -> Quantity:
    """In a network."""
    return Quantity(
        f"{species}.mean", f"mean of {species}", "moments", "mean", ("species", species)
    )


def variance_of(species: str) -> Quantity:
    name, words = f"{species}.variance", f"variance of {species}"
    return Quantity(name, words, "moments", "variance", ("species", species))


def cdf_of(name: str) -> Quantity:
    words = f"{name}: probability by time t"
    return Quantity(f"{name}.cdf", words, "passage_cdf", "cdf", ("passage", name))


def of_passage(name: str) -> list[Quantity]:
    """Its probability, mean and variance."""
    return [
        Quantity(f"{name}.{column}", f"{name}: {words}", "passages", column, ("passage", name))
        for column, words in _OF_A_PASSAGE.items()
    ]


def has_passage_times(study: Study) -> bool:
    """Whether passages have a probability, mean and variance: some case has constant rates."""
    return not all(each.depends_on_time for each in study.traits)


def known_quantities(study: Study) -> dict[str, list[Quantity]]:
    """By the names that `plot` takes. The user's own names hide the built-in ones."""
    if study.is_network:
        means, variances = (list(map(of, study.species)) for of in (mean_of, variance_of))
        known = {each.name: [each] for each in (*means, *variances, ERROR, DIGITS)}
        known |= {"mean": means, "variance": variances}
    else:
        lowest = probability(min(expanded(study.states)))
        known = {each.name: [each] for each in (*LONG_TIMES, MEAN, VARIANCE, lowest, ERROR, DIGITS)}
        known |= {f"{study.species[0]}.{each.name}": [each] for each in (MEAN, VARIANCE)}
    own: dict[str, list[Quantity]] = {}
    for name in study.passages:
        parts = of_passage(name) if has_passage_times(study) else []
        cdf = [cdf_of(name)] * (name in study.questions.with_cdf)
        own |= {name: parts[:2] + cdf} | {part.name: [part] for part in parts + cdf}
    for name in study.observables:
        own[name] = [observable(name), *own.get(name, [])]
    return known | own


def plotted(study: Study) -> list[Quantity]:
    """What `plot` names, in its order."""
    if not study.plot:
        return []
    known, found = known_quantities(study), []
    for name in study.plot:
        state = None if study.is_network else re.fullmatch(r"p_?([0-9]{1,13})", name)
        if state and name not in known:
            if int(state[1]) not in expanded(study.states):
                raise InputError(f"plot: {name} is of a state that `states` leaves out. Add it.")
            found.append(probability(int(state[1])))
        elif name not in known and name.removesuffix(".cdf") in study.passages:
            raise InputError(f"plot: {name} is not computed. Give that passage cdf: true.")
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
