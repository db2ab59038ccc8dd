"""Every column of counts is drawn, on the panel where it belongs."""

import pandas as pd

from eigenstep.plots.hidden import over_hidden

BANDS = {"median": 3, "low": 1, "high": 5, "low_quartile": 2, "high_quartile": 4}


def rows(**columns):
    return pd.DataFrame({"series": "", **columns})


def test_a_column_that_reads_two_species_has_a_panel_of_its_own():
    data = rows(t=0, n=[7, 9], count=1, column=["b", "both"], species=["B", "A + B"])
    figure = over_hidden(data, rows(t=[0, 1, 0, 1], species=list("AABB"), **BANDS))
    drawn = [[line.get_ydata()[0] for line in axes.lines] for axes in figure.axes]
    assert drawn == [[7, 3], [9], [3]]


def test_snapshots_show_each_column_and_each_forecast():
    data = rows(t=1, n=[7, 9], count=1, column=["x", "y"], species=["A", "B"])
    law = pd.DataFrame({"column": ["x", "y"], "t": 1, "n": [7, 9], "p": [0.2, 0.4]})
    figure = over_hidden(data, law, rows(t=2, species=["A", "B"], **BANDS))
    assert [axes.lines[0].get_ydata()[0] for axes in figure.axes] == [0.2, 0.4, 3, 3]
    assert [axes.get_xlabel() for axes in figure.axes[:2]] == ["counts: x", "counts: y"]
