"""What a figure calls time, counts and parameters: the user's labels, or else their symbols."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from eigenstep.plots.lettering import listed, math_name, number, plain, symbol
from eigenstep.plots.style import STATE, TIME
from eigenstep.text_table import shortened

_LONGEST = 28  # characters of a species' name


@dataclass(frozen=True)
class Names:
    """Where a method takes a `species`, the empty name means n, the count of a single one."""

    labels: Mapping[str, str] = field(default_factory=dict)  # as the user wrote them
    species: Sequence[str] = ()

    def label(self, name: str, otherwise: str = "") -> str:
        return plain(self.labels.get(name, "")) or otherwise

    @property
    def time(self) -> str:
        return self.label("t", TIME)

    def when(self, t: float, digits: int = 6) -> str:
        return f"{self.label('t', '$t$')} = {number(t, digits)}"

    def symbol(self, species: str) -> str:
        """As it was written, if another would be typeset alike: X1 and X_1. A long one is cut."""
        if len(species) > _LONGEST:
            are_distinct = len({shortened(x, _LONGEST) for x in self.species}) == len(self.species)
            return plain(shortened(species, _LONGEST) if are_distinct else species)
        alike = sum(math_name(other) == math_name(species) for other in self.species) > 1
        return plain(species) if alike and species else symbol(species or "n")

    def own(self, species: str) -> str:
        """The user's label for a count, if there is one."""
        keys = [species] if species else ["n", *self.species]
        return next(filter(None, map(self.label, keys)), "")

    def name(self, species: str) -> str:
        return self.own(species) or self.symbol(species)

    def count(self, species: str = "") -> str:
        return self.own(species) or (f"count of {self.symbol(species)}" if species else STATE)

    def moment(self, which: str, species: str = "") -> str:
        own = self.own(species)
        return f"{own}, {which}" if own else f"{which} of {self.symbol(species)}"

    def state(self, counts: Mapping[str, int]) -> str:
        return listed(*(f"{self.name(x)} = {n}" for x, n in counts.items()))


SYMBOLS = Names()
