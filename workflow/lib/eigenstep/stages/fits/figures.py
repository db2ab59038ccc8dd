"""Each fitted model's figures, and their captions."""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from eigenstep.config.fits import Fit
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.fit import PLUG_IN
from eigenstep.plots.fit import over_bands, profiles
from eigenstep.plots.hidden import over_hidden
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
    # The best model comes last, and so does the picture of its data.
    for name, *_ in found.comparison[:0:-1]:
        for picture in _pictures(fit, name, figures.parent):
            texts = [
                picture.caption,
                fit.description,
                f"Rates: {fit.models[name].family}.",
                *found.notes,
            ]
            caption = html_of(texts, [found.comparison, found.estimates])
            (captions / f"{picture.name}.html").write_text(caption, "ascii")
            save(picture, figures)
            name_main(picture, captions)


def _pictures(fit: Fit, model: str, folder: Path) -> Iterator[Picture]:
    def rows(table: str) -> pd.DataFrame:
        frame = pd.read_parquet(folder / f"{table}.parquet")
        return frame[(frame["model"] == model) & frame["reason"].isna()]

    if not (estimates := stored_estimates(folder / "estimates.parquet", model)):
        return
    if len(curves := rows("profiles")):
        caption = f"The highest log-likelihood of {model} with one parameter held at each value."
        yield Picture(f"profiles_{model}", caption, partial(profiles, curves, model))
    fitted = fit.at(model, estimates)
    try:
        bands = fitted.bands()
    except (AccuracyError, InputError) as error:
        print(
            f"eigenstep: {fit.name}: no figure of the data over {model}: {error}", file=sys.stderr
        )
        return
    forecast = () if fit.forecast is None else rows("forecast").assign(level=LEVEL)
    ahead = forecast if len(forecast) else None
    plot, caption = over_bands, f"The data over the bands of {model}."
    if model in fit.hidden:
        plot = over_hidden
        if not fit.snapshots:
            caption = f"The data over the hidden counts of {model}, given all the data."
    draw = partial(plot, fitted.data, bands, ahead, fitted.counts.time_unit, model)
    yield Picture(f"data_{model}", f"{caption} {PLUG_IN}", draw)
