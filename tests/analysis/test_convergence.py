import numpy as np
import pytest

from eigenstep.analysis.convergence import observed_orders, verdict


def test_orders_of_a_power_law():
    sizes = np.array([10.0, 20, 50])
    assert observed_orders("M", sizes, sizes**-2) == pytest.approx([np.nan, 2, 2], nan_ok=True)
    assert observed_orders("K", sizes - 1, sizes**-3)[1:] == pytest.approx([3, 3])


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([1, 0.1, 0.01], "converges"),
        ([1, 0.05, 0.05], "stalls"),
        ([1, 1e-6, 1e-3], "grows"),
        ([3e-9, 3e-8, 2e-8], "stalls"),
        ([1, 1e-15, 1e-14], "reaches rounding"),
        ([1, np.nan], "fails"),
    ],
)
def test_verdicts(errors, expected):
    assert verdict(np.array(errors)) == expected
