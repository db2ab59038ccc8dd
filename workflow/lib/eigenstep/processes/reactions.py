"""One-species reaction schemes with mass-action rates."""

import copy
import re
from collections.abc import Mapping

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import nonnegative, shown
from eigenstep.isolation import isolated
from eigenstep.processes.description import Description, Form, Given, Key, Rates
from eigenstep.processes.equations import equations, species_of
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import constant as constant_value
from eigenstep.processes.formulas.tree import variables
from eigenstep.processes.networks.description import NetworkDescription
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Parameters, Process

_ARROW = re.compile(r"-+>|→")
_TERM = re.compile(
    r"\s*(?:(?P<nothing>0|∅|)|(?P<count>[0-9]{0,9})\s*\*?\s*(?P<species>[^\W\d]\w*))\s*"
)


class Reactions(Form):
    keys = (
        Key(
            "reactions",
            "formulas",
            "--reaction",
            "'A -> 2A = RATE'",
            "one reaction; repeat for more",
        ),
    )

    def rates(self, given: Given) -> Rates:
        return _formulas(given["reactions"])

    def species(self, given: Given) -> str:
        return species_of(equations(given["reactions"]))[0]

    def check(self, given: Given, values: Parameters) -> None:
        for reaction, constant in given["reactions"].items():
            if isinstance(constant, str):
                key = f"reaction {shown(reaction)}"
                tree = parse(constant, key).given(values)
                if "n" in variables(tree):
                    raise InputError(
                        f"{key}: its constant {shown(constant)} depends on n. Write the rates out,"
                        " with birth and death or with jumps."
                    )
                if not variables(tree):  # one that changes in time is checked as it does
                    nonnegative(constant_value(tree), key)


@isolated
def reactions(
    scheme: Mapping[str, float | str],
    parameters: Parameters | None = None,
    max_state: int | str | Mapping[str, int | str] | None = None,
    initial: int | Mapping[str, int] | None = None,
) -> Process | Network:
    """A process from reactions such as `{"A -> 2A": 2.0, "2A -> A": 0.001}`.

    `kA -> mA` with constant c fires at rate c n (n - 1) ... (n - k + 1), with no division
    by k!. A constant may be a formula in the `parameters`.
    """
    if len(species_of(written := equations(scheme))) > 1:
        return NetworkDescription(written, copy.copy(max_state), copy.copy(initial)).process(
            parameters
        )
    given = {"reactions": scheme, "max_state": max_state, "initial": initial}
    return Description(Reactions(), {k: copy.copy(x) for k, x in given.items()}).process(parameters)


def _formulas(scheme: Mapping[str, float | str]) -> Rates:
    if not isinstance(scheme, Mapping) or not scheme:
        raise InputError(
            f"reactions: {shown(scheme)} is not a scheme. Write it like {{'A -> 2A': 1}}."
        )
    terms: dict[int, list[str]] = {}
    species: set[str] = set()
    for reaction, constant in scheme.items():
        key = f"reaction {shown(reaction)}"
        sides = _ARROW.split(str(reaction))
        if len(sides) != 2 or len(str(reaction)) > 100:
            raise InputError(
                f"{key}: cannot read it. Write one short reaction with one arrow, like '2A -> A'."
            )
        before, after = (_molecules(side, species, key) for side in sides)
        if not 0 < abs(after - before) <= limits.STEP:
            raise InputError(
                f"{key}: it changes n by {after - before:+,d}. Use a step of 1 to {limits.STEP:,},"
                " up or down."
            )
        if before > limits.DEGREE:
            raise InputError(f"{key}: it takes {before} molecules. Use at most {limits.DEGREE}.")
        if isinstance(constant, Schedule):
            raise InputError(
                f"{key}: its constant is a schedule. Name a parameter here, and give that the"
                " schedule."
            )
        text = (
            parse(constant, key).text
            if isinstance(constant, str)
            else repr(nonnegative(constant, key))
        )
        factors = [text if re.fullmatch(r"[\w.]+", text) else f"({text})"]
        factors += [f"(n - {k})" if k else "n" for k in range(before)]
        terms.setdefault(after - before, []).append("*".join(factors))
    if terms.keys() <= {+1, -1}:
        terms = {+1: ["0"], -1: ["0"]} | terms
    return {range(step, step + 1): " + ".join(parts) for step, parts in terms.items()}


def _molecules(side: str, species: set[str], key: str) -> int:
    count = 0
    for term in side.split("+"):
        match = _TERM.fullmatch(term)
        named = match and (match["species"] or "A").isidentifier()  # unlike ²A
        if not (match and named) or (not term.strip() and "+" in side):
            raise InputError(f"{key}: cannot read {shown(term.strip())}. Write 0, A, 2A or A + A.")
        if match["species"]:
            species.add(match["species"])
            count += int(match["count"] or 1)
    if len(species) > 1:
        raise InputError(
            f"{key}: the scheme has the species {' and '.join(sorted(species))}. "
            "Keep one, and fold constant concentrations into the rate constants."
        )
    return count
