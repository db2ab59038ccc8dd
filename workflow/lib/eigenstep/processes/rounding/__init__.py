"""The rare cases in which the rounding or the underflow of a float would change an answer.

For an ordinary process, each function here finds nothing, and mpmath is not loaded. Other packages
import only the names below.

**Tangency.** The two sides of a comparison in time may touch without crossing, as in sin(t) >= 1,
or cross very slowly. Floats then miss a switch, misplace it or make one up. `Tangencies` checks a
search for switches in floats, and finds those times with more digits. It is needed for the
comparisons and floors that `may_round`. `too_close` is the refusal where nothing can tell.

**A comparison within rounding.** At large t, floats take 10 + exp(-t) > 10 for false.
`corrected_comparisons` gives the formula to use at the states where that happens.

**A rate below the range of a float** reads 0, which makes the states behind it look unreachable.
That matters only to a log-probability below `log_lost` + `UNNOTICED`. There, `raised` gives a
process with slightly higher rates, and the truth lies between the two answers. `behind_underflow`
is the refusal where they differ.
"""

from eigenstep.processes.rounding.comparisons import corrected_comparisons, may_round
from eigenstep.processes.rounding.tangency import Branch, Tangencies, too_close
from eigenstep.processes.rounding.underflow import UNNOTICED, behind_underflow, log_lost, raised

__all__ = [
    "UNNOTICED",
    "Branch",
    "Tangencies",
    "behind_underflow",
    "corrected_comparisons",
    "log_lost",
    "may_round",
    "raised",
    "too_close",
]
