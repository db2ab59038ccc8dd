"""Networks of first order: each propensity is a(t) + Σ c_s(t) n_s, so no two molecules meet."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from eigenstep.processes.formulas.multivariate import Index, expanded
from eigenstep.processes.formulas.tree import TIME, Tree, paired, total, variables
from eigenstep.processes.formulas.walk import fold
from eigenstep.processes.networks.network import Network, Reaction
from eigenstep.processes.process import Parameters, Process
from eigenstep.processes.rate import Rate
from eigenstep.tolerances import LARGEST_RATE

# A step, and what its rate is proportional to: 0 for nothing, and else 1 + the index of a species.
Channel = tuple[Index, int]


@dataclass(frozen=True, eq=False)
class FirstOrderNetwork:
    """The coefficient of each channel is in `fixed`, or as a formula in time in `varying`."""

    network: Network
    fixed: tuple[tuple[Channel, Fraction], ...]
    varying: tuple[tuple[Channel, Tree], ...]

    @cached_property
    def coefficients(self) -> Process:
        """A process whose rates are those that vary, so that their switches are found as usual."""
        rates = {index: Rate(tree) for index, (_, tree) in enumerate(self.varying, start=1)}
        return Process(rates, None, {}, None, _Unwritten())


class _Unwritten:
    """The source of a process that no user sees."""

    @property
    def texts(self) -> Mapping[str, str]:
        return {}

    def changed(self, parameters: Parameters, changes: Parameters) -> Process:
        raise NotImplementedError


def first_order(network: Network) -> FirstOrderNetwork | None:
    """None unless each propensity is written so, with no negative constant, and is never cut off.

    So a reaction uses up at most one molecule, and its rate is proportional to that count.
    """
    fixed, varying = [], []
    for reaction in network.reactions:
        if (line := _line(reaction, network.species)) is None:
            return None
        step = tuple(reaction.change.get(name, 0) for name in network.species)
        for source, coefficient in line.items():
            for name, (least, most) in reaction.limits.items():
                if most < math.inf or least > (source == 1 + network.species.index(name)):
                    return None
            if not isinstance(coefficient, Fraction):
                varying.append(((step, source), coefficient))
            elif 0 < coefficient < LARGEST_RATE:
                fixed.append(((step, source), coefficient))
            else:
                return None
    return FirstOrderNetwork(network, tuple(fixed), tuple(varying))


def _line(reaction: Reaction, species: tuple[str, ...]) -> dict[int, Fraction | Tree] | None:
    """The coefficients by source. Each largest part in time alone counts as a further variable."""
    parts = fold(
        reaction.propensity,
        lambda part: [part] if variables(part) & TIME else [],
        lambda _, a, b=(): [*a, *b],
        lambda node: variables(node) <= TIME,
    )
    timed: list[Tree] = list(dict.fromkeys(parts))
    if (terms := expanded(reaction.propensity, [*species, *timed])) is None:
        return None
    sums = defaultdict(list)
    for index, c in terms.items():
        counts, powers = index[: len(species)], index[len(species) :]
        if sum(counts) > 1 or not 1 / LARGEST_RATE < abs(c) < LARGEST_RATE:
            return None
        factors = [part for part, power in zip(timed, powers, strict=True) for _ in range(power)]
        sums[1 + counts.index(1) if any(counts) else 0].append((c, factors))
    return {
        source: total([paired("multiply", [float(c), *factors]) for c, factors in products])
        if any(factors for _, factors in products)
        else products[0][0]
        for source, products in sums.items()
    }
