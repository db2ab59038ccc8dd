"""What a user sees in a notebook: help, completion, printed results, and their own axes."""

import inspect
import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image
from scipy.stats import poisson

import eigenstep as es
from eigenstep.html_text import as_html

ARRIVALS = es.model("poisson", rate=40)
PAIR = es.reactions({"0 -> A": "k", "0 -> B": 30}, {"k": 10}, initial={"A": 0, "B": 0})
COUNTS = pd.DataFrame({"t": [0, 1, 2], "n": [0, 38, 81]})


def test_completion_shows_the_public_names_only():
    assert dir(es) == sorted(es.__all__)


def test_signatures_are_short():
    public = [getattr(es, name) for name in es.__all__]
    classes = [*filter(inspect.isclass, public), type(PAIR), type(es.liouvillian(ARRIVALS))]
    methods = [f for each in classes for _, f in inspect.getmembers(each, inspect.isfunction)]
    for function in [*filter(inspect.isfunction, public), *methods]:
        assert ":" not in (text := str(inspect.signature(function))) and len(text) < 200, function


def test_signatures_list_every_option():
    for function in (es.fit, es.log_likelihood):
        assert str(inspect.signature(function)).endswith(
            "columns=None, wide=None, time_unit=None, sheet=None, encoding=None)"
        )
    assert str(inspect.signature(es.probabilities)).endswith(
        "M=None, K=None, Upsilon=None, samples=None, seed=None)"
    )


def test_a_misspelt_option_is_named():
    with pytest.raises(es.InputError, match=r"colums.*columns"):
        es.fit(ARRIVALS, COUNTS, ["rate"], colums={})
    with pytest.raises(es.InputError, match=r"sampels.*samples"):
        es.probabilities(ARRIVALS, 1, 0, method="gillespie", sampels=5)


def peaks_of(result):
    return [x for x in repr(result).partition("\nPeaks")[2].split() if x.startswith(("n=", "A="))]


def test_a_printed_distribution_shows_its_peak():
    result = es.probabilities(ARRIVALS, [0.51, 1.01], np.arange(200)[::-1])
    assert peaks_of(result) == ["n=20", "n=40"]
    assert "p_40" in repr(result) and f"{poisson.pmf(40, 40.4):.6g}" in repr(result)


def test_two_peaks_are_both_shown():
    result = es.probabilities(ARRIVALS, 0.51, range(200), initial={0: 0.3, 100: 0.7})
    assert peaks_of(result) == ["n=120", "n=20"]
    assert "p_20 " in repr(result) and "p_120 " in repr(result)


def test_many_times_are_spread_from_first_to_last():
    result = es.probabilities(ARRIVALS, np.linspace(0.01, 3.01, 61), range(200))
    assert peaks_of(result) == [f"n={n}" for n in range(0, 121, 20)]
    assert "7 of the 61 times" in repr(result)


def test_a_joint_law_shows_its_peak():
    result = es.probabilities(PAIR, 1.05, {"A": range(40), "B": range(70)})
    assert peaks_of(result) == ["A=10,B=31"]


def test_neither_noise_nor_a_law_on_even_counts_makes_more_peaks():
    noisy = es.probabilities(ARRIVALS, 10, range(600), method="gillespie", samples=2000)
    assert len(peaks_of(noisy)) == 1
    assert peaks_of(es.probabilities(es.jumps({2: 10.5}), 1, range(80))) == ["n=20"]


def test_the_sum_tells_that_the_states_miss_the_probability():
    last = repr(es.probabilities(ARRIVALS, 1, range(30))).splitlines()[-1].split()
    assert last[1] == "n=29" and float(last[3]) == pytest.approx(poisson.cdf(29, 40), 1e-5)


def test_html_has_the_cells_of_the_text():
    result = es.probabilities(ARRIVALS, 1, [40, 150], method="master", tol=1e-4)
    t, p, _, bound = repr(result).splitlines()[3].split()
    assert f"<td>{t}</td><td>{p}</td><td>&lt; {bound}</td>" in result._repr_html_()


def test_each_result_has_an_html_form():
    queue = es.rates("2*(n < 30)", "n")
    fit = es.fit(ARRIVALS, COUNTS, ["rate"])
    for result, text in [
        (queue, "n &lt; 30"),
        (PAIR, "<td>0 -&gt; A</td>"),
        (es.first_passage(queue, "n > 3"), "n &gt; 3"),
        (es.eigenpairs(queue, "fock", M=31, K=12), "<td>...</td></tr><tr><td>10</td>"),
        (es.liouvillian(es.linear(mu1=2)), "π<sup>2</sup> a"),
        (es.liouvillian(PAIR), "π<sub>A</sub>"),
        (fit, "<td>40.5</td>"),
        (fit.intervals(0.9), "90% profile"),
    ]:
        assert text in result._repr_html_()


def test_text_stays_text():
    assert "<b>" not in as_html("<b>", [["<b>"], ["<b>"]], warning="<b>")


@pytest.mark.parametrize(
    "make",
    [
        lambda: es.probabilities(ARRIVALS, [0, 1], range(80)),
        lambda: es.probabilities(ARRIVALS, np.linspace(0, 1, 9), [0, 1]),
        lambda: es.probabilities(ARRIVALS, np.linspace(0, 1, 9), range(80)),
        lambda: es.probabilities(PAIR, [0.1, 0.2], {"A": range(9), "B": range(15)}),
        lambda: es.eigenpairs(es.rates(2, "n"), "fock", M=30, K=3),
        lambda: es.fit(ARRIVALS, COUNTS, ["rate"]),
    ],
)
def test_a_plot_goes_into_the_users_axes_and_changes_nothing_else(make):
    result, figure = make(), Figure(figsize=(7, 2), dpi=50)
    other, ax = figure.subplots(1, 2)
    before = dict(mpl.rcParams), other.get_position().bounds, other.get_ylim()
    assert result.plot(ax=ax) is figure
    assert ax.has_data() and ax.get_xlabel() and not other.has_data()
    assert (dict(mpl.rcParams), other.get_position().bounds, other.get_ylim()) == before
    assert figure.get_size_inches().tolist() == [7, 2] and not figure.legends + figure.texts
    with pytest.raises(es.InputError, match="ax: "):
        result.plot(ax=figure)


def test_savefig_is_fit_for_print():
    es.probabilities(ARRIVALS, 1, range(80)).plot().savefig(buffer := io.BytesIO())
    picture = Image.open(buffer)
    assert picture.width == 1440 and picture.info["dpi"][0] == pytest.approx(300, abs=0.1)
