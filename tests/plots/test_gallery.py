"""Which figures a study gets, what they claim, and that their texts fit."""

import functools
import re

import numpy as np
import pytest
from scipy.stats import binom

from eigenstep.plots.diagram import diagram
from eigenstep.processes.catalogue import DESCRIPTIONS
from eigenstep.processes.forms import described
from eigenstep.stages.figures import write_figures
from eigenstep.stages.gallery.picking import unevenly
from eigenstep.stages.gallery.pictures import pictures
from eigenstep.stages.gallery.results import Results
from plots.looking import assert_texts_fit, legend
from staging import run_stages

pytestmark = [pytest.mark.xdist_group("gallery"), pytest.mark.filterwarnings("error")]

LONG = "A name that goes on and on past any margin that a figure could have"
TABLES = {
    "four.csv": "site,b,d,N,initial\n"
    "fen,1.5,1,8,3\nlake,2,0.9,9,5\nŽitný,1.2,0.8,7,4\nbog,1.8,1.1,6,2\n",
    "odd.csv": f"site,b,N\n{LONG} east,1,5\n{LONG} west,2,5\n"
    "pond,3,5\npond,3,6\n,1,7\n_$5 \\x$ 東,2,7\n",
    "forty.csv": "region,site,mu1,N0\n"
    + "".join(f"{'NS'[i % 2]},{i},{0.1 + i / 50},{1 + i % 3}\n" for i in range(40)),
    "areas.csv": "area,site,N\n1.5,pond,6\n12,lake,8\n7,bog,9\n",
    "cloud.csv": "mu1,mu2,N0\n"
    + "".join(f"{i / 50},{2 + i % 7},{1 + i % 3}\n" for i in range(1, 45)),
}
LOGISTIC = {"birth": "b*n*(1 - n/N)", "death": "d*n"}
LINEAR = {"model": "linear", "mu2": 1, "N0": 1}
NAMES = ["_a $b$ \\c", "Big", "big", "{数}/..", "W" * 60]


def logistic(**parameters):
    return LOGISTIC | {"parameters": parameters}


STUDIES = {
    "starter": {
        "process": logistic(b=[2, 4], d=1, N=12),
        "times": {"start": 0.1, "stop": 1e5, "count": 7, "scale": "log"},
        "states": {"start": 0, "stop": 12},
    },
    "four": {"process": LOGISTIC, "table": "four.csv", "states": {"start": 0, "stop": 9}},
    "odd": {
        "process": logistic(d=[1, 1.0000001, 1.0000002]),
        "table": "odd.csv",
        "observables": dict.fromkeys(NAMES, "n^2"),
        "plot": NAMES,
    },
    "forty": {"process": {"model": "linear", "mu2": 1}, "table": "forty.csv"},
    "cloud": {"process": {"model": "linear"}, "table": "cloud.csv"},
    "three": {
        "process": LINEAR
        | {
            "mu1": {"start": 1e-7, "stop": 7e-7, "count": 7},
            "mu2": [0, 1, 2, 3, 4, 5, 6],
            "N0": [1, 2],
        },
        "initial": [1, {2: 0.5, 3: 0.5}],
        "plot": "stationary_mean",
    },
    "flat": {
        "process": logistic(b=[1.1, 1.2, 1.3], d=1, N=5),
        "times": [1e4, 1e5, 1e6],
        "passages": {"out": 0},
        "plot": ["p_0", "out.probability", "error"],
    },
    "single": {
        "process": LINEAR | {"mu1": 2},
        "observables": {"alive": "n > 0"},
        "plot": ["stationary_mean", "alive"],
    },
    "queue": {
        "process": {"model": "mmc", "arrival": [1, 1.5, 1.8], "service": 1, "c": [2, 3]},
        "observables": {"waiting": "n >= c", "one": "n >= 0"},
    },
    "doomed": {
        "process": logistic(b=4, d=1),
        "table": "areas.csv",
        "initial": [0, 3],
        "times": [0, 1, 2],
        "states": [0, 1, 2],
        "observables": {"vacant": "N - n"},
        "plot": "vacant",
    },
    "critical": {
        "process": {"birth": "b*n", "death": "n", "parameters": {"b": [0.5, 1, 2]}},
        "observables": {"size": "n"},
        "passages": {"end": 0},
        "plot": ["size", "end.mean", "mean_extinction_time"],
    },
    "paper": {
        "process": {"model": "linear", "mu1": 2, "N0": 1.75},
        "initial": 0,
        "times": [0.25, 1, 1.5],
        "methods": {"spectral": {"M": 40, "K": [0, 1], "Upsilon": 4}},
    },
}


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gallery")
    for name, text in TABLES.items():
        (folder / name).write_text(text, "utf-8")

    @functools.cache
    def stage(name):
        keys = {"initial": 2, "times": [0.5, 1, 1.5], "states": [0]} | STUDIES[name]
        if name == "four":
            del keys["initial"]
        return run_stages(folder, keys, name)

    return stage


