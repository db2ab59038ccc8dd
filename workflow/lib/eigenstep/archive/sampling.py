"""How far two honest Monte Carlo runs may differ when their random streams do."""

import math

import numpy as np

from eigenstep.inputs import Floats

FALSE_ALARM = 1e-4  # the chance that a table of honest values is rejected


def sampling_allowance(
    gap: Floats, old_error: Floats, new_error: Floats, samples: Floats, compared: int
) -> Floats:
    """The largest `gap` between two means of `samples` terms in [0, 1] that chance explains.

    Under the pooled variance, a gap of z standard errors has a chance of about 2 exp(-z²/2) at
    most, even in a state that only a few paths reach. z grows with the number of values
    `compared`, to keep the sum of these chances at FALSE_ALARM.
    """
    gap = np.fmin(gap, 1)
    # Paths that add `gap` to a mean add at most gap/samples to its variance. To believe a larger
    # stated error would let an archive excuse anything.
    old_variance = np.fmin(old_error**2, new_error**2 + gap / samples)
    pooled = old_variance + new_error**2 + gap**2 / (2 * samples)
    return np.sqrt(2 * math.log(2 * compared / FALSE_ALARM) * pooled)
