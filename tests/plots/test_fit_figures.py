"""A fit's figure shows each count in its band, the residuals, and whether the model is rejected."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import poisson

import eigenstep as es
from eigenstep.plots.fit import side_by_side, whole
from eigenstep.plots.fit_view import Checks, View
from plots.looking import assert_texts_fit, legend

BANDS = {"median": 3, "low": 1, "high": 5, "low_quartile": 2, "high_quartile": 4}
ARRIVALS = es.model("poisson", rate=10)
LONG = "a_model_with_immigration_and_density_dependence_and_a_long_name_$2"


def fit_of(steps, **columns):
    counts = pd.DataFrame({"t": range(len(steps)), "n": np.cumsum(steps), **columns})
    return es.fit(ARRIVALS, counts, ["rate"])


@pytest.fixture(scope="module")
def good():
    return fit_of([0, 8, 13, 10, 6, 11, 14, 9, 9])


@pytest.fixture(scope="module")
def bad():
    return fit_of([0, 1, 40, 0, 2, 35, 1, 0, 1])


def test_each_band_starts_from_the_count_before(good):
    counts, residuals = good.plot().axes
    n = good.data["n"].to_numpy()
    assert counts.lines[1].get_ydata().tolist() == (n[:-1] + poisson.median(10)).tolist()
    assert counts.collections[0].get_paths()[0].vertices[:, 1].max() == n[-2] + 17
    assert residuals.collections[0].get_offsets()[:, 1].tolist() == [*good.residuals()["residual"]]


def test_a_bad_fit_is_said_in_the_title_and_at_the_top_of_the_html(good, bad):
    assert "POOR FIT" in bad.plot().get_suptitle()
    assert "POOR" not in good.plot().get_suptitle()
    assert "<strong>The model does not fit" in bad._repr_html_().splitlines()[1]


def test_without_residuals_the_figure_says_so(good):
    with mock.patch.object(es.Fit, "residuals", side_effect=es.AccuracyError("no")):
        figure = good.plot()
    assert len(figure.axes) == 1 and "could not be computed" in figure.get_suptitle()
    assert_texts_fit(figure)


def test_uncertainty_outlines_the_forecast(good):
    assert any("uncertainty" in x for x in legend(good.plot([9, 10], uncertainty=True)))
    with pytest.raises(es.InputError, match="`forecast`"):
        good.plot(uncertainty=True)


def test_a_forecast_is_drawn_whatever_it_calls_the_one_species(good):
    figure = whole(View.of(good, 0.95, good.forecast([9, 10]).assign(species="M")))
    assert any(label.startswith("forecast") for label in legend(figure))


def test_fits_in_one_axes_can_be_told_apart(good, bad):
    ax = Figure().subplots()
    good.plot(ax=ax, label="steady")
    bad.plot(ax=ax)
    lines = [line for line in ax.lines if "$p$" in line.get_label()]
    assert [line.get_label().partition(" (")[0] for line in lines] == ["steady", "fit 2"]
    assert len({x.get_color() for x in lines}) == len({x.get_linestyle() for x in lines}) == 2
    assert [text.get_text() for text in ax.get_legend().texts].count("counts") == 1


def test_long_names_fit():
    view = View.of(fit_of([0, 8, 13, 10, 6], series="W" * 70), 0.95, model=LONG)
    assert_texts_fit(whole(view))
    figure = side_by_side([view, replace(view, model="W" * 90), view])
    assert len({axes.get_ylim() for axes in figure.axes}) == 1
    assert_texts_fit(figure)


def test_the_series_with_the_worst_count_is_among_those_shown():
    n = np.c_[np.zeros(8, int), [9, 10, 11, 9, 10, 11, 40, 10]].ravel()
    counts = pd.DataFrame({"series": np.repeat(list("abcdefgh"), 2), "t": [0, 1] * 8, "n": n})
    figure = es.fit(ARRIVALS, counts, ["rate"]).plot()
    assert [axes.get_title() for axes in figure.axes[:5]] == list("abcdg")
    assert "5 of 8 series" in figure.get_suptitle()


def rows(**columns):
    return pd.DataFrame({"series": "", **columns})


def drawn(data, law, forecast=None):
    none = rows(t=[], species=[])
    ahead, unchecked = none if forecast is None else forecast, Checks(none, np.nan)
    return whole(View("", "", 0.95, "p" in law, unchecked, data, law, ahead, none))


def test_a_column_that_reads_two_species_has_a_panel_of_its_own():
    data = rows(t=0, n=[7, 9], count=1, column=["b", "both"], species=["B", "A + B"])
    figure = drawn(data, rows(t=[0, 1, 0, 1], species=list("AABB"), **BANDS))
    assert [[x.get_ydata()[0] for x in axes.lines] for axes in figure.axes] == [[7, 3], [9], [3]]


def test_snapshots_show_each_column_and_each_forecast():
    data = rows(t=1, n=[7, 9], count=1, column=["x", "y"], species=["A", "B"])
    law = pd.DataFrame({"column": ["x", "y"], "t": 1, "n": [7, 9], "p": [0.2, 0.4]})
    figure = drawn(data, law, rows(t=2, species=["A", "B"], **BANDS))
    assert [axes.lines[0].get_ydata()[0] for axes in figure.axes] == [0.2, 0.4, 3, 3]
    assert [axes.get_xlabel() for axes in figure.axes[:2]] == ["counts: x", "counts: y"]
