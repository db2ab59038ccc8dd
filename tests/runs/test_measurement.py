"""Verdicts, and which relative errors count."""

import numpy as np
import pytest

from eigenstep.runs.cases import SAMPLE, spread_sample
from eigenstep.runs.measurement import Sampling, measured
from eigenstep.solvers.question import Estimate


def measure(values, errors, truth, noise=0.0, sampling=None):
    values, errors, truth, noise = np.broadcast_arrays(*np.atleast_2d(values, errors, truth, noise))
    pair = Estimate(values, errors, "one"), Estimate(truth, noise, "other")
    return measured(*pair, np.arange(1.0, len(values) + 1), sampling)


def counted(counts, samples, truth, compared):
    smoothed = (counts + 1) / (samples + 2)
    errors = np.sqrt(smoothed * (1 - smoothed) / samples)
    return measure(counts / samples, errors, truth, sampling=Sampling(samples, compared)).verdict


@pytest.mark.parametrize(
    ("gap", "error", "verdict"),
    [(2.9e-9, 2e-9, "agrees"), (3.1e-9, 2e-9, "disagrees"), (0.1, np.nan, None)],
)
def test_a_difference_may_use_both_stated_errors(gap, error, verdict):
    assert measure([0.1, 0.5 + gap], error, [0.1, 0.5], 1e-9).verdict == verdict


@pytest.mark.parametrize("samples", [2, 100, 10**6])
def test_honest_counts_agree_however_many_and_rare(samples):
    truth = np.tile(np.logspace(-12, 0, 1000), 200)
    counts = np.random.default_rng(1).binomial(samples, truth)
    assert counted(counts, samples, truth, truth.size) == "agrees"


@pytest.mark.parametrize(
    ("count", "truth", "compared", "verdict"),
    [
        (5300, 0.5, 1, "disagrees"),
        (5300, 0.5, 10**6, "agrees"),
        (1, 1e-6, 100, "agrees"),
        (5, 1e-7, 100, "disagrees"),  # though it is only two of its own standard errors
        (1, 0, 100, "disagrees"),
        (0, 8e-4, 100, "agrees"),  # though it is eight
        (0, 3e-3, 100, "disagrees"),
    ],
)
def test_what_chance_explains(count, truth, compared, verdict):
    assert counted(count, 10**4, truth, compared) == verdict


def test_terms_that_vary_little_are_held_to_their_own_error():
    assert measure(0.51, 1e-4, 0.5, sampling=Sampling(10**4, 1)).verdict == "disagrees"


def test_a_value_that_is_in_effect_zero_has_no_significant_relative_error():
    found = measure([0.5005, 1e-8], [1e-3, 1e-7], [0.5, 1e-15])
    assert (found.significant_rel_error, found.max_rel_error) == pytest.approx((1e-3, 1e7), 1e-5)
    assert measure(1.1e-15, 1e-25, 1e-15).significant_rel_error == pytest.approx(0.1)


def test_only_the_checked_times_count():
    found = measure([[0.5], [0.9]], 0.2, [[0.4], [np.nan]])
    assert (found.checked_until, found.max_abs_error) == pytest.approx((1, 0.1))
    assert measure(0.5, 0.1, np.nan).checked_by == ""


def test_the_sample_spans_the_sweep():
    assert spread_sample(7, SAMPLE) == list(range(7))
    assert [case // 100 for case in spread_sample(100 * SAMPLE, SAMPLE)] == list(range(SAMPLE))
