import itertools
import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eigenstep as es
from eigenstep.cli import main

INF = math.inf
BURSTY = es.model("bursty", rate=1, size=2, decay=1)


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def values(passage):
    return passage.probability, passage.mean, passage.variance


def dense(jumps, hits, start, states):
    """By mpmath. `jumps(n)` maps states to rates; whatever is not in `states` ends the process."""
    with mp.workdps(250):
        index = {n: j for j, n in enumerate(states)}
        matrix, right = mp.zeros(len(index)), mp.zeros(len(index), 1)
        for n, j in index.items():
            for m, rate in jumps(n).items():
                matrix[j, j] += rate
                if m in index:
                    matrix[j, index[m]] -= rate
                elif hits(m):
                    right[j] += rate
        inverse, found = matrix**-1, []
        for factor in (1, 1, 2):
            right = inverse * right * factor
            found.append(right[index[start]])
        p, first, second = found
        return float(p), float(first / p), float(second / p - (first / p) ** 2)


def walk(down, up, steps):
    """The mean and variance of the time for a walk with constant rates to fall by `steps`."""
    return steps / (down - up), steps * (down + up) / (down - up) ** 3


def test_known_values():
    assert values(es.first_passage(es.rates("n + 1", "2*n"), 3)) == close((1, 29 / 6, 697 / 36))
    assert es.first_passage(es.rates(5, "n"), 0, 10).mean == close(40.3452265169)
    moran = es.first_passage(es.model("moran", N=8, fitness=1.1), "n == N", 1)
    assert moran.probability == close((1 - 1 / 1.1) / (1 - 1.1**-8))
    assert "from 1 to n == N" in repr(moran)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "target", "start", "expected"),
    [
        (es.rates(1, 3), 0, 4, (1, *walk(3, 1, 4))),
        (es.rates(3, 1), 0, 400, (3.0**-400, *walk(3, 1, 400))),
        (es.rates(lambda n: 3 + 0 * n, 1), [0, 1], 5, (3.0**-4, *walk(3, 1, 4))),
        (es.rates(1, 1), 0, 4, (1, INF, INF)),
        (es.rates(3, 1), 10**9 + 50, 10**9, (1, *walk(3, 1, 50))),
        (es.rates(1, 3), "n <= 1e9", 10**9 + 50, (1, *walk(3, 1, 50))),
        (es.rates(2, 0), "n >= 1e5", 0, (1, 5e4, 2.5e4)),
        (es.linear(mu1=1, mu2=1), 0, 7, (1, INF, INF)),
        (es.jumps({2: 3, -2: 1}), 0, 8, (3.0**-4, *walk(3, 1, 4))),
        (es.jumps({2: 1, -2: 3}), 0, 8, (1, *walk(3, 1, 4))),
        (es.jumps({2: 1, -1: 2}), 0, 3, (1, INF, INF)),
        (es.jumps({3: 2}), "n >= 10", 0, (1, 2, 1)),
        (es.jumps({2: 1, 4: 1}), "mod(n, 4) == 2", 0, (1, 1, 1)),
        (es.rates("n^2", 0), 3, 1, (1, 1.25, 1 + 1 / 16)),
        (es.rates("1/(2 - n)", 0), 2, 0, (1, 3, 5)),
        (
            es.rates(lambda n: np.array([1.0, 2.0])[n.astype(int)], 0, max_state=2),
            2,
            0,
            (1, 1.5, 1.25),
        ),
        (es.rates(1, 0), 0, 0, (1, 0, 0)),
        (es.rates(1, 0), 1, {0: 0.25, 1: 0.25, 2: 0.5}, (0.5, 0.5, 0.75)),
    ],
)
def test_closed_forms(process, target, start, expected):
    assert values(es.first_passage(process, target, start)) == close(expected)


def test_linear_processes():
    pure = es.first_passage(es.model("pure_death", mu2=2), 0, 10**12)
    assert values(pure) == close((1, float(mp.harmonic(10**12)) / 2, math.pi**2 / 24))
    growing = es.first_passage(es.linear(mu1=2, mu2=1), 0, 5)
    bounded = es.first_passage(es.rates("n", "2*n", max_state=200), 0, 5)
    assert values(growing) == close((2**-5, bounded.mean, bounded.variance))
    assert es.first_passage(es.linear(mu1=2, mu2=1), "n >= 1e9", 1).probability == close(0.5)
    assert es.first_passage(es.linear(mu1=1, mu2=1), 10**9, 3).probability == close(3e-9)
    assert es.first_passage(es.linear(mu1=2, mu2=1), 2, 3, 5).probability == close(3 / 7)