@pytest.fixture(scope="module")
def gallery(staged):
    return functools.cache(
        lambda name: {each.name: each for each in pictures(Results(*staged(name)))}
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_texts_lie_within_their_figure_and_apart(gallery, name, caplog):
    # The diagrams have a test of their own, and two of the odd names differ only in case.
    for each in gallery(name).values():
        if not re.search("diagram|[Bb]ig", each.name):
            assert_texts_fit(each.draw())
    assert not caplog.records  # of missing glyphs


@pytest.mark.slow
@pytest.mark.parametrize(
    "family",
    [
        *(DESCRIPTIONS[name] for name in ("bursty", "moran", "erlang_a", "pair_annihilation")),
        described({"birth": "floor(n/(1 + a))*sqrt(abs(mod(n, 2)))^tanh(λ)", "death": "数*n"}),
        described({"birth": " + ".join(["a_long_name*n^2"] * 20), "death": 1e-7, "max_state": 9}),
        described({"jumps": {"-9:-2": "n/2^step", **dict.fromkeys(range(1, 12), "n != 1")}}),
    ],
)
def test_any_rates_fit_under_their_diagram(family, caplog):
    assert_texts_fit(diagram(family))
    assert not caplog.records


def test_auto_gets_a_few_figures_and_none_of_its_error(gallery):
    names = ["survival", "distribution", "sweep_mean_extinction_time", "mean", "diagram"]
    assert list(gallery("starter")) == names


def test_a_method_that_is_the_subject_comes_first(gallery):
    assert list(gallery("paper"))[:2] == ["p0_spectral", "p0_spectral_relative_error"]


def test_sites_are_named_and_no_title_holds_their_columns_fixed(gallery):
    found, sites = gallery("four"), ["fen", "lake", "Žitný", "bog"]
    assert next(iter(found)) == "sweep_mean_extinction_time"
    sweep, curves = (found[name].draw() for name in ("sweep_mean_extinction_time", "survival"))
    assert [text.get_text() for text in sweep.axes[0].get_yticklabels()] == legend(curves) == sites
    assert sweep.axes[0].get_title() == curves.axes[0].get_title() == ""
    one = found["distribution"]
    assert one.draw().axes[0].get_title() == "Žitný, $b$ = 1.2, $d$ = 0.8, $N$ = 7, $n(0)$ = 4"
    assert "1 of the 4 cases" in one.caption


def test_each_dot_is_the_value_of_its_row(gallery):
    axes = gallery("forty")["sweep_stationary_mean"].draw().axes[0]
    assert [text.get_text() for text in axes.get_yticklabels()] == [f"site {i}" for i in range(40)]
    means = [(1 + i % 3) / (1 / (0.1 + i / 50) - 1) for i in range(40)]
    assert list(axes.lines[0].get_xdata()) == pytest.approx(means)
    assert "6 of 40 rows" in gallery("forty")["mean"].draw().axes[0].get_title()


def test_long_repeated_and_missing_labels_are_told_apart(gallery):
    east, west, *rest = legend(gallery("odd")["mean"].draw())
    assert (east[-4:], west[-4:]) == ("east", "west")
    assert rest[:3] == ["pond, line 4", "pond, line 5", "line 6"]


def test_any_names_give_safe_and_distinct_files(gallery):
    names = [name for name in gallery("odd") if name.startswith("sweep_")]
    assert names[:4] == ["sweep_a_b_c", "sweep_Big", "sweep_big_2", "sweep_数"]
    assert len(names) == len(NAMES)


def test_two_long_axes_make_a_heat_map_and_the_rest_is_stated(gallery):
    picture = gallery("three")["sweep_stationary_mean"]
    axes = picture.draw().axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (r"$\mu_{1}$", r"$\mu_{2}$")
    assert axes.collections[0].get_array()[2, 6] == pytest.approx(2 * 7e-7 / (2 - 7e-7))
    assert axes.get_title() == "$N_{0}$ = 2, $n(0)$ = 2 (50%) or 3 (50%)"
    assert "49 of the 196 cases" in picture.caption
    assert "does not change with initial" in picture.caption


def test_an_observable_that_varies_is_shown_in_its_limit(gallery):
    found = gallery("queue")
    assert list(found)[:2] == ["curves_waiting", "sweep_waiting"]
    assert not [name for name in found if "one" in name]
    figure = found["sweep_waiting"].draw()
    assert r"\infty" in figure.axes[0].get_title()
    assert legend(figure) == ["$c$ = 2", "$c$ = 3"]
    erlang = [a * a / (2 + a) for a in (1, 1.5, 1.8)]
    assert list(figure.axes[0].lines[0].get_ydata()) == pytest.approx(erlang)


def test_what_plot_names_is_drawn_even_if_it_is_flat(gallery):
    found = gallery("flat")
    assert list(found)[:4] == ["curves_p_0", "sweep_p_0", "sweep_out_probability", "sweep_error"]
    for name in list(found)[:3]:
        assert found[name].draw().axes[0].get_ylim() == pytest.approx((0, 1.15))


@pytest.mark.slow
def test_a_single_case_gets_what_plot_names_and_opens_on_the_first(staged):
    study, folder = staged("single")
    write_figures(study, folder / "figures", folder / ".captions", threads=1)
    assert (folder / ".captions/main.txt").read_text() == "value_stationary_mean"
    names = {path.name for path in (folder / "figures").iterdir()}
    assert {"value_stationary_mean.png", "curves_alive.pdf", "probabilities.png"} <= names


def test_a_certain_extinction_is_no_answer_and_words_name_the_rows(gallery):
    found = gallery("doomed")
    sweep = found["sweep_vacant"].draw()
    assert sweep.axes[0].get_title().startswith("$t$ = 1,")
    assert [text.get_text()[:3] for text in sweep.axes[0].get_yticklabels()] == [
        "pon",
        "lak",
        "bog",
    ]
    assert found["probabilities"].draw().axes[0].get_title().endswith("$n(0)$ = 3")


def test_what_grows_without_limit_is_not_drawn_as_the_least(gallery):
    found = gallery("critical")
    sizes = found["sweep_size"].draw().axes[0].lines[0].get_ydata()
    assert list(sizes) == pytest.approx(2 * np.exp(1.5 * np.array([-0.5, 0, 1])))
    assert legend(found["sweep_mean_extinction_time"].draw()) == ["infinite"]
    assert "given that" in found["sweep_end_mean"].draw().axes[0].get_ylabel().replace("\n", " ")


def drawn(folder, name, **keys):
    (picture,) = (
        each for each in pictures(Results(*run_stages(folder, keys))) if each.name == name
    )
    return picture.draw().axes[0], picture.caption


@pytest.mark.slow
@pytest.mark.parametrize(("top", "times"), [(5000, [0.1]), (50_000, [0.1]), (5000, list(range(9)))])
def test_a_narrow_peak_among_many_states_is_drawn(tmp_path, top, times):
    process, states = {"model": "pure_death", "mu2": 1}, {"start": 0, "stop": top}
    axes, caption = drawn(
        tmp_path, "distribution", process=process, initial=4001, times=times, states=states
    )
    shown = axes.lines[0].get_ydata() if axes.lines else axes.collections[0].get_array()
    assert np.nanmax(shown) == pytest.approx(binom.pmf(range(4002), 4001, np.exp(-times[0])).max())
    assert ("of its 50,001 states" in caption) == (top == 50_000)


def test_thinned_times_keep_time_with_no_period():
    for count in range(5990, 12_000, 599):
        picked = np.array(unevenly(range(count), 3000))
        for period in (2, 3, 4, 24):
            phases = np.exp(2j * np.pi * picked / period)[:2800].reshape(-1, 100)
            assert np.abs(phases.mean(axis=1)).max() < 0.5


def test_every_figure_of_one_case_takes_the_middle_of_the_sweep(tmp_path):
    keys = {
        "process": {"model": "linear", "mu1": 2, "mu2": [3, 0, 0.5, 1, 4], "N0": 2},
        "times": [0.5, 1],
        "states": {"start": 0, "stop": 7},
        "methods": {"spectral": {"M": 20, "K": 3, "Upsilon": 4}},
        "shard_size": 2,
    }
    found = {each.name: each for each in pictures(Results(*run_stages(tmp_path, keys)))}
    for name in ("distribution", "probabilities_spectral", "potential_spectral"):
        assert r"$\mu_{2}$ = 1," in found[name].draw().axes[0].get_title()


def test_an_error_that_is_only_rounding_is_one_flat_bound(gallery):
    axes = gallery("paper")["p0_spectral_relative_error"].draw().axes[0]
    heights = {y for line in axes.lines for y in line.get_ydata() if np.isfinite(y)}
    assert (heights, axes.texts[0].get_text()) == ({1e-10}, "no error above rounding")
