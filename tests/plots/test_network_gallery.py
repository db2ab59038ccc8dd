"""The figures of networks, and of what any study may add: labels, averages, cdfs and schedules."""

import numpy as np
import pytest
from scipy.stats import poisson

from eigenstep.stages.gallery.pictures import pictures
from eigenstep.stages.gallery.results import Results
from plots.looking import assert_texts_fit, legend
from staging import run_stages

pytestmark = [pytest.mark.xdist_group("network_gallery"), pytest.mark.filterwarnings("error")]

COUNTS = {"start": 0, "stop": 9}
# From nothing, a and A are independent Poisson counts of means k t and t.
ARRIVALS = {
    "process": {"reactions": {"0 -> a": "k", "0 -> A": 1}, "parameters": {"k": [1, 2, 3]}},
    "times": [0, 0.5, 1],
    "states": [{"a": COUNTS}, {"A": COUNTS}, {"a": [0, 1, 2, 3], "A": [0, 1, 2, 5]}, {"a": 0}],
    "observables": {"load": {"formula": "a", "average": True}},
    "labels": {"t": "hours", "a": "_cost in $", "k": "$k$ < 4", "load": "work"},
    "show": {"k": 3},
}
ROSTERS = {
    "process": {
        "model": "poisson",
        "rate": [
            {"name": "late", "schedule": {0: 0, 1: 2}},
            {"name": "$early", "schedule": {0: 2, 1: 0}},
        ],
    },
    "times": [0.5, 1, 1.5],
    "states": [0],
    "passages": {"first": 1},
    "labels": {"rate": "roster", "first": "first call"},
}


def gallery(folder, keys):
    return {each.name: each for each in pictures(Results(*run_stages(folder, keys)))}


@pytest.fixture(scope="module")
def arrivals(tmp_path_factory):
    return gallery(tmp_path_factory.mktemp("arrivals"), ARRIVALS)


def test_each_grid_has_its_figures_under_distinct_names(arrivals):
    marginals = "distribution_a last_distribution_a distribution_A_2 last_distribution_A_2"
    rest = f"curves_load sweep_load {marginals} joint_a_A curves_p_a_0 mean diagram"
    assert list(arrivals) == rest.split()


def test_the_laws_are_those_of_the_case_to_show(arrivals):
    axes = arrivals["distribution_a"].draw().axes[0]
    assert axes.get_title().startswith(r"\$k\$ < 4 = 3,")
    np.testing.assert_allclose(axes.lines[2].get_ydata(), poisson.pmf(range(10), 3), atol=1e-9)
    last = arrivals["joint_a_A"].draw().axes[1]
    true = np.outer(poisson.pmf([0, 1, 2], 1), poisson.pmf(range(4), 3))
    assert last.get_title() == "hours = 1"
    np.testing.assert_allclose(last.collections[0].get_array()[:3], true, atol=1e-9)


def test_each_species_has_a_panel_of_means(arrivals):
    swept, same = arrivals["mean"].draw().axes
    assert [line.get_ydata()[-1] for line in swept.lines] == pytest.approx([1, 2, 3])
    assert [line.get_label() for line in same.lines] == ["every case"]
    assert swept.collections[2].get_paths()[0].vertices[:, 1].max() == pytest.approx(3 + 3**0.5)


def test_labels_name_the_axes_as_text_and_an_average_says_so(arrivals):
    def labels(name):
        axes = arrivals[name].draw().axes[0]
        return axes.get_xlabel(), axes.get_ylabel()

    assert labels("curves_load") == ("hours", "work, time average")
    assert labels("sweep_load")[0] == r"\$k\$ < 4"
    assert labels("mean") == ("hours", r"_cost in \$")
    assert labels("joint_a_A")[0] == labels("last_distribution_a")[0] == r"_cost in \$"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["distribution_a", "joint_a_A", "mean"])
def test_texts_fit(arrivals, name):
    assert_texts_fit(arrivals[name].draw())


def test_named_schedules_name_the_curves_of_a_cdf(tmp_path):
    figure = gallery(tmp_path, ROSTERS)["curves_first_cdf"].draw()
    assert legend(figure)[:2] == ["roster: late", r"roster: \$early"]
    assert figure.axes[0].get_ylabel().startswith("first call: probability")
    assert list(figure.axes[0].lines[1].get_ydata()) == pytest.approx(-np.expm1([-1, -2, -2]))


def test_starts_by_species_are_an_axis_or_are_named(tmp_path):
    keys = {"process": {"reactions": {"A -> B": 1, "B -> A": 1}}, "times": 1, "states": {"B": 0}}
    axes = gallery(tmp_path, keys | {"initial": {"A": [1, 2, 3]}})["sweep_p_B_0"].draw().axes[0]
    assert axes.get_xlabel() == "initial count $A(0)$"
    assert list(axes.lines[0].get_ydata()) == pytest.approx(
        ((1 + np.exp(-2)) / 2) ** np.arange(1, 4)
    )
    keys["process"]["initial"] = {"A": 1}
    found = gallery(tmp_path, keys | {"initial": [{"A": 2}, "stationary"]})
    names = [text.get_text() for text in found["sweep_p_B_0"].draw().axes[0].get_yticklabels()]
    assert names == ["$A(0)$ = 2", "stationary start"]