@pytest.mark.parametrize("avoid", [None, 0])
def test_rare_and_slow(avoid):
    expected = dense(
        lambda n: {n + 1: 0.02, n - 1: n}, lambda n: n == 30, 1, range(avoid is not None, 30)
    )
    assert values(es.first_passage(es.rates(0.02, "n"), 30, 1, avoid)) == close(expected)


def test_bursts_overshoot_without_bound():
    def jumps(n):
        q = mp.mpf(2) / 3
        return {n - 1: n, 12: q ** (12 - n)} | {m: q ** (m - n) / 3 for m in range(n + 1, 12)}

    expected = dense(jumps, lambda n: n == 12, 0, range(12))
    assert values(es.first_passage(BURSTY, "n >= 12")) == close(expected)
    # By Kac's formula, as p_0 = 1/3 in the limit and 0 is left at the rate 2/3.
    burst = {k: (2 / 3) ** k / 2 for k in range(1, 100)}
    assert es.first_passage(BURSTY, 0, burst).mean == close(3)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.sampled_from([-3, -2, 2, 3]), st.floats(0.01, 100)),
    st.floats(0.01, 100),
    st.integers(3, 9),
)
def test_any_jumps_agree_with_dense_algebra(rates, rise, start):
    rates = rates | {1: rise, -1: 1.0}
    process = es.jumps({step: f"{rate!r}*(n + 1)" for step, rate in rates.items()})
    expected = dense(
        lambda n: {n + step: rate * (n + 1) for step, rate in rates.items()},
        lambda n: n >= 10,
        start,
        range(3, 10),
    )
    assert values(es.first_passage(process, "n >= 10", start, "n < 3")) == close(expected)


@pytest.mark.parametrize(
    ("process", "target", "start", "avoid"),
    [
        (es.rates(1, 0), 0, 1, None),
        (es.rates(2, 1), 0, 5, 2),
        (es.rates(2, 1), 0, 2, 2),
        (es.jumps({2: 3, -2: 1}), 5, 0, None),
        (es.jumps({2: 1, -2: "n"}), "mod(n, 2) == 1", 0, None),
    ],
)
def test_an_unreachable_target(process, target, start, avoid):
    passage = es.first_passage(process, target, start, avoid)
    assert passage.probability == 0
    with pytest.raises(es.InputError, match="never reaches"):
        _ = passage.mean


def test_the_target_wins_an_overlap():
    assert es.first_passage(es.rates(1, 0), 3, 0, "n >= 3").probability == 1


def test_a_far_well_is_not_missed(monkeypatch):
    monkeypatch.setattr("eigenstep.analysis.passage.moments._WIDEST_MARGIN", 1024)
    for birth in ("2*n*(n < 1e8)", "n*(0.5 + 3*(1e7 < n < 1e9))"):
        passage = es.first_passage(es.rates(birth, "n"), 0, 3)
        assert passage.probability == close(1)
        with pytest.raises(es.AccuracyError, match="more states"):
            _ = passage.mean


def test_rates_that_underflow_do_not_bar_the_way():
    with pytest.raises(es.AccuracyError, match="underflow"):
        _ = es.first_passage(es.rates("2*n*exp(-n)", "n"), "n >= 1e4", 3).probability


def test_each_value_fails_on_its_own():
    passage = es.first_passage(es.rates(3, 1), 0, 1000)
    assert passage.mean == close(500)
    with pytest.raises(es.AccuracyError, match="e-478"):
        _ = passage.probability


