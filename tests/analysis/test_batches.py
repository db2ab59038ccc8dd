import numpy as np
import pytest

import eigenstep as es


def test_batches_of_a_thousand():
    found = es.moments(es.jumps({1000: 1, -1: "n"}), [1, 1e80])
    left = np.exp(-found["t"].to_numpy())
    assert found["mean"].to_numpy() == pytest.approx(1000 * (1 - left), rel=1e-13)
    variance = 1000 * (1 - left) + 1000 * 999 / 2 * (1 - left**2)
    assert found["variance"].to_numpy() == pytest.approx(variance, rel=1e-13)


def test_large_bursts_have_negative_binomial_moments():
    found = es.moments(es.model("bursty", rate=3, size=1000, decay=1), 1e80, order=3).iloc[0]
    third = 3 * 4 * 5 * 1e9 + 3 * 3 * 4 * 1e6 + 3e3
    assert found[["mean", "variance", "M3"]].tolist() == pytest.approx([3e3, 3003e3, third], 1e-13)


def test_a_jump_that_the_floor_cuts_off_is_not_linear():
    # From 1 the jump by -2 cannot happen, though its formula is positive there.
    assert es.moments(es.jumps({-2: "n"}), 50, 3)["mean"][0] == pytest.approx(1)
