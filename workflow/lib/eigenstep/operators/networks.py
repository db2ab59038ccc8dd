"""The Liouvillian of a reaction network, with a π and an a for each species."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NoReturn

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.html_text import operator_html
from eigenstep.inputs import Floats, integer, shown
from eigenstep.isolation import isolated
from eigenstep.operators import notation
from eigenstep.operators.algebra import VANISHES, normal_ordered_terms
from eigenstep.processes.formulas.multivariate import Index, Terms, collected, expanded
from eigenstep.processes.networks.network import Network, Reaction

_LARGEST = 1e250  # of a coefficient, which normal ordering may multiply by 1e30


@dataclass(frozen=True, repr=False)
class NetworkLiouvillian:
    """L = Σ terms[m, k] π^m a^k, where m and k hold a power for each of the `species`."""

    species: tuple[str, ...]
    terms: Mapping[tuple[Index, Index], float]

    @isolated
    def matrix(self, size: int | Mapping[str, int]) -> Floats:
        """The matrix A of dp/dt = A p on the counts below `size`, which may be given by species.

        The states are in C order, so the last species runs fastest.
        """
        shape = self._shape(size)
        counts = np.indices(shape).reshape(len(shape), -1)
        matrix = np.zeros((counts.shape[1],) * 2)
        for (m, k), coefficient in self.terms.items():
            lands = counts + np.subtract(m, k)[:, None]
            columns = np.flatnonzero(((counts.T >= k) & (lands.T < shape)).all(axis=1))
            falling = (n[columns] - j for n, top in zip(counts, k, strict=True) for j in range(top))
            rows = np.ravel_multi_index(tuple(lands[:, columns]), shape)
            matrix[rows, columns] += math.prod(falling, start=coefficient)
        return matrix

    def _shape(self, size: int | Mapping[str, int]) -> tuple[int, ...]:
        if not isinstance(size, Mapping):
            shape = (integer(size, "size", low=1),) * len(self.species)
        elif set(size) == set(self.species):
            shape = tuple(integer(size[name], f"size[{name}]", low=1) for name in self.species)
        else:
            raise InputError(
                f"size: {shown(size)} is not usable. Give one number, or one for each of"
                f" {', '.join(self.species)}."
            )
        if (states := math.prod(shape)) > (most := math.isqrt(limits.VALUES)):
            raise InputError(
                f"size: {shown(size)} gives {states:,} states, past the limit of {most:,}. Use a"
                f" smaller one, or one for each species, like {dict.fromkeys(self.species, 2)}."
            )
        return shape

    def sde(self) -> NoReturn:
        raise self._one_species("the SDE is")

    def shifted_sde(self) -> NoReturn:
        raise self._one_species("the SDE is")

    def hamiltonian(self) -> NoReturn:
        raise self._one_species("the Hamiltonian is")

    def _one_species(self, subject: str) -> InputError:
        return InputError(
            f"{subject} derived for one species, and this network has {len(self.species)}. Use"
            " terms or matrix(size) for its operator, probabilities for its law, or simulate for"
            " its paths."
        )

    def written(self, style: notation.Style) -> str:
        symbols = [style.indexed(letter, name) for letter in ("pi", "a") for name in self.species]
        terms = sorted(self.terms.items(), reverse=True)
        return (
            f"L = {style.sum((c, dict(zip(symbols, m + k, strict=True))) for (m, k), c in terms)}"
        )

    def __repr__(self) -> str:
        return self.written(notation.TEXT)

    def _repr_html_(self) -> str:
        return operator_html(repr(self))

    def _repr_latex_(self) -> str:
        return f"${self.written(notation.LATEX)}$"


def network_liouvillian(network: Network) -> NetworkLiouvillian:
    """As for one species, with vectors for the step and the powers. The rates are constant."""
    terms: dict[tuple[Index, Index], Fraction] = {}
    for reaction in network.reactions:
        step = [reaction.change.get(name, 0) for name in network.species]
        for k, r in _falling_terms(reaction, network):
            m = tuple(map(sum, zip(k, step, strict=True)))
            terms[m, k] = terms.get((m, k), 0) + r
            terms[k, k] = terms.get((k, k), 0) - r
    found = {key: float(value) for key, value in sorted(terms.items()) if value}
    return NetworkLiouvillian(network.species, found)


def propensity_terms(reaction: Reaction, network: Network) -> Terms | None:
    """In powers of the counts, if it is written as a polynomial whose coefficients fit a float."""
    terms = expanded(reaction.propensity, network.species)
    return None if terms and max(map(abs, terms.values())) > _LARGEST else terms


def _falling_terms(reaction: Reaction, network: Network) -> Iterator[tuple[Index, Fraction]]:
    if (terms := propensity_terms(reaction, network)) is None:
        raise InputError(
            f"reaction {shown(reaction.text)}: the Liouvillian needs propensities written as"
            f" polynomials in the counts, unlike {shown(reaction.formula)}. Use probabilities for"
            " the law of such a network."
        )
    _check_edges(reaction, network, terms)
    least = [reaction.limits.get(name, (0,))[0] for name in network.species]
    # Lower powers are zero but for rounding, by that check.
    return (
        (k, r) for k, r in normal_ordered_terms(terms).items() if min(np.subtract(k, least)) >= 0
    )


def _check_edges(reaction: Reaction, network: Network, terms: Terms) -> None:
    """A reaction does not fire outside its limits, so its polynomial has to be 0 there."""
    for name, (least, most) in reaction.limits.items():
        place = network.species.index(name)
        if not all(_vanishes(terms, place, n) for n in range(int(least))):
            factor = {1: name, 2: f"{name}*({name} - 1)"}.get(
                int(least), f"{name}*...*({name} - {least - 1:.0f})"
            )
            raise InputError(
                f"reaction {shown(reaction.text)}: {shown(reaction.formula)} is not 0 where {name}"
                f" < {least:.0f}, but the propensity is by definition. So it is not a polynomial"
                f" and has no Liouvillian. Give it a factor {factor}."
            )
        above = range(max(int(most) + 1, 0), network.max_state[name] + 1) if most < math.inf else ()
        if not all(_vanishes(terms, place, n) for n in above):
            raise InputError(
                f"max_state: {network.max_state[name]} for {name} cuts the reaction"
                f" {shown(reaction.text)} off, so its propensity is not a polynomial and has no"
                " Liouvillian. Leave max_state out."
            )


def _vanishes(terms: Terms, place: int, count: int) -> bool:
    """Where one species has this count, whatever the others have."""
    rest = [(k[:place] + k[place + 1 :], c * count ** k[place]) for k, c in terms.items()]
    sizes = collected((k, abs(c)) for k, c in rest)
    return all(abs(c) / sizes[k] <= VANISHES for k, c in collected(rest).items())
