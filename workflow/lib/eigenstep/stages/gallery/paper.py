"""Whether a study that has the paper's own settings reproduces it.

The paper plots its scheme against closed forms of p_0 and p_1, and prints no table. It concludes
that two modes, K = 1, are enough. So that is what is tested, against those closed forms.
"""

import numpy as np

from eigenstep.config.study import Study
from eigenstep.processes.process import Linear
from eigenstep.runs.closing import WARNING
from eigenstep.stages.gallery.stored import Stored

_MU1, _N0, _FIRST, _LAST = 2, 7 / 4, 0.25, 1.5
_SETTINGS = {"M": 40, "K": 1, "Upsilon": 2}
_ENOUGH = 0.1  # a relative error; the paper names no figure, and one mode misses by over 100%


def reproduction(stored: Stored) -> list[str]:
    """A line, or none for any other study."""
    times = [t for t in stored.all_times if _FIRST <= t <= _LAST]
    if (variant := _published(stored.study)) is None:
        return []
    if not ({_FIRST, _LAST} <= set(times) and {0, 1} <= set(stored.all_states)):
        return []
    rows = stored.probabilities([stored.point("paper", 0, variant)], [0, 1], times)
    t, n = rows["t"].to_numpy(), rows["n"].to_numpy()
    exact = np.exp(-_N0 * _MU1 * t) * (-_N0 * np.expm1(-_MU1 * t)) ** n
    error = np.abs(rows["p"].to_numpy() / exact - 1).max()
    if error <= _ENOUGH:
        percent = np.ceil(1000 * error) / 10
        return [
            f"The paper is reproduced: with two modes, its scheme is within {percent:g}% of the"
            " exact p_0 and p_1."
        ]
    fault = "failed" if np.isnan(error) else f"misses the exact p_0 or p_1 by {error:.1%}"
    return [f"{WARNING}the paper is not reproduced: with two modes, its scheme {fault}."]


def _published(study: Study) -> int | None:
    """The variant of `paper` that has the published settings, if the process is the paper's."""
    if "paper" not in study.methods or study.cases > 1:
        return None
    row = {name: values[0] for name, values in study.case_values(np.zeros(1, int)).items()}
    if row["initial"] != 0:
        return None
    if study.process_of_one(study.parameters_in(row)).linear != Linear(_MU1, 0, _MU1 * _N0):
        return None
    settings = study.setting_values("paper", np.arange(study.variants("paper")))
    same = np.all([np.equal(settings[name], value) for name, value in _SETTINGS.items()], axis=0)
    return int(same.argmax()) if same.any() else None
