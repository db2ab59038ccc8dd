"""What an axis and a caption call a quantity."""

import re

from eigenstep.config.quantities import Quantity
from eigenstep.config.study import Study
from eigenstep.plots.formulas import expectation
from eigenstep.plots.lettering import plain, width
from eigenstep.plots.style import LABEL_SIZE
from eigenstep.processes.formulas.parsing import parse
from eigenstep.stages.gallery.results import Results

_FORMULA_WIDTH = 2.4  # inches
_CONDITIONAL = ("mean", "variance")  # of a passage


def own_label(results: Results, quantity: Quantity) -> str:
    """The user's, unless it is meant for something of theirs with a built-in quantity's name."""
    study = results.study
    taken = [*study.columns, *study.species, *study.observables, *study.passages]
    is_hidden = quantity.table != "observables" and quantity.name in taken
    return "" if is_hidden else results.names.label(quantity.name)


def axis_words(results: Results, quantity: Quantity) -> str:
    study, names, own = results.study, results.names, own_label(results, quantity)
    match quantity.where:
        case ("observable", str(name)):
            title = (own or plain(name)) + ", time average" * (name in study.questions.averaged)
            formula = expectation(parse(study.observables[name], name).tree)
            fits = formula and width(f"${formula}$", LABEL_SIZE) <= _FORMULA_WIDTH
            return title + f"\n${formula}$" * bool(fits and not own)
        case _ if own:
            return own
        case ("n", n):
            return f"probability $p_{{{n}}}(t)$"
        case ("species", str(name)):
            return names.moment(quantity.column, name)
        case ("passage", str(name)):
            what = re.sub(r"\bt$", "$t$", quantity.words.removeprefix(name))
            return names.label(name, plain(name)) + what + _given(quantity)
    return names.moment(quantity.column) if quantity.table == "moments" else quantity.words


def caption_words(study: Study, quantity: Quantity) -> str:
    match quantity.where:
        case ("n", n):
            return f"The probability of state {n}"
        case ("observable", str(name)):
            average = ", averaged from time 0" * (name in study.questions.averaged)
            return f"{name}, the expectation of {study.observables[name]}{average},"
        case ("passage", str(name)):
            ends = ", ".join(f"{end} {states}" for end, states in study.passages[name].items())
            if quantity.column == "cdf":
                return f"The probability that the passage {name} ({ends}) has happened,"
            return f"The passage {quantity.words}{_given(quantity)} ({ends})"
    return f"The {quantity.words}"


def _given(quantity: Quantity) -> str:
    return ", given that it happens" * (quantity.column in _CONDITIONAL)
