"""Reaction schemes. Those of one species become a process, and the others a network."""

import copy
import re
from collections.abc import Mapping

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inputs import nonnegative, shown
from eigenstep.isolation import isolated
from eigenstep.processes.description import Description, Form, Given, Key, Rates
from eigenstep.processes.equations import Equation, equations, species_of
from eigenstep.processes.formulas.leaves import Schedule
from eigenstep.processes.formulas.naming import counting
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import Tree, constant, variables
from eigenstep.processes.networks.description import NetworkDescription
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Parameters, Process
from eigenstep.processes.rate import Rate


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

    def described(self, given: Given) -> Description | NetworkDescription:
        if len(species_of(equations(given["reactions"]))) > 1:
            return NetworkDescription(given)
        return Description(self, given)

    def rates(self, given: Given) -> Rates:
        scheme, species = _of_one_species(given)
        terms: dict[int, list[str]] = {}
        for equation in scheme:
            if equation.burst is None:
                terms.setdefault(equation.change(species), []).append(_propensity(equation))
        if any(equation.burst is not None for equation in scheme):
            terms = terms or {-1: ["0"]}
        elif terms.keys() <= {+1, -1}:
            terms = {+1: ["0"], -1: ["0"]} | terms
        return {range(step, step + 1): " + ".join(parts) for step, parts in terms.items()}

    def bursts(self, given: Given) -> tuple[str, str] | None:
        scheme, species = _of_one_species(given)
        found = [(each, each.burst) for each in scheme if each.burst is not None]
        if not found:
            return None
        (first, size), *others = found
        if others:
            raise InputError(
                f"{others[0][0].key}: a scheme takes one reaction with burst(). If the sizes are"
                " equal, add the rates in one; otherwise write the steps out with jumps."
            )
        if change := first.change(species):
            raise InputError(
                f"{first.key}: it changes {species} by {change:+d} besides the burst. Write the"
                f" same on both sides, like '{species} -> {species} + burst(b) {species}'."
            )
        if given.get("max_state") is not None:
            raise InputError(
                f"max_state does not go with {first.key}, since a burst has no largest size. Leave"
                f" it out; a rate like a*({species} < 100) ends the bursts there."
            )
        return _propensity(first), size

    def species(self, given: Given) -> str:
        return _of_one_species(given)[1]

    def check(self, given: Given, values: Parameters) -> None:
        scheme, species = _of_one_species(given)

        def tree_of(text: str, key: str) -> Tree:
            return counting(parse(text, key), species, values).given(values)

        for equation in scheme:
            tree = tree_of(equation.formula, equation.key)
            if not (names := variables(tree)):  # any other is checked where it is used
                nonnegative(constant(tree), equation.key)
            elif "n" in names and equation.is_mass_action:
                _check_without_reactants(equation, species, tree)
            if equation.burst is not None:
                _check_size(equation, tree_of(equation.burst, equation.key))


@isolated
def reactions(
    scheme: Mapping[str, float | str],
    parameters: Parameters | None = None,
    max_state: int | str | Mapping[str, int | str] | None = None,
    initial: int | str | Mapping[str, int | str] | None = None,
) -> Process | Network:
    """A process from reactions such as `{"A -> 2A": 2.0, "2A -> A": 0.001}`.

    `kA -> mA` with constant c fires at rate c n (n - 1) ... (n - k + 1), with no division
    by k!. With `=>` the formula is the whole propensity. Either may be a formula in the species,
    the `parameters` and t. `0 -> burst(b) A` adds a geometric number, of mean b. Calls start from
    `initial` unless they are given another; a count in it may be a formula in the parameters.
    """
    given = {"reactions": scheme, "max_state": max_state, "initial": initial}
    return Reactions().described({k: copy.copy(x) for k, x in given.items()}).process(parameters)


def _of_one_species(given: Given) -> tuple[list[Equation], str]:
    scheme = equations(given["reactions"])
    return scheme, species_of(scheme)[0]


def _propensity(equation: Equation) -> str:
    text, taken = equation.formula, sum(equation.reactants.values()) * equation.is_mass_action
    factors = [text if re.fullmatch(r"[\w.]+", text) else f"({text})"]
    return "*".join(factors + [f"(n - {k})" if k else "n" for k in range(taken)])


def _check_without_reactants(equation: Equation, species: str, tree: Tree) -> None:
    """Mass action is 0 there, which a constant such as 1/n would undo, since 0·∞ is its limit."""
    n = np.arange(float(max(-equation.change(species), 0)), equation.reactants.get(species, 0))
    rate = Rate(tree)
    for t in (0.0, 1.0) if n.size else ():
        if (bad := n[~np.isfinite(rate(n, t))]).size:
            raise InputError(
                f"{equation.key}: its constant {shown(equation.formula)} has no finite value at"
                f" {species} = {bad[0]:.0f}. Use max({species}, {n[-1] + 1:.0f}) in it, or write"
                " the whole propensity with =>."
            )


def _check_size(equation: Equation, tree: Tree) -> None:
    if "n" in variables(tree):
        raise InputError(
            f"{equation.key}: the size {shown(equation.burst)} depends on the count, which only the"
            " rate of a burst may. Write the steps out with jumps."
        )
    known = (
        tree.values if isinstance(tree, Schedule) else [] if variables(tree) else [constant(tree)]
    )
    for size in known:
        if nonnegative(size, f"{equation.key}: size") > limits.STEP:
            raise InputError(
                f"{equation.key}: the size {size:g} is past the limit. Use at most {limits.STEP:,}."
            )
