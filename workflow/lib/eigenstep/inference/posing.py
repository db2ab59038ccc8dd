"""From the options of a fit to its model and its likelihood: of exact counts, or of hidden ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from eigenstep.analysis.start import starting
from eigenstep.errors import InputError
from eigenstep.inference.counts import Counts, Design
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.hidden.model import ONLY_COLUMN, Observed
from eigenstep.inference.likelihood import Likelihood
from eigenstep.inputs import shown
from eigenstep.processes.networks.network import Network
from eigenstep.processes.process import Process, require_process


@dataclass(frozen=True)
class Posed:
    """A process, and how it is observed and started. `observe` and the rest are the user's."""

    process: Process | Network
    snapshots: bool
    observe: object = None
    parameters: object = None
    initial: object = None
    t0: object = None

    def __post_init__(self) -> None:
        if not isinstance(self.process, Network):
            require_process(self.process, "model")
        if not isinstance(self.observe, str | Mapping | None) or self.observe in ({}, ""):
            raise InputError(
                f"observe: {shown(self.observe)} is not usable. Give a law like 'poisson(n)', or"
                " one for each column, like {'reports': 'binomial(I, p)'}."
            )
        if self.parameters and not self.is_hidden:
            raise InputError(
                "parameters: they are for `observe` and `initial`. Set those of the rates in the"
                " process itself."
            )

    @property
    def is_hidden(self) -> bool:
        """Or else one species is counted exactly, and any start is the same at all parameters."""
        is_law = isinstance(self.initial, str) and any(map(str.isalpha, self.initial))
        is_law |= isinstance(self.initial, Mapping) and any(
            isinstance(x, str) and "(" in x for x in self.initial.values()
        )
        has_more = self.observe is not None or self.t0 is not None
        return isinstance(self.process, Network) or has_more or is_law

    @property
    def columns(self) -> Sequence[str]:
        """The headings that `observe` names."""
        return list(map(str, self.observe)) if isinstance(self.observe, Mapping) else []

    @property
    def design(self) -> Design:
        is_by_name = isinstance(self.process, Network) and self.observe is None
        has_start = self.is_hidden and not (self.initial is None and self.t0 is None)
        species = self.process.species if is_by_name else ()
        return Design(self.columns, species, self.observe is not None, has_start)

    def on(self, counts: Counts) -> tuple[Process | Observed, Likelihood | HiddenLikelihood]:
        if self.is_hidden:
            if isinstance(self.observe, Mapping):
                laws = dict(zip(self.columns, self.observe.values(), strict=True))
            else:
                laws = {x: x for x in counts.columns} or {ONLY_COLUMN: self.observe or "n"}
            model = Observed.of(self.process, laws, self.parameters, self.initial, self.t0)
            return model, HiddenLikelihood(counts, model)
        assert isinstance(self.process, Process)
        initial = 0 if self.initial is None and not self.snapshots else self.initial
        if (start := starting(self.process, initial).weights) != {0: 1} and not self.snapshots:
            raise InputError(
                f"initial: {shown(initial)} has no use, as a series of exact counts starts from its"
                " first. Leave it out, give `t0` or `observe`, or set snapshots=True."
            )
        return self.process, Likelihood(counts, start)
