"""What the summary says that a check did not cover."""

import pandas as pd
import pytest

from eigenstep.config.loading import load_mapping
from eigenstep.stages.gallery.checks import coverage
from running import study


@pytest.mark.parametrize(
    ("settings", "checker", "noted"),
    [({"rtol": 1e-6}, "master", True), ({"rtol": 1e-6}, "exact", False), ({}, "master", False)],
)
def test_an_absolute_check_does_not_vouch_for_rtol(tmp_path, settings, checker, noted):
    given = study() | {"methods": {"auto": settings}}
    loaded = load_mapping({"studies": {"s": given}}, tmp_path).studies[0]
    row = {"solver": "uniformization", "checked_by": checker, "verdict": "agrees"}
    rows = pd.DataFrame([row | {"checked_until": 1e9, "max_reference_error": 1e-12}])
    rows = rows.assign(point=0, max_error=1e-12)
    assert ("below about 1e-06" in "".join(coverage(loaded, "auto", rows).limits)) == noted
