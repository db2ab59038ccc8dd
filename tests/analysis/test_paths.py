"""Sample paths, against the laws that they are drawn from."""

import math

import pytest

import eigenstep as es

POISSON = es.rates("5", "n")


def test_layout_and_seed():
    frame = es.simulate(POISSON, [2, 0, 2], initial=7, paths=2, seed=3)
    assert list(frame) == ["series", "t", "n"]
    assert frame.series.tolist() == [0, 0, 0, 1, 1, 1]
    assert frame.t.tolist() == [2, 0, 2] * 2
    assert (frame.n[1], frame.n[0]) == (7, frame.n[2])
    first, again, other = (es.simulate(POISSON, range(30), seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("process", "mean"),
    [
        (POISSON, 5 * (1 - math.exp(-2))),
        (es.model("bursty", rate=3, size=2, decay=1), 6 * (1 - math.exp(-2))),
        (es.jumps({3: "1 + sin(t)"}), 3 * (3 - math.cos(2))),
    ],
)
def test_means(process, mean):
    n = es.simulate(process, [1, 2], paths=20_000).query("t == 2").n
    assert abs(n.mean() - mean) < 4 * n.sem()


def test_a_path_remembers_its_past():
    n = es.simulate(POISSON, [10, 11], paths=5000).pivot(index="series", columns="t", values="n")
    assert n[10].corr(n[11]) == pytest.approx(math.exp(-1), abs=0.05)


def test_a_path_that_ends_is_cheap_at_any_time():
    assert es.simulate(es.rates("n", "2*n"), 1e30, initial=5).n.tolist() == [0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"times": 1e9}, "limit of work"),
        ({"times": 1, "initial": 10**10}, "limit of work"),
        ({"times": range(1000), "paths": 10**6}, "rows"),
        ({"times": 1, "paths": 0}, "paths: 0"),
        ({"times": 1, "seed": -1}, "seed: -1"),
        ({"times": math.inf}, "times: inf"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(es.InputError, match=words):
        es.simulate(POISSON, **arguments)


def test_work_that_is_not_foreseen_is_refused_in_the_same_words(monkeypatch):
    monkeypatch.setattr("eigenstep.limits.SIMULATION_WORK", 10**5)
    with pytest.raises(es.InputError, match="paths: 1 up to t = 50"):
        es.simulate(es.rates("n", "0"), 50, initial=1)


def test_certain_growth_is_refused_before_any_jump(monkeypatch):
    monkeypatch.delattr("eigenstep.analysis.paths.walk")
    with pytest.raises(es.InputError, match="limit of work"):
        es.simulate(es.rates("2*n", "n"), 100, initial=100)


def test_a_rate_of_minus_zero_ends_a_path():
    assert es.simulate(es.jumps({2: "-2*(n - 6)*(n < 7)"}), 100).n.tolist() == [6]