def test_cdf_is_relatively_accurate():
    times = [3, 1e-3, 0, INF]
    expected = [float(mp.gammainc(20, 0, 2 * t, regularized=True)) for t in times]
    assert es.first_passage(es.rates(2, 0), 20).cdf(times) == close(expected)
    assert es.first_passage(es.jumps({3: 2}), "n >= 59").cdf(times) == close(expected)
    assert es.first_passage(BURSTY, "n > 0").cdf(2) == close([-math.expm1(-4 / 3)])
    dying = es.first_passage(es.linear(mu1=1, mu2=1), 0, {0: 0.5, 3: 0.5})
    assert dying.cdf(4) == close([0.5 + 0.5 * 0.8**3])
    odd = es.first_passage(es.jumps({1: 1, 2: 1}), "mod(n, 2) == 1")
    assert odd.cdf(30) == close([-math.expm1(-30)])


def test_cdf_takes_rates_that_change_in_time():
    passage = es.first_passage(es.rates(es.schedule({0: 1, 1: 3}), 0), 1)
    assert passage.cdf([0.5, 2]) == close(-np.expm1([-0.5, -4]))
    with pytest.raises(es.InputError, match="change in time"):
        _ = passage.mean


@pytest.mark.parametrize("target", [-1, 1.5, [], "n - 3", "n > K", "n > t", None, len, {1: 2}])
def test_a_bad_target_is_named(target):
    with pytest.raises(es.InputError, match=r"^target: "):
        es.first_passage(es.rates(1, 1), target)


def test_refusals_point_here():
    with pytest.raises(es.InputError, match="first_passage"):
        es.mean_extinction_time(es.rates(5, "n"), 10)
    with pytest.raises(es.InputError, match="first_passage"):
        es.stationary(es.model("moran", N=8))


def test_the_command(capsys):
    words = ["passage", "--birth", "n + 1", "--death", "2*n", "--target"]
    assert main([*words, "3,5:7", "--times", "0", "inf", "--format", "csv"]) == 0
    rows = [line.split(",") for line in capsys.readouterr().out.splitlines()[1:]]
    assert [float(row[2]) for row in rows] == close([1, 29 / 6, 697 / 36, 0, 1])
    assert main([*words, "3", "--avoid", "2"]) == 0
    assert "never reaches" in capsys.readouterr().err
    assert main([*words, "n +"]) == 2


def test_a_misspelt_parameter_gets_a_guess():
    with pytest.raises(es.InputError, match="Did you mean 'size'"):
        es.first_passage(es.rates("size", "n", {"size": 3}), "n >= sise")


def test_long_lists_of_states_are_not_spelt_out(monkeypatch):
    monkeypatch.setattr("eigenstep.limits.LISTED_STATES", 1000)
    process = es.rates("n + 1", "2*n")
    for target in (range(3, 10**12), range(10**12, 2, -1)):
        assert es.first_passage(process, target).mean == close(29 / 6)
    for endless in (range(0, 10**12, 2), itertools.count(3)):
        with pytest.raises(es.InputError, match="past the limit"):
            es.first_passage(process, endless)


@pytest.mark.slow
def test_cdf_reads_times_as_expectation_does():
    passage = es.first_passage(es.rates(1, 0), 1)
    assert passage.cdf(["inf", "1"]) == close([1, -math.expm1(-1)])
    for times in (range(10**12), [[1], [2, 3]], [[math.inf]], [], -math.inf):
        with pytest.raises(es.InputError, match=r"^times: "):
            passage.cdf(times)


def test_the_command_prints_only_supported_digits(capsys):
    words = ["passage", "--birth", "1", "--death", "0", "--target", "100"]
    assert main([*words, "--times", "inf,1", "1e-9", "0"]) == 0
    rows = [line.split()[2:-1] for line in capsys.readouterr().out.splitlines()[4:]]
    # At t = 1 it is 3.98128081896e-159, with a promised error of 1.5e-165.
    assert rows == [["1.000000000"], ["3.98128e-159"], ["<", "3e-308"], ["0"]]


def test_the_command_writes_files_and_warns_of_an_absorbing_start(capsys, tmp_path):
    path = tmp_path / "passage.parquet"
    words = ["passage", "--birth", "n", "--death", "n", "--target", "4", "--output", str(path)]
    assert main(words) == 0
    assert "--initial is left out" in capsys.readouterr().err
    assert main([*words, "--initial", "1"]) == 0
    assert pd.read_parquet(path)["value"][0] == close(1 / 4)
