"""Sets of states of a network, written as a condition or as counts by species."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eigenstep.errors import InputError
from eigenstep.inputs import Floats, integer, shown
from eigenstep.processes.formulas.parsing import parse
from eigenstep.processes.formulas.tree import TIME, Tree, evaluate, nodes, variables
from eigenstep.processes.formulas.wide import COMPARISONS
from eigenstep.processes.networks.description import formula_in
from eigenstep.processes.networks.network import Network, state_text


@dataclass(frozen=True)
class Condition:
    """The states at which a formula in the species is not zero."""

    key: str
    text: str
    tree: Tree

    @property
    def counts(self) -> dict[str, float]:
        """Those that it fixes, as a product of factors like A == 3."""
        return _fixed(self.tree)

    def holds(self, counts: Mapping[str, Floats]) -> NDArray[np.bool_]:
        values = evaluate(self.tree, counts)
        if (undefined := np.isnan(values)).any():
            where = state_text({name: x[undefined][0] for name, x in counts.items()})
            raise InputError(
                f"{self.key}: {shown(self.text)} is undefined at {where}. Write it so that it is"
                " true or false at every state."
            )
        return values != 0


def _fixed(tree: Tree) -> dict[str, float]:
    match tree:
        case ("multiply", first, second):
            return _fixed(first) | _fixed(second)
        case ("equal", str(name), float(count)):
            return {name: count}
    return {}


def either(*trees: Tree) -> Tree:
    found: Tree = ("not_equal", trees[0], 0.0)
    for tree in trees[1:]:
        found = ("maximum", found, ("not_equal", tree, 0.0))
    return found


def condition(given: object, network: Network, key: str) -> Condition:
    """`key` names it in messages."""
    example = f"'{network.species[-1]} == 0'"
    if isinstance(given, Mapping) and given:
        given = "*".join(
            f"({network.named(name, key)} == {integer(count, f'{key}[{name}]')})"
            for name, count in given.items()
        )
    if not isinstance(given, str):
        raise InputError(
            f"{key}: {shown(given)} is not usable for several species. Give a condition, like"
            f" {example}."
        )
    tree, formula = formula_in(given, network.species, network.parameters, key), parse(given, key)
    if variables(tree) & TIME:
        raise InputError(
            f"{key}: {shown(given)} changes in time. Use only species, numbers and constant"
            " parameters."
        )
    if not any(isinstance(node, tuple) and node[0] in COMPARISONS for node in nodes(formula.tree)):
        raise InputError(
            f"{key}: {shown(given)} is not a condition. Compare it with something, like {example}."
        )
    return Condition(key, formula.text, tree)
