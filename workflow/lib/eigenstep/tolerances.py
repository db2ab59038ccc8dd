"""The accuracies that are promised, and the limits of a float, which all parts share.

A constant that belongs to one error estimate stands beside it, under a name that says what it is.
"""

import math
import sys

EPSILON = sys.float_info.epsilon

DEFAULT_TOL = 1e-10  # the absolute error of a probability, unless `tol` is given
TIGHT_TOL = 1e-12  # what `master` aims at when its result is a reference, or goes into a sum
# Of a logarithm, a moment or an expectation, times 1 + its size; of a long time or a passage,
# relative.
ACCURACY = 1e-9
AGREEMENT = ACCURACY / 10  # relative: between two truncations or runs, and for a part of an error
LOG_NEGLIGIBLE = math.log(ACCURACY / 1000)  # of a weight that changes no sum by what is promised

SMALLEST = 1e-290  # below this, a value that went through a solve may have lost digits
SMALLEST_RATE, LARGEST_RATE = 1e-300, 1e300
LOG_UNDERFLOW = -750.0  # of a value that is 0 in a float
