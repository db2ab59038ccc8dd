"""The reactions of a model, and the signs that they are not those of a jump process."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import folded, shown, suggestion
from eigenstep.processes.formulas.tree import Tree, bound, constant, evaluate, variables
from eigenstep.processes.formulas.wide import COMPARISONS
from eigenstep.processes.sbml.document import label
from eigenstep.processes.sbml.symbols import Symbols, references

_PLACEHOLDER = re.compile(
    r"(source|src|sink|empty(set)?|null|nil|none|nothing|void|dummy|trash|waste|degraded|∅|ø)\d*"
)
_PRODUCTS = np.array([0, 1, 1e3, 1e6])  # counts at which a law is tried for a net rate
_EMPTY_SET = 291  # in the Systems Biology Ontology


@dataclass(frozen=True)
class Step:
    """A reaction, in the ids of the species that are not held."""

    element: Any
    reactants: Mapping[str, int]
    products: Mapping[str, int]

    @property
    def consumed(self) -> list[str]:
        return list(Counter(self.reactants) - Counter(self.products))

    @property
    def produced(self) -> list[str]:
        return list(Counter(self.products) - Counter(self.reactants))

    def equation(self, names: Mapping[str, str]) -> str:
        """In the species that have one of these names."""
        return " => ".join(
            " + ".join(f"{k} " * (k > 1) + names[sid] for sid, k in side.items() if sid in names)
            or "0"
            for side in (self.reactants, self.products)
        )


def steps_of(model: Any, symbols: Symbols, constants: Sequence[str]) -> list[Step]:
    """Those that change a count."""
    species = {each.getId(): each for each in model.getListOfSpecies()}
    for name in constants:
        if name not in species:
            raise InputError(
                f"constant: {shown(name)} is not a species.{suggestion(name, species)} The file"
                f" has: {', '.join(list(species)[:30])}."
            )
        if name in symbols.rules:
            raise InputError(f"constant: an assignment rule sets {shown(name)}. Leave it out.")
    steps = []
    for reaction in model.getListOfReactions():
        sides: dict[int, Counter[str]] = {-1: Counter(), +1: Counter()}
        for reference, sign in references(reaction):
            key, sid = label(reaction), reference.getSpecies()
            if sid not in species:
                raise InputError(f"{key}: its species {shown(sid)} is not defined. Define it.")
            if (
                sid in constants
                or species[sid].getBoundaryCondition()
                or species[sid].getConstant()
            ):
                continue
            if sid in symbols.rules:
                raise InputError(
                    f"{key}: it changes {shown(sid)}, which an assignment rule also sets. Give that"
                    ' species boundaryCondition="true", or remove the rule.'
                )
            sides[sign][sid] += _molecules(symbols.stoichiometry(reference, key), key, sid)
        if sides[-1] != sides[+1]:
            steps.append(Step(reaction, +sides[-1], +sides[+1]))
    if not steps:
        raise InputError(
            "no reaction changes a species, so there is no process. Add one, or hold fewer species"
            " constant."
        )
    if len(steps) > limits.REACTIONS:
        raise InputError(
            f"it has {len(steps):,} reactions, past the limit of {limits.REACTIONS}. Use a smaller"
            " model."
        )
    return steps


def _molecules(stoichiometry: Tree, key: str, sid: str) -> int:
    subject = f"{key}: the stoichiometry of {shown(sid)}"
    if variables(stoichiometry):
        raise InputError(f"{subject} is a formula, which is not supported. Give a whole number.")
    if (count := constant(stoichiometry)) not in range(limits.STEP + 1):
        raise InputError(
            f"{subject} is {'missing' if count != count else format(count, '.15g')}, but a reaction"
            f" moves whole molecules. Give a whole number up to {limits.STEP:,}; for a mean yield,"
            " write a reaction for each outcome."
        )
    return int(count)


def refuse_net_rate(
    step: Step, law: Tree, names: Mapping[str, str], defaults: Mapping[str, float]
) -> None:
    """A net rate gives the drift but not the noise. `names` are those of the counts.

    The attribute `reversible` does not decide it. That is true by default in Level 2 and in many
    tools, also of a law like k*A, and files set it to false on a law like kf*A - kr*B.
    """
    falling = [  # the factors of A (A - 1) ...
        ("subtract", names.get(sid), float(k))
        for sid, count in step.reactants.items()
        for k in range(1, count)
    ]
    differences = [
        node
        for node in _differences(law)
        if node not in falling and variables(node) & {*names.values()}
    ]
    if not differences:
        return
    runs_backwards = _runs_backwards(step, _in_counts(law, defaults), names)
    if runs_backwards or step.element.getReversible():
        raise InputError(
            f"{label(step.element)}: it is reversible with one net rate, which does not say how"
            " often each direction fires. Split it into two irreversible reactions."
            + ' If its law is that of one direction, set reversible="false".'
            * (not runs_backwards)
        )


def _in_counts(law: Tree, defaults: Mapping[str, float]) -> Tree:
    """At t = 1, and with 1 for a parameter that is 0 in the file, since it may be overridden."""
    return bound(law, {"t": 1.0} | {name: x or 1.0 for name, x in defaults.items()})


def _runs_backwards(step: Step, law: Tree, names: Mapping[str, str]) -> bool:
    """Whether the products make the law negative where the reactants are used up."""
    consumed, produced = ([names[sid] for sid in x] for x in (step.consumed, step.produced))
    if not all(variables(law).intersection(side) for side in (consumed, produced)):
        return False
    counts = dict.fromkeys(names.values(), np.ones(1)) | dict.fromkeys(consumed, np.zeros(1))
    without, *others = evaluate(law, counts | dict.fromkeys(produced, _PRODUCTS))
    return not without < 0 and any(value < 0 for value in others)


def _differences(tree: Tree) -> list[Tree]:
    """The sums with a negative term whose sign carries over to the whole formula."""
    match tree:
        case ("subtract", 1.0, (name, *_)) if name in ("exp", "maximum", *COMPARISONS):
            return []  # 1 - exp(-x), or the opposite of a condition
        case ("subtract", _, _):
            return [tree]
        case ("add", first, second) if _has_minus(first) or _has_minus(second):
            return [tree]
        case ("add" | "multiply", first, second):
            return _differences(first) + _differences(second)
        case ("divide" | "negative", first, *_):
            return _differences(first)
    return []


def _has_minus(term: Tree) -> bool:
    match term:
        case ("multiply" | "divide", first, second):
            return _has_minus(first) != _has_minus(second)
        case ("negative", first):
            return not _has_minus(first)
    return isinstance(term, float) and term < 0


def lacking_notes(
    step: Step, law: Tree, names: Mapping[str, str], defaults: Mapping[str, float]
) -> list[str]:
    """For a reaction that fires without its reactants, as 2 A -> A at k*A^2 does at A = 1.

    Where a count would go negative it does not fire, so only a species on both sides can lack.
    """
    counts = {name: float(step.reactants.get(sid, 1)) for sid, name in names.items()}
    return [
        f"{label(step.element)} takes {needed} of {shown(sid)}, but its kinetic law is positive at"
        f" {sid} = {needed - 1}, so it fires there too. Write a propensity that is 0 there, like"
        " k*A*(A - 1) for k*A^2. If it is meant, list only the net change."
        for sid, needed in step.reactants.items()
        if sid in names
        and sid in step.products
        and evaluate(_in_counts(law, defaults), counts | {names[sid]: needed - 1.0})[0] > 0
    ]


def placeholder_notes(
    steps: Sequence[Step], symbols: Symbols, starts: Mapping[str, float]
) -> list[str]:
    """For a reactant that stands for "nothing", and would stop its reaction by running out.

    The signs are its name, and a kinetic law that ignores it. A queue with a constant rate of
    service has the second too, but something feeds it.
    """
    fed, notes = _fed(steps), {}
    made = {sid for step in steps for sid in step.produced}
    for step, sid in ((each, sid) for each in steps for sid in each.consumed):
        species = symbols.elements[sid]
        is_ignored = symbols.names[sid] not in variables(symbols.value(step.element.getId()))
        is_scarce, is_named = starts[sid] <= step.reactants[sid], _has_empty_name(species)
        fact = f"{label(species)} starts at {starts[sid]:g}, and {label(step.element)} uses it up"
        fix = (
            f"If it is a dummy source, hold it with constant=[{sid!r}] (--constant {sid}), or give"
            ' it boundaryCondition="true".'
        )
        if is_ignored and (is_named or (step.produced and sid not in fed)):
            message = (
                f"{fact}, at a rate that does not depend on it. The reaction stops when it runs"
                f" out. {fix} If that is meant, multiply the kinetic law by ({sid} > 0)."
            )
            if is_scarce and (is_named or sid not in made):
                raise InputError(message)
            notes[sid] = message
        elif is_named and is_scarce and sid not in fed:
            notes[sid] = f"{fact}, and then stops. {fix} If that is meant, rename it."
    return list(notes.values())


def _fed(steps: Sequence[Step]) -> Collection[str]:
    """The species that can be made without end, from nothing that runs out."""
    fed: set[str] = set()
    while new := {s for x in steps if fed.issuperset(x.consumed) for s in x.produced} - fed:
        fed |= new
    return fed


def _has_empty_name(species: Any) -> bool:
    names = (folded(name) or name for name in (species.getId(), species.getName()))
    return species.getSBOTerm() == _EMPTY_SET or any(map(_PLACEHOLDER.fullmatch, names))
