"""The options for a table's layout reach the reader, and survive in the resolved config."""

import pytest

from eigenstep.config.fit_loading import resolved_fit
from fitting import loaded


@pytest.mark.parametrize(
    ("counts", "options", "names"),
    [
        ("Site,1,2\na,3,4\nb,5,6\n", {"wide": "times"}, ("a", "b")),
        ("a,b,t,n\nx,1,0,3\nx,1,1,4\n", {"columns": {"series": ["a", "b"]}}, ("x / 1",)),
        ("0,3\n1,4\n", {"columns": {"t": 1, "n": 2, "series": None}}, ("",)),
    ],
)
def test_a_layout_is_read_again_from_the_resolved_config(tmp_path, counts, options, names):
    data = {"path": "counts.csv"} | options
    for _ in range(2):
        fit = loaded(tmp_path, counts=counts, data=data)
        assert {model.counts.names for model in fit.models.values()} == {names}
        data = resolved_fit(fit)[0]["data"] | {"path": "counts.csv"}
