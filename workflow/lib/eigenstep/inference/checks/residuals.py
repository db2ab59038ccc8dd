"""Randomised quantile residuals (Dunn and Smyth, 1996).

A residual is the normal quantile of a probability drawn evenly between the predictive cdf just
below the count and at it. Under the true model, those of a series are independent standard normals.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from eigenstep import limits
from eigenstep.errors import InputError
from eigenstep.inference.checks import exact, hidden
from eigenstep.inference.checks.laws import Prediction
from eigenstep.inference.counts import Counts
from eigenstep.inference.forecast import Shares, shares_of
from eigenstep.inference.hidden.likelihood import HiddenLikelihood
from eigenstep.inference.likelihood import Likelihood
from eigenstep.inputs import Floats, Integers
from eigenstep.lazy import special

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Predicted:
    """Every count that a likelihood predicts. Its arrays are in the order of the data."""

    counts: Counts
    headings: list[str]
    predictions: list[Prediction]

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, model: Any, likelihood: Likelihood | HiddenLikelihood) -> "Predicted":
        if isinstance(likelihood, Likelihood):
            return cls(likelihood.counts, ["n"], list(exact.predictions(model, likelihood)))
        found = list(hidden.predictions(model, likelihood))
        return cls(likelihood.counts, list(model.observe), found)

    @cached_property
    def _places(self) -> Integers:
        """Rows: the entry, the column and the prediction."""
        parts = [
            np.broadcast_arrays(each.entries, each.column, k)
            for k, each in enumerate(self.predictions)
        ]
        places = np.concatenate([np.zeros((3, 0), np.int64), *parts], axis=1)
        return places[:, np.lexsort(places[1::-1])]

    @property
    def entries(self) -> Integers:
        return np.asarray(self._places[0])

    @property
    def columns(self) -> Integers:
        return np.asarray(self._places[1])

    @property
    def laws(self) -> Integers:
        """Indices into `predictions`."""
        return np.asarray(self._places[2])

    @cached_property
    def n(self) -> Integers:
        return self.counts.table(self.headings)[self.entries, self.columns].astype(np.int64)

    @property
    def cells(self) -> Integers:
        return self.counts.cells[self.entries]

    @cached_property
    def moments(self) -> Floats:
        """Rows: the predicted mean, and the variance."""
        return np.reshape([each.law.moments for each in self.predictions], (-1, 2))[self.laws].T

    def quantiles(self, shares: Shares) -> dict[str, Integers]:
        found = np.reshape([x.law.quantiles(shares) for x in self.predictions], (-1, len(shares)))
        return dict(zip(shares, found[self.laws].T, strict=True))

    @cached_property
    def tails(self) -> Floats:
        """Rows: the log-probabilities of a lower count, of this one, and of a higher one."""
        found = np.empty((3, self.n.size))
        for each, own in zip(self.predictions, exact.members(self.laws), strict=False):
            distinct, index = np.unique(self.n[own], return_inverse=True)
            found[:, own] = each.law.tails(distinct)[:, index]
        return found

    @cached_property
    def rarity(self) -> Floats:
        """The log-probability of a count at least as far out on its side. It is not random."""
        below, at, above = self.tails
        return np.asarray(np.logaddexp(at, np.minimum(below, above)))

    @cached_property
    def each_cell(self) -> Integers:
        """For each residual, the index of its count. A row of snapshots has one for each cell."""
        if (total := self.cells.sum(dtype=float)) > max(limits.RESIDUALS, self.n.size):
            raise InputError(
                f"residuals: {total:,.0f} cells are past the limit of {limits.RESIDUALS:,}. Use"
                " goodness_of_fit, or a sample of the cells."
            )
        return np.repeat(np.arange(self.n.size), self.cells)

    @cached_property
    def residuals(self) -> Floats:
        """The draws are seeded by the counts, so they repeat, but differ between data sets."""
        below, at, above = self.tails[:, self.each_cell]
        seed = hashlib.sha256(self.n.astype("<i8").tobytes()).digest()[:8]
        share = np.random.default_rng(int.from_bytes(seed)).random(at.size)
        lower = np.logaddexp(below, at + np.log(share))
        upper = np.logaddexp(above, at + np.log1p(-share))
        return np.asarray(
            np.where(lower < upper, 1, -1) * special.ndtri_exp(np.minimum(lower, upper))
        )

    def frame(self, level: float) -> "pd.DataFrame":
        import pandas as pd

        rows, shares = self.each_cell, shares_of(level)
        ends = self.quantiles({name: shares[name] for name in ("median", "low", "high")})
        columns = {
            "series": np.array(self.counts.names, dtype=object)[self.counts.series[self.entries]],
            "t": self.counts.t[self.entries],
            "column": np.array(self.headings, dtype=object)[self.columns],
            "n": self.n,
            "mean": self.moments[0],
            **{name: x + 0.0 for name, x in ends.items()},
        }
        frame = pd.DataFrame({name: x[rows] for name, x in columns.items()})
        frame.insert(2, "residual", self.residuals)
        return frame.assign(level=level)
