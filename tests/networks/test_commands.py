"""Networks on the command line."""

import io
import math
import shlex

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import poisson

from eigenstep.cli import main
from network_oracle import Dense, limit, passage, transient

SIR = "--reaction 'S + I -> 2I = b' --reaction 'I -> R = 0.25' -p b=0.1"
EPIDEMIC = f"{SIR} --initial S=9,I=2"
LINE = "--reaction '0 -> A = 2' --reaction 'A -> B = 1' --reaction 'B => 0 = 4*B'"
DENSE = Dense([((-1, 1), lambda s, i: 0.1 * s * i), ((0, -1), lambda s, i: i / 4)], (9, 2))
S, INFECTED = DENSE.counts
LAW = transient(DENSE.rates, DENSE.start, 3)


@pytest.fixture
def table(capsys):
    def run(command):
        assert main([*shlex.split(command), "--format", "csv"]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    return run


def test_solve(table):
    exact = DENSE.table(LAW, [0, 1], 10)[:, 0]
    found = table(f"solve {EPIDEMIC} -t 3 --states S=0:9 I=0")
    assert list(found) == ["t", "n_S", "n_I", "p", "error"]
    assert found["p"].to_numpy() == approx(exact, abs=1e-10)
    found = table(f"solve {EPIDEMIC} -t 3 --states S=0:10,I=0 --log")
    assert found["log_p"].tolist() == approx([*np.log(exact), -math.inf], rel=1e-9)


@pytest.mark.slow
def test_solve_writes_a_table_and_a_figure(tmp_path):
    files = ["--output", str(tmp_path / "p.parquet"), "--plot", str(tmp_path / "p.svg")]
    assert main([*shlex.split(f"solve {EPIDEMIC} -t 3 --states I=0:11 S=0:11"), *files]) == 0
    found = pd.read_parquet(tmp_path / "p.parquet").pivot(index="n_S", columns="n_I", values="p")
    assert found.to_numpy() == approx(DENSE.table(LAW, [0, 1], 12), abs=1e-10)
    assert "<svg" in (tmp_path / "p.svg").read_text()


def test_a_stationary_start_and_a_ceiling_for_each_species(table):
    found = table(f"solve {LINE} -t 1 --states B=0:5 --initial stationary")
    assert found["p"].to_numpy() == approx(poisson.pmf(range(6), 0.5), abs=1e-10)
    jumps = [((1, 0), lambda a, b: 2), ((-1, 1), lambda a, b: a), ((0, -1), lambda a, b: 4 * b)]
    dense = Dense(jumps, (0, 0), (3, 1))
    found = table(f"solve {LINE} -t 2 --states A=0:4 --max-state A=3,B=1")
    exact = dense.table(transient(dense.rates, dense.start, 2), [0], 5)
    assert found["p"].to_numpy() == approx(exact, abs=1e-10)


def test_expect(table):
    exact = np.array([LAW, limit(DENSE.rates, DENSE.start)[0]]) @ (11 - S - INFECTED)
    assert table(f"expect R {EPIDEMIC} -t 3 inf")["value"].to_numpy() == approx(exact, rel=1e-9)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    means = [transient(DENSE.rates, DENSE.start, 1.5 * (x + 1)) @ INFECTED for x in nodes]
    found = table(f"expect I {EPIDEMIC} -t 3 --average")["value"][0]
    assert found == approx(weights @ means / 2, rel=1e-9)


@pytest.mark.parametrize("target", ["'(I == 0)*(S == 4)'", "I=0,S=4"])
def test_passage(table, target):
    found = table(f"passage {EPIDEMIC} --target {target} --avoid 'I >= 5' -t 3")
    ends, avoid = (INFECTED == 0) & (S == 4), INFECTED >= 5
    cdf = transient(DENSE.rates * ~avoid[:, None], DENSE.start, 3) @ ends
    exact = [*passage(DENSE.rates, DENSE.start, ends, avoid), cdf]
    assert found["value"].tolist() == approx(exact, rel=1e-8)


def test_simulate(table):
    found = table(f"simulate {EPIDEMIC} -t 3 --paths 2000")
    assert list(found) == ["series", "t", "S", "I", "R"]
    assert (found[["S", "I", "R"]].sum(axis=1) == 11).all()
    assert found["S"].mean() == approx(LAW @ S, abs=4 * found["S"].sem())


def test_explain(capsys):
    assert main(shlex.split(f"explain {SIR}")) == 0
    assert "S + I -> 2I: s_1 = (-1, +1, 0), w_1 = 0.1 S I" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve -t 1 --states 0:3", "--states: '0:3' names no species. Write it like A=0:50."),
        ("solve -t 1 --states C=0", "--states: 'C' is not a species."),
        ("solve -t 1 --states A=0 --initial 3", "--initial: '3' names no species."),
        ("solve -t 1 --states A=0 --max-state A=2,C=2", "--max-state: 'C' is not a species."),
        ("simulate -t 1 --initial A=5 --max-state 2", "--initial A: 5 is above --max-state"),
        ("passage --target 0", "--target: '0' is not a condition."),
        ("fit counts.csv --free k", "no column is headed as a species (A, B)."),
    ],
)
def test_a_mistake_is_named_by_its_flag(command, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "counts.csv").write_text("t,n\n0,1\n1,2\n2,4\n")
    assert main(shlex.split(f"{command} {LINE}")) == 2
    assert message in capsys.readouterr().err


def test_a_stationary_start_within_a_conserved_sum(table):
    switch = "--reaction 'G -> H = 1' --reaction 'H -> G = 3'"
    found = table(f"solve {switch} --initial 'stationary from G=2' -t 0 --states H=0:2")
    assert found["p"].tolist() == approx([9 / 16, 6 / 16, 1 / 16], abs=1e-10)
