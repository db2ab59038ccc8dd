"""Each fitted model's figures, and their captions."""

import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.fit import PLUG_IN
from eigenstep.plots.fit import profiles, side_by_side, whole
from eigenstep.plots.fit_view import Checks, View
from eigenstep.stages.figures import name_main, save
from eigenstep.stages.fits.estimates import LEVEL
from eigenstep.stages.fits.findings import findings
from eigenstep.stages.fits.tables import stored_estimates
from eigenstep.stages.gallery.captions import html_of
from eigenstep.stages.gallery.results import Picture


def write_fit_figures(fit: Fit, figures: Path, captions: Path) -> None:
    figures.mkdir(exist_ok=True)
    captions.mkdir(exist_ok=True)
    found = findings(fit, figures.parent)
    folder, pictures, views = figures.parent, [], []
    for name, *_ in found.comparison[1:]:
        if not (estimates := stored_estimates(folder / "estimates.parquet", name)):
            continue
        rates = f"Rates: {fit.models[name].family}."
        if view := _view(fit, name, estimates, folder):
            views.append(view)
            pictures.append((Picture(f"data_{name}", _caption(view), partial(whole, view)), rates))
        if len(curves := _rows(folder, "profiles", name)):
            caption = f"The highest log-likelihood of {name} with one parameter held at each value."
            draw = partial(profiles, curves, name)
            pictures.append((Picture(f"profiles_{name}", caption, draw), rates))
    if len(views) > 1:
        caption = f"The models side by side, in the order of the table. {PLUG_IN}"
        if any(len(view.wider) for view in views):
            caption += " Only the outline of a forecast includes it."
        pictures.append((Picture("models", caption, partial(side_by_side, views)), ""))
    for picture, rates in pictures:
        texts = [picture.caption, fit.description, rates, *found.notes]
        caption = html_of(texts, [found.comparison, found.estimates])
        (captions / f"{picture.name}.html").write_text(caption, "ascii")
        save(picture, figures)
    if pictures:
        name_main(pictures[0][0], captions)  # the data under the best model


def _view(fit: Fit, model: str, estimates: Mapping[str, float], folder: Path) -> View | None:
    """From the stored tables. Only the fitted law, or the hidden path, is computed here."""
    p = pd.read_parquet(folder / "comparison.parquet").set_index("model")["goodness_of_fit"][model]
    checks = Checks(_rows(folder, "residuals", model), float(p))
    forecast, wider = (
        None if fit.forecast is None else _rows(folder, table, model)
        for table in ("forecast", "forecast_uncertainty")
    )
    try:
        return View.of(fit.at(model, estimates), LEVEL, forecast, wider, model, checks)
    except (AccuracyError, InputError) as error:
        print(
            f"eigenstep: {fit.name}: no figure of the data over {model}: {error}", file=sys.stderr
        )
        return None


def _rows(folder: Path, table: str, model: str) -> pd.DataFrame:
    frame = pd.read_parquet(folder / f"{table}.parquet")
    return frame[(frame["model"] == model) & frame["reason"].isna()]


def _caption(view: View) -> str:
    if view.is_snapshots:
        caption = f"The cells under the law of {view.model}, and the residuals."
    else:
        caption = f"The counts in the one-step-ahead bands of {view.model}, and the residuals."
        caption += " The hidden counts are given all the data." * bool(len(view.law))
    outline = " Only the outline of the forecast includes it." * bool(len(view.wider))
    return f"{caption} {PLUG_IN}{outline}"
