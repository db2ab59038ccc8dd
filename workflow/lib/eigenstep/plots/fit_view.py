"""The tables that a figure of a fit shows."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.checks.goodness import REJECTED, p_text
from eigenstep.inference.fit import Fitted


@dataclass(frozen=True)
class Checks:
    """A fit's residuals with their one-step-ahead bands, and its goodness of fit."""

    residuals: pd.DataFrame  # empty if they could not be computed
    p: float

    @classmethod
    def of(cls, fitted: Fitted, level: float) -> Self:
        try:
            residuals = fitted.residuals(level)
        except (AccuracyError, InputError):
            residuals = pd.DataFrame()
        return cls(residuals, fitted.goodness_of_fit)

    @property
    def verdict(self) -> str:
        if math.isnan(self.p):
            return "goodness of fit not checked"
        p = p_text(self.p).replace("p", "$p$", 1)
        return f"POOR FIT, {p}" if self.p < REJECTED else f"goodness of fit {p}"


@dataclass(frozen=True)
class View:
    """Each table is as a fit gives it, and has the columns `species` and `column` in any case.

    A table that is missing is empty.
    """

    model: str
    time_unit: str
    level: float
    is_snapshots: bool
    checks: Checks
    data: pd.DataFrame
    law: pd.DataFrame  # of snapshots, or the path of hidden counts
    forecast: pd.DataFrame
    wider: pd.DataFrame  # the forecast with the parameters' uncertainty

    @classmethod
    def of(
        cls,
        fitted: Fitted,
        level: float,
        forecast: pd.DataFrame | None = None,
        wider: pd.DataFrame | None = None,
        model: str = "",
        checks: Checks | None = None,
    ) -> Self:
        data, counts = fitted.data, fitted.counts
        is_exact = "column" not in data
        law = None if is_exact and not counts.snapshots else fitted.bands(level)
        if is_exact:
            # The pipeline's tables call the one species by its name, and the data do not.
            forecast, wider = (x if x is None else x.assign(species="n") for x in (forecast, wider))
        return cls(
            model,
            counts.time_unit,
            level,
            counts.snapshots,
            checks or Checks.of(fitted, level),
            _complete(data),
            _complete(law),
            _ahead(forecast),
            _ahead(wider),
        )

    @property
    def residuals(self) -> pd.DataFrame:
        return _complete(self.checks.residuals)

    @property
    def series(self) -> list[str]:
        """Those that have something to draw beside their counts."""
        drawn = self.law if len(self.law) else self.residuals
        return list(dict.fromkeys((drawn if len(drawn) else self.data)["series"]))

    @property
    def species(self) -> list[str]:
        """Those that are counted come first, since not all may have room."""
        return list(dict.fromkeys([*self.data["species"], *self.law["species"]]))


def _complete(table: pd.DataFrame | None) -> pd.DataFrame:
    if table is None or table.empty:
        table = pd.DataFrame({"series": [], "t": []})
    return table.assign(species=table.get("species", "n"), column=table.get("column", "n"))


def _ahead(forecast: pd.DataFrame | None) -> pd.DataFrame:
    rows = _complete(forecast)
    return rows[np.isfinite(rows["t"])].sort_values("t", kind="stable")
