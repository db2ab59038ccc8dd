"""Reaction equations as they are written: `S + I -> 2I`, `A => B`, `0 -> burst(b) M`."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import nonnegative, shown
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.parsing import parse

_ARROW = re.compile(r"(<?-+>|→|<?=+>|⇒|⇌|↔)")
_TERM = re.compile(
    r"\s*(?:(?P<nothing>0|∅|)|(?P<count>[0-9]{0,9})\s*\*?\s*(?P<species>[^\W\d]\w*))\s*"
)
_BURST = re.compile(r"\bburst\s*\((?P<size>.*)\)\s*\*?\s*(?P<species>[^\W\d]\w*)")
_LONGEST = 300  # characters of an equation


@dataclass(frozen=True)
class Equation:
    text: str
    reactants: Mapping[str, int]
    products: Mapping[str, int]  # a species that comes only in a burst has 0
    burst: str | None  # the formula of its mean size
    is_mass_action: bool  # if not, the formula is the whole propensity
    formula: str

    @property
    def key(self) -> str:
        """As messages name it."""
        return f"reaction {shown(self.text)}"

    def change(self, species: str) -> int:
        return self.products.get(species, 0) - self.reactants.get(species, 0)


def equations(scheme: object) -> list[Equation]:
    if not isinstance(scheme, Mapping) or not scheme:
        raise InputError(
            f"reactions: {shown(scheme)} is not a scheme. Write it like {{'A -> 2A': 1}}."
        )
    return [_equation(str(text), formula) for text, formula in scheme.items()]


def species_of(scheme: list[Equation]) -> tuple[str, ...]:
    """In the order of their appearance."""
    return tuple(
        dict.fromkeys(name for each in scheme for name in (*each.reactants, *each.products))
    )


def _equation(text: str, formula: object) -> Equation:
    key, parts = f"reaction {shown(text)}", _ARROW.split(text)
    if len(parts) != 3 or len(text) > _LONGEST:
        raise InputError(
            f"{key}: cannot read it. Write one short reaction with one arrow, like '2A -> A'."
        )
    left, arrow, right = parts
    if arrow[0] in "<⇌↔":
        raise InputError(
            f"{key}: it is reversible. Write each direction as a reaction with its own constant."
        )
    if burst := _BURST.search(right):
        right = f"{right[: burst.start()]}0{burst['species']}{right[burst.end() :]}"
    if isinstance(formula, Schedule):
        raise InputError(
            f"{key}: its constant is a schedule. Name a parameter here, and give that the schedule."
        )
    found = Equation(
        text,
        _molecules(left, key),
        _molecules(right, key),
        parse(burst["size"], key).text if burst else None,
        arrow[0] in "-→",
        parse(formula, key).text if isinstance(formula, str) else repr(nonnegative(formula, key)),
    )
    changes = {name: found.change(name) for name in species_of([found])}
    name, step = max(changes.items(), key=lambda pair: abs(pair[1]), default=("n", 0))
    if abs(step) > limits.STEP or not (step or burst):
        raise InputError(
            f"{key}: it changes {name if len(changes) > 1 else 'n'} by {step:+,d}. Use a step of 1"
            f" to {limits.STEP:,}, up or down."
        )
    if found.is_mass_action and (taken := sum(found.reactants.values())) > limits.DEGREE:
        raise InputError(f"{key}: it takes {taken} molecules. Use at most {limits.DEGREE}.")
    return found


def _molecules(side: str, key: str) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for term in side.split("+"):
        match = _TERM.fullmatch(term)
        named = match and (match["species"] or "A").isidentifier()  # unlike ²A
        if not (match and named) or (not term.strip() and "+" in side):
            raise InputError(f"{key}: cannot read {shown(term.strip())}. Write 0, A, 2A or A + B.")
        if match["species"]:
            counts[unicodedata.normalize("NFKC", match["species"])] += int(match["count"] or 1)
    return dict(counts)
