"""Only likelihoods of the same rows are ranked by AIC."""

import numpy as np
import pandas as pd
import pytest

from eigenstep.runs.closing import opening_and_rest
from eigenstep.stages.fits.ranking import comparable
from eigenstep.stages.fits.summary import write_fit_summary
from fitting import computed, loaded, model

TABLE = "t,n,other\n0,2,1\n1,5,6\n2,6,\n4,13,12\n"


def seen(observe, **keys):
    return model() | {"observe": observe} | keys


@pytest.mark.parametrize(
    ("snapshots", "other", "is_comparable"),
    [
        (False, seen("poisson(n)"), True),
        (False, seen("poisson(n)", initial=2), False),
        (False, seen({"other": "n"}), False),
        (False, seen({"n": "n", "other": "poisson(n)"}), False),
        (True, seen("poisson(n)", initial="poisson(2)"), True),
        (True, seen({"other": "n"}), False),
    ],
)
def test_which_models_are_comparable(tmp_path, snapshots, other, is_comparable):
    fit = loaded(tmp_path, TABLE, snapshots=snapshots, models={"exact": model(), "other": other})
    assert len(comparable(fit, fit.models)) == (1 if is_comparable else 2)


def test_the_order_of_the_columns_does_not_matter(tmp_path):
    laws = {"n": "poisson(n)", "other": "poisson(n)"}
    models = {"a": seen(laws), "b": seen(dict(reversed(laws.items())))}
    fit = loaded(tmp_path, "t,n,other\n1,2,3\n1,3,1\n1,4,\n", snapshots=True, models=models)
    assert comparable(fit, models) == [["a", "b"]]


def test_the_table_and_the_summary_say_why_a_model_is_not_ranked(tmp_path):
    models = {
        "early": model() | {"initial": 0, "t0": -1},
        "exact": model(),
        "same": seen("n"),
        "short": seen({"other": "n"}),
    }
    fit = loaded(tmp_path, TABLE, models=models)
    folder = computed(fit, tmp_path)
    rows = pd.read_parquet(folder / "comparison.parquet").set_index("model")
    assert rows["aic"].idxmin() == "short"
    assert list(rows["delta_aic"]) == pytest.approx([np.nan, 0, 0, np.nan], abs=1e-5, nan_ok=True)
    assert "of exact, same is conditional on the first row" in rows["reason"]["early"]
    assert "against short: their likelihoods are of different columns" in rows["reason"]["exact"]
    write_fit_summary(fit, folder / "summary.txt")
    opening = "\n".join(opening_and_rest((folder / "summary.txt").read_text())[0])
    assert opening.count("lowest AIC") == 1
    assert opening.count("AIC cannot rank") == 3
    assert all(f"{name}: a = " in opening for name in ("early", "short"))
