import io

import numpy as np
import pytest
from scipy.stats import poisson

import eigenstep as es
from eigenstep.results import JointProbabilities, Probabilities

MEANS = {"M": 5, "protein": 40, "X_1": 1}
NETWORK = es.reactions({f"0 -> {name}": rate for name, rate in MEANS.items()})


def result(times, error=1e-12, **states):
    times, states = np.array(times, float), {name: np.array(n) for name, n in states.items()}
    t, *counts = np.meshgrid(times, *states.values(), indexing="ij")
    laws = [poisson.pmf(n, MEANS[name] * t) for name, n in zip(states, counts, strict=True)]
    values = np.prod(laws, axis=0)
    return JointProbabilities(NETWORK, times, states, values, error + 0 * values, "master", {})


def drawn(found):
    figure = found.plot()
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return figure


def test_the_frame_keeps_the_order_asked():
    found = result([2, 1], protein=[50, 40, 50], M=[7, 3])
    frame = found.to_frame()
    assert isinstance(found, Probabilities)
    assert list(frame) == ["t", "n_protein", "n_M", "p", "error"]
    assert frame.iloc[3, :3].tolist() == [2, 40, 3]
    true = poisson.pmf(frame["n_M"], 5 * frame["t"]) * poisson.pmf(frame.n_protein, 40 * frame.t)
    np.testing.assert_allclose(frame["p"], true)


def test_it_prints_only_supported_digits_under_the_names_of_the_states():
    lines = repr(result([1], 1e-5, M=[5, 90], X_1=[0])).splitlines()
    assert lines[2].split() == ["t", "p(M=5,X_1=0)", "p(M=90,X_1=0)"]
    assert lines[3].split()[:3] == ["1", "0.06455", "<"]
    assert "log_probabilities" in lines[4]
    assert "..." in repr(result(range(9), M=range(9), protein=range(9)))


def test_one_species_names_its_axis_and_a_fixed_one_the_title():
    axes = drawn(result([1, 2], X_1=[1], M=range(20))).axes[0]
    assert (axes.get_xlabel(), axes.get_title()) == ("count of $M$", "$X_{1}$ = 1")
    assert drawn(result(range(9), protein=range(400))).axes[0].get_ylabel() == "count of protein"


def test_two_species_are_a_heat_map_in_the_order_of_their_counts():
    found = result([1], M=[3, 1, 2, 1], protein=[41, 40])
    axes = drawn(found).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("count of $M$", "count of protein")
    true = np.outer(poisson.pmf([40, 41], 40), poisson.pmf([1, 2, 3], 5))
    np.testing.assert_allclose(axes.collections[0].get_array(), true)


def test_of_many_times_it_says_which_are_drawn():
    figure = drawn(result(np.linspace(0, 1, 11), M=range(12), protein=range(60)))
    assert figure.get_suptitle() == "6 of the 11 times"
    assert [axes.get_title() for axes in figure.axes[:6:5]] == ["$t$ = 0", "$t$ = 1"]


def test_a_few_joint_states_are_curves():
    axes = drawn(result([0, 1, 2], M=[0, 1], X_1=[0, 1])).axes[0]
    assert axes.lines[1].get_label() == "$M$ = 0, $X_{1}$ = 1"


def test_states_without_probability_are_drawn():
    drawn(result([0], M=range(5, 20), protein=range(5, 20)))


def test_three_species_are_refused():
    with pytest.raises(es.InputError, match=r"vary in 3 species .* one or two species"):
        result([1], M=range(3), protein=range(3), X_1=range(3)).plot()
