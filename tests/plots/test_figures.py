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
    assert len(repr(result).splitlines()) < 12


def test_eigenpairs_plot_and_print():
    for pairs in (
        es.eigenpairs(YULE, M=30, K=2, Upsilon=4),
        es.eigenpairs(es.rates("2*n", "n + n^2/10"), M=30, K=2),
        es.eigenpairs(es.rates(3, "n"), "fock", M=30, K=2),
    ):
        assert sum(not line.get_label().startswith("_") for line in pairs.plot().axes[0].lines) >= 3
        assert "eigenvalues" in repr(pairs)


def test_a_grid_is_a_heat_map_and_loose_points_are_dots():
    rows = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 1, 2], "v": [1, 2, np.nan, 0]})
    kinds = [
        type(sweep.across(part, "a", "b", "v", "v", log=True).axes[0].collections[0]).__name__
        for part in (rows, rows[:3])
    ]
    assert kinds == ["QuadMesh", "PathCollection"]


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


def test_noise_on_a_logarithmic_axis_is_a_bound():
    rows = pd.DataFrame({"a": [1, 2], "v": [1e-3, 1e-16], "error": 1e-12})
    figure = sweep.along({"": rows}, "a", "v", "v", "", log=True, joined=True)
    assert drawn(figure) == pytest.approx([1e-3, 1e-12], rel=1e-3, abs=0)


def test_noise_in_a_heat_map_is_off_the_scale():
    cells = {"t": [1, 1, 2, 2], "n": [0, 1, 0, 1], "p": [0.5, 1e-4, 1e-9, 1e-4]}
    rows = pd.DataFrame(cells | {"error": [1e-3, 1e-3, 1e-8, 1e-8]})
    known, unknown = distribution.time_state_map(rows, "p", "p", 1e-6).axes[0].collections
    assert known.get_array().mask.tolist() == [[False, False], [True, False]]
    assert (unknown.get_array().mask != known.get_array().mask).all()
