import numpy as np
import pytest

import eigenstep as es
from eigenstep.processes.catalogue import MODELS
from eigenstep.processes.process import Linear

N = np.arange(1.0, 8)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("lambda*n^2 + μ", 2 * N**2 + 3),
        ("2*n**2^0.5", 2 * N ** (2**0.5)),
        ("99 + -n^2", 99 - N**2),
        ("n²", N**2),
        ("10 \u2212 n", 10 - N),
        ("(n < K) + (n >= 2) - (n == 7)", 1.0 * (N < 4) + (N >= 2) - (N == 7)),
        ("1 < n <= K", (N > 1) & (N <= 4)),
        ("min(n, K, 3) + max(n, gamma)", np.minimum(N, 3) + np.maximum(N, 5)),
        ("exp(-n) + log(n) + sqrt(abs(2 - n))", np.exp(-N) + np.log(N) + np.sqrt(np.abs(2 - N))),
    ],
)
def test_formulas(formula, expected):
    process = es.rates(formula, 0, {"lambda": 2, "\u00b5": 3, "K": 4, "gamma": 5})
    assert process.birth(N) == pytest.approx(expected.astype(float))


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').getcwd()",
        "n.real",
        "[n][0]",
        "n if n else 1",
        "'1'",
        "2n",
        "",
        "n # x",
        "1j",
        "n % 2",
        "tan(n)",
        "mod(n)",
        "step*n",
        "exp(n, 1)",
        "True",
        "m",
        "n+" * 600 + "n",
        "-" * 900 + "n",
        "(" * 400 + "n" + ")" * 400,
    ],
    ids=lambda formula: formula[:12],
)
def test_anything_else_is_refused(formula):
    with pytest.raises(es.InputError, match="birth"):
        es.rates(formula, 0)


def test_rates_at_the_ends_are_zero_by_definition():
    process = es.rates(1, "1/n", {"N": 3}, max_state="N")
    assert process.birth([2, 3]).tolist() == [1, 0]
    assert process.death([0, 1]).tolist() == [0, 1]


@pytest.mark.parametrize(
    "process",
    [
        es.linear(mu1=2, N0=1.5, mu2=0.5),
        es.rates("(n + 1)^2 - n^2 + a", "n/2", {"a": 2}),
        es.rates("abs(2*n + 3)", "sqrt(n^2)/2"),
        es.rates(lambda n: 2 * n + 3, lambda n: 0.5 * n),
        es.reactions({"0 -> A": 3, "A -> A + A": 2, "A -> 0": 0.5}),
    ],
)
def test_a_linear_process_is_recognised_however_written(process):
    assert process.linear == Linear(mu1=2, mu2=0.5, immigration=3)
    assert es.probabilities(process, 1, 0).method == "exact"


@pytest.mark.parametrize(
    "process",
    [
        es.rates("n*(1 - n/1e30)", "n"),
        es.rates("min(n, 1e9)", "n"),
        es.rates(lambda n: n * (n != 54321), "n"),
        es.rates("n", "n + 1"),
        es.rates("n", "n", max_state=10**9),
    ],
)
def test_a_nearly_linear_process_is_not(process):
    assert process.linear is None


@pytest.mark.parametrize("top", [49, 98, 103, 1000])
def test_a_vanishing_birth_rate_bounds_the_process_despite_rounding(top):
    for birth in ("n*(1 - n*(1/N))", "3*n - 3/N*n^2"):
        assert es.stationary(es.rates(birth, "n", {"N": top})).size == top + 1


@pytest.mark.parametrize(
    ("birth", "death", "message"),
    [
        ("n*(1 - n/100.5)", "n", r"birth.*negative.*n = 101.*max_state"),
        ("n*(1 - n/1000000.5)", "n", "n = 1000001"),
        (1, "n*(7 - n)", r"death.*n = 8"),
        (1, "n*(200000 - n)", r"death.*n = 200001"),
        ("1/(n - 5)^2", 0, r"not finite.*n = 5"),
        ("9^9^9", 0, "not finite"),
        (-1, "n", "negative"),
        ("(n + 1)^2", 0, "explosive"),
        ("n^1.5", "n", "explosive"),
        (lambda n: [1, 2], 0, "array"),
    ],
)
def test_bad_rates_at_reachable_states(birth, death, message):
    with pytest.raises(es.InputError, match=message):
        es.probabilities(es.rates(birth, death), 1e-3, 0, 1)


