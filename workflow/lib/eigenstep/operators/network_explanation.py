"""The steps from a reaction network to its Liouvillian, written out for a reader."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from eigenstep.inputs import Integers
from eigenstep.operators.liouvillian import liouvillian
from eigenstep.operators.networks import propensity_terms
from eigenstep.operators.notation import Style
from eigenstep.processes.networks.lattice import Lattice
from eigenstep.processes.networks.network import Network, Reaction


def network_steps(network: Network, style: Style) -> Iterator[tuple[str, list[str]]]:
    """A title and its lines for each. It ends with the refusal of the next."""
    t, names = ", t" * network.depends_on_time, [style.name(name) for name in network.species]
    equation = style.pick(
        f"dp(n)/dt = Σ_r [w_r(n - s_r{t}) p(n - s_r) - w_r(n{t}) p(n)], over the reactions r",
        rf"\frac{{dp(n)}}{{dt}} = \sum_r \left[ w_r(n - s_r{t})\,p(n - s_r)"
        rf" - w_r(n{t})\,p(n) \right]",
    )
    described = style.verbatim(str(network))
    yield "Master equation", [equation, f"n = ({', '.join(names)})", described]

    lines = [_reaction(r, each, network, style) for r, each in enumerate(network.reactions, 1)]
    yield "Steps and propensities; no reaction makes a count negative", lines

    start = list(network.initial.values())
    sums = [
        style.sum((c, {name: 1}) for c, name in zip(weights, names, strict=True))
        + f" = {sum(c * n for c, n in zip(weights, start, strict=True))}" * network.has_initial
        for weights in (each.tolist() for each in _conserved_sums(network))
    ]
    heading = "Conserved sums" + ", with their initial values" * network.has_initial
    yield heading, sums or [style.verbatim("none")]

    operator = liouvillian(network)
    yield "Liouvillian, normal-ordered", [operator.written(style)]
    operator.sde()


def _reaction(number: int, reaction: Reaction, network: Network, style: Style) -> str:
    step = ", ".join(
        f"{reaction.change[name]:+d}" if name in reaction.change else "0"
        for name in network.species
    )
    s, w = (style.indexed(letter, str(number)) for letter in "sw")
    parts = [
        style.verbatim(reaction.text + ":") + style.pick(" ", r" \quad ") + f"{s} = ({step})",
        f"{w} = {_propensity(reaction, network, style)}",
    ]
    where = style.pick(" if ", r" \text{ if } ")
    parts += [
        f"{w} = 0{where}{style.name(name)} > {most:.0f}"
        for name, (_, most) in reaction.limits.items()
        if most < math.inf
    ]
    match reaction.propensity:  # a max_state that moves in time is a factor of it
        case ("multiply", ("less_equal", ("add", str(name), step), _), _) if (
            step == reaction.change.get(name) and "<=" not in reaction.formula
        ):
            parts.append(f"{w} = 0{where}" + style.verbatim("it would pass max_state"))
    return style.pick(", ", r", \quad ").join(parts)


def _propensity(reaction: Reaction, network: Network, style: Style) -> str:
    """A polynomial multiplied out, and any other as it was written, times its mass action."""
    names = [style.name(name) for name in network.species]
    if (terms := propensity_terms(reaction, network)) is not None:
        ordered = sorted(terms.items(), reverse=True)
        return style.sum((float(c), dict(zip(names, k, strict=True))) for k, c in ordered)
    factors = [
        f"({style.name(name)} - {k})" if k else style.name(name)
        for name, (least, _) in reaction.limits.items()
        for k in range(0 if {"=", "⇒"} & set(reaction.text) else int(least))
    ]
    formula = style.verbatim(reaction.formula)
    return " ".join([f"({formula})", *factors]) if factors else formula


def _conserved_sums(network: Network) -> list[Integers]:
    """A basis of them, as whole weights by species, with negative ones traded away where easy."""
    lattice, size = Lattice(network), len(network.species)
    free = lattice.free if network.reactions else []
    weights = np.identity(size)
    weights[:, free] -= lattice.embedding[:, : len(free)]
    found = []
    for row in np.delete(weights, free, axis=0):
        exact = [Fraction(x).limit_denominator() for x in row]
        scale = math.lcm(*(x.denominator for x in exact))
        found.append(np.array([int(x * scale) for x in exact]))
    for i, j in list(np.ndindex(len(found), len(found))) * 2:
        mended = (found[i] < 0) & (found[j] > 0)
        if found[j].min() >= 0 and mended.any():
            k = mended.argmax()
            found[i] = found[j][k] * found[i] - found[i][k] * found[j]
            found[i] //= np.gcd.reduce(found[i])
    # The weights went through floats, which large steps could defeat.
    return [each for each in found if not (lattice.changes @ each).any()]
