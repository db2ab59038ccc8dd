import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import eigenstep as es
from eigenstep.plots import comparison, distribution, sweep

YULE = es.linear(mu1=2, N0=1.75)


def test_the_papers_curve_circles_and_asterisks():
    rows = pd.DataFrame(
        {
            "t": [1, 2, 3],
            "p": [0.3, 0.2, 0.1],
            "p_reference": [0.4, 0.2, 0.1],
            "rel_error": [0.25, 0, 0],
        }
    )
    exact, circles, _, asterisks = (
        comparison.against_reference({"K = 0": rows, "K = 1": rows}, "p", "exact").axes[0].lines
    )
    assert (exact.get_linestyle(), circles.get_marker(), asterisks.get_marker()) == (
        "-",
        "o",
        (6, 2, 0),
    )
    assert [np.argmax(to_rgb(line.get_color())) for line in (circles, asterisks)] == [2, 0]
    assert comparison.relative_errors({"K = 0": rows}, "p").axes[0].lines[0].get_ydata()[0] == 25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("times", "states"),
    [([1], [0]), ([0, 1, 2], [0, 1]), ([1], range(30)), ([0, *np.logspace(-2, 80, 30)], range(30))],
)
def test_any_result_plots_and_prints(times, states):
    result = es.probabilities(YULE, times, states)
    figure = result.plot()
    assert figure.axes[0].get_xlabel() and figure.axes[0].get_ylabel()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert "method exact" in repr(result)
    assert len(repr(result).splitlines()) < 22


def test_eigenpairs_plot_and_print():
    for pairs in (
        es.eigenpairs(YULE, M=30, K=2, Upsilon=4),
        es.eigenpairs(es.rates("2*n", "n + n^2/10"), M=30, K=2),
        es.eigenpairs(es.rates(3, "n"), "fock", M=30, K=2),
    ):
        assert sum(not line.get_label().startswith("_") for line in pairs.plot().axes[0].lines) >= 3
        assert "eigenvalues" in repr(pairs)


def test_a_grid_is_a_heat_map_that_ends_at_its_values_and_loose_points_are_dots():
    rows = pd.DataFrame(
        {"x": [1, 1, 9, 9], "y": [0, 2, 0, 2], "value": [1, 2, np.nan, 0], "error": 0}
    )
    grid, loose = (sweep.across(part, "a", "b", "v", "").axes[0] for part in (rows, rows[:3]))
    kinds = [type(axes.collections[0]).__name__ for axes in (grid, loose)]
    assert kinds == ["QuadMesh", "PathCollection"]
    assert (grid.get_xlim(), grid.get_ylim()) == ((1, 9), (0, 2))


def drawn(figure):
    return [y for line in figure.axes[0].lines for y in line.get_ydata() if np.isfinite(y)]


def test_a_value_below_its_error_is_only_a_range():
    rare = es.rates("(6 - n)*0.1", "365*n*(n < 5)", max_state=5)
    figure = es.probabilities(rare, [1, 10, 100], [5], method="master").plot()
    assert drawn(figure) == []
    (bars,) = figure.axes[0].collections
    assert all(low == 0 and high > 1.7e-12 for (_, low), (_, high) in bars.get_segments())


def test_an_error_too_small_to_see_leaves_the_curve_whole():
    figure = es.probabilities(YULE, [0.1], range(60), method="master").plot()
    assert (len(drawn(figure)), len(figure.axes[0].collections)) == (60, 0)


def along(values, error=0.0):
    rows = pd.DataFrame({"x": range(len(values)), "value": values, "error": error})
    return sweep.along({"": rows}, "a", "v", "")


@pytest.mark.parametrize("size", [1, 1e-20, -3e7])
def test_a_constant_is_drawn_from_zero_and_not_as_its_rounding(size):
    figure = along(size * (1 + np.array([0, 1e-12, -1e-12])), abs(size) * 1e-11)
    assert 0 in figure.axes[0].get_ylim()
    assert not figure.legends


def test_what_an_axis_cannot_hold_is_marked_and_explained():
    figure = along([0, 1, 1e5, np.inf, np.nan])
    assert figure.axes[0].get_yscale() == "log"
    assert {text.get_text() for text in figure.legends[0].texts} == {"zero", "infinite", "no value"}