def test_bad_rates_out_of_reach_do_no_harm():
    process = es.rates(
        "(n - 5)*(n - 10)*(n < 14)", "(n - 3)*(n - 7)*(n - 12)*(n < 13) + 1*(n >= 13)"
    )
    found = es.probabilities(process, 1, range(15), {4: 0.5, 13: 0.5}).values[0]
    assert found[[3, 4, 5]].sum() == pytest.approx(0.5)
    assert found[6:12].max() == 0


def test_mass_action():
    process = es.reactions({"0 -> X": 1, "2X -> 3X": "k/2", "3X → 2X": 0.5, "X -> ∅": 2}, {"k": 6})
    assert process.birth(N) == pytest.approx(1 + 3 * N * (N - 1))
    assert process.death(N) == pytest.approx(0.5 * N * (N - 1) * (N - 2) + 2 * N)


@pytest.mark.parametrize(
    ("reaction", "rate"),
    [
        ("0 -> 1001A", 1),
        ("A -> 0", "1 +"),
        ("A -> A", 1),
        ("A <-> 2A", 1),
        ("A", 1),
        ("A -> 0", -1),
        ("A -> 0", "-1"),
    ],
)
def test_a_bad_reaction_is_refused_by_name(reaction, rate):
    with pytest.raises(es.InputError, match=reaction):
        es.reactions({reaction: rate})


CATALOGUE = {
    "Linear growth": ({"mu1": 2, "N0": 1, "mu2": 3}, 6, 6),
    "Yule": ({"mu1": 2}, 4, 0),
    "pure death": ({"mu2": 3}, 0, 6),
    "Poisson": ({"rate": 5}, 5, 0),
    "immigration–death": ({"immigration": 5, "mu2": 3}, 5, 6),
    "Verhulst": ({"mu1": 2, "mu2": 3, "alpha": 0.1, "beta": 0.5}, 3.2, 12),
    "SIS": ({"beta": 2, "gamma": 3, "N": 10}, 3.2, 6),
    "Ricker": ({"mu1": 2, "mu2": 3, "alpha": 1, "c": 2}, 4 * np.exp(-4), 6),
    "Hassell": ({"mu1": 2, "mu2": 3, "alpha": 1, "c": 2}, 4 / 9, 6),
    "Maynard Smith–Slatkin": ({"mu1": 2, "mu2": 3, "alpha": 1, "c": 2}, 4 / 5, 6),
    "Moran": ({"N": 10, "fitness": 2, "u": 0.25, "v": 0.5}, 5.6, 1),
    "Schlögl": ({"k1": 1, "k2": 2, "k3": 3, "k4": 4, "V": 2}, 7, 8),
    "M/M/1": ({"arrival": 2, "service": 3}, 2, 3),
    "M/M/c": ({"arrival": 2, "service": 3, "c": 4}, 2, 6),
    "Erlang loss": ({"arrival": 2, "service": 3, "c": 2}, 0, 6),
    "Erlang A": ({"arrival": 2, "service": 3, "c": 1, "abandonment": 0.5}, 2, 3.5),
    "pair annihilation": ({"mu1": 2, "mu2": 3, "rate": 1}, 4, 6),
    "bursty": ({"rate": 2, "size": 5, "decay": 3}, 0, 6),
}


def test_every_model_at_state_two():
    assert len(CATALOGUE) == len(MODELS)
    for name, (parameters, birth, death) in CATALOGUE.items():
        process = es.model(name, **parameters)
        assert [process.birth(2), process.death(2)] == pytest.approx([birth, death]), name


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("verhulsst", {}, "Did you mean 'verhulst'"),
        ("sis", {"beta": 1}, "N, gamma"),
        ("sis", {"beta": 1, "gamma": 1, "N": 2.5}, "N: 2.5"),
        ("linear", {"mu1": -2}, "mu1: -2 is negative"),
        ("linear", {"mu1": float("nan")}, "mu1: nan"),
        ("linear", {"mu1": 1, "μ1": 1}, "duplicate"),
    ],
)
def test_bad_models(name, parameters, message):
    with pytest.raises(es.InputError, match=message):
        es.model(name, **parameters)
