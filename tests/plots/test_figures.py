import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import eigenstep as es
from eigenstep.plots import comparison, sweep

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