def test_a_written_value_claims_no_more_than_is_known():
    values, errors = [0.99996, 1, 0.1234, 1e-15], [1e-9, 1e-9, 0.004, 3e-12]
    rows = pd.DataFrame({"x": range(4), "value": values, "error": errors})
    texts = [text.get_text() for text in sweep.by_name({"": rows}, "abcd", "v", "").axes[0].texts]
    assert texts == [r"1 − $4{\times}10^{-5}$", "1", "0.1", r"0 ± $5{\times}10^{-12}$"]


@pytest.mark.parametrize(
    ("heading", "label"),
    [("Year", "time $t$ (years)"), ("t", "time $t$"), ("time (days)", "time $t$ (days)")],
)
def test_a_fit_shows_the_unit_of_its_times(heading, label):
    data = pd.DataFrame({heading: [1, 2, 3], "n": [0, 2, 5]})
    fit = es.fit(es.model("poisson", rate=2), data, ["rate"], columns={"t": heading})
    assert fit.plot().axes[0].get_xlabel() == label


def test_snapshots_show_the_unit_too():
    cells = pd.DataFrame({"hours": [1, 1, 2, 2], "n": [0, 2, 3, 5]})
    fit = es.fit(
        es.model("poisson", rate=2), cells, ["rate"], snapshots=True, columns={"t": "hours"}
    )
    titles = [axes.get_title() for axes in fit.plot().axes[:2]]
    assert titles == ["$t$ = 1 hour, 2 cells", "$t$ = 2 hours, 2 cells"]


def test_noise_on_a_logarithmic_axis_is_a_bound():
    figure = along([1e-3, 1e-16], 1e-12)
    assert drawn(figure) == pytest.approx([1e-3, 1e-12], rel=1e-3, abs=0)


def test_noise_in_a_heat_map_is_off_the_scale():
    cells = {"t": [1, 1, 2, 2], "n": [0, 1, 0, 1], "p": [0.5, 1e-4, 1e-9, 1e-4]}
    rows = pd.DataFrame(cells | {"error": [1e-3, 1e-3, 1e-8, 1e-8]})
    known, unknown = distribution.time_state_map(rows, "p", "p", (1e-6, 1)).axes[0].collections
    assert known.get_array().mask.tolist() == [[False, False], [True, False]]
    assert (unknown.get_array().mask != known.get_array().mask).all()


def test_errors_near_rounding_are_not_magnified():
    rows = pd.DataFrame({"t": [1, 2, 3], "n": 0, "abs_error": [3e-15, 2e-12, 5e-12], "error": 0})
    figure = comparison.absolute_errors(rows)
    assert sorted(drawn(figure)) == [1e-12, 2e-12, 5e-12]
    assert figure.axes[0].get_ylim()[1] >= 1e-6


def test_an_eigenvalue_of_zero_is_shown_as_zero_and_a_tiny_one_as_it_is():
    stationary = es.eigenpairs(es.rates(3, "n"), "fock", M=35, K=2)
    assert stationary.plot().axes[0].lines[0].get_label() == "$k$ = 0, eigenvalue 0"
    assert repr(stationary).endswith("[ 0., -1., -2.]")
    lingering = es.rates("2*n", "n + n^2/200")
    assert "e-" not in repr(es.eigenpairs(lingering, M=90, K=1))
    assert "e-2" in repr(es.eigenpairs(lingering, "fock", M=600, K=2))


def law(states, times=range(1, 9)):
    return es.probabilities(YULE, list(times), list(states)).plot().axes[0]


@pytest.mark.parametrize("states", [[0, 1, 2, 5, 10, 20, 50], range(0, 70, 10)])
def test_counts_with_others_between_them_get_a_labelled_cell_each(states):
    axes = law(states)
    assert [int(text.get_text()) for text in axes.get_yticklabels()] == list(states)
    assert list(axes.get_yticks()) == list(range(7))
    assert list(axes.collections[0].get_coordinates()[:, 0, 1]) == list(np.arange(8) - 0.5)


def test_two_stretches_of_counts_are_not_joined():
    states = [*range(30), *range(100, 130)]
    (gap,) = law(states).lines
    assert gap.get_ydata()[0] == 29.5
    assert list(np.flatnonzero(np.isnan(law(states, [2]).lines[0].get_ydata()))) == [30]
