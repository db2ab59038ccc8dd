"""The diagram of a network."""

import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch

from eigenstep.plots.reactions import reaction_diagram
from eigenstep.processes.networks.description import NetworkDescription
from plots.looking import assert_texts_fit

pytestmark = pytest.mark.filterwarnings("error")

LONG = "Enzyme_substrate_complex_in_the_cytoplasm"
CHAIN = {f"X{i} -> X{i + 1}": 1 for i in range(11)}
PAIRS = [f"X{i} -> X{j}" for i in range(12) for j in range(12) if i != j]


def diagram(scheme, **keys):
    return reaction_diagram(NetworkDescription({"reactions": scheme, **keys}))


def test_each_edge_joins_a_reaction_to_a_species_in_its_role():
    axes = diagram({"0 -> G": "1/(1 + P)", "G -> G + 2P": 1, "P -> 0": 1}).axes[0]
    nodes = axes.texts[1:8]  # after the 2 of 2P, and before the list

    def nearest(point):
        return min(nodes, key=lambda text: np.hypot(*(point - text.get_position()))).get_text()

    edges = {
        (*map(nearest, np.array(each._posA_posB)), each.get_linestyle() == "solid")
        for each in axes.patches
        if isinstance(each, FancyArrowPatch)
    }
    solid = [("∅", "1"), ("1", "$G$"), ("2", "$P$"), ("$P$", "3"), ("3", "∅")]
    assert edges == {*((*pair, True) for pair in solid), ("$P$", "1", False), ("$G$", "2", False)}


def test_the_list_gives_whole_propensities_and_limits():
    figure = diagram({"2A -> B": "k", "B => 0": "min(B, 4)"}, max_state={"B": 9})
    assert {text.get_text() for text in figure.axes[0].texts} >= {
        r"2 $A$ → $B$, at rate $k\,A\,(A - 1)$",
        r"$B$ → ∅, at rate $\min(B,\,4)$",
        "$B$ ≤ 9",
    }


def test_a_tangle_is_drawn_as_its_stoichiometric_matrix():
    pairs = [(i, j) for i in range(6) for j in range(6) if i != j]
    axes = diagram({f"X{i} -> X{j}": 1 for i, j in pairs}).axes[0]
    changes = [np.eye(6)[j] - np.eye(6)[i] for i, j in pairs]
    np.testing.assert_array_equal(axes.collections[0].get_array(), changes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme",
    [
        {f"E + _s -> {LONG}": 1e-3, f"{LONG} -> E + e": " + ".join(["a_long_name"] * 30)},
        CHAIN,
        dict.fromkeys([*PAIRS, f"X0 -> {'X1 + ' * 3}X2"], 1),
    ],
)
def test_any_scheme_fits(scheme, caplog):
    assert_texts_fit(diagram(scheme))
    assert not caplog.records
