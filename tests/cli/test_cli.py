import io

import pandas as pd
import pytest

import eigenstep as es
from eigenstep.cli import main

YULE = ["--model", "linear", "--mu1", "2", "--N0", "7/4"]
QUESTION = ["--times", "0.5:1:2", "--states", "0:2"]


def test_solve_to_a_table_csv_parquet_and_a_plot(tmp_path, capsys):
    truth = es.probabilities(es.linear(mu1=2, N0=1.75), [0.5, 1], range(3)).to_frame()
    assert main(["solve", *YULE, *QUESTION]) == 0
    table = capsys.readouterr().out
    assert len(set(map(len, table.splitlines()))) == 1
    assert pd.read_csv(io.StringIO(table), sep=r"\s+")["p"].tolist() == pytest.approx(
        truth["p"].tolist()
    )
    main(
        ["solve", "--birth", "2*n + a", "--death", "0", "-p", "a=3.5", *QUESTION, "--format", "csv"]
    )
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(capsys.readouterr().out)), truth)
    scheme = ["--reaction", "0 -> A = 3.5", "--reaction", "A -> 2A = 2"]
    main(
        [
            "solve",
            *scheme,
            *QUESTION,
            "--output",
            str(tmp_path / "p.parquet"),
            "--plot",
            str(tmp_path / "p.png"),
        ]
    )
    assert capsys.readouterr().out == ""
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "p.parquet"), truth)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--birth", "n"], 2, "--death"),
        ([*YULE, "--mu2", "-1"], 2, "mu2: -1"),
        ([*YULE, "--times", "0:1"], 2, "--times"),
        ([*YULE, "--initial", "0=0.5,1=0.6"], 2, "sum to"),
        ([*YULE, "--output", "p.xlsx"], 2, "p.xlsx"),
        ([*YULE, "--tol", "1e-30"], 3, "tol"),
    ],
)
def test_a_refusal_goes_to_standard_error(capsys, words, status, message):
    assert main(["solve", *QUESTION, *words]) == status
    output = capsys.readouterr()
    assert output.out == ""
    assert message in output.err


def test_explain(capsys):
    main(["explain", *YULE])
    text = capsys.readouterr().out
    assert "dψ = (3.5 - 2 ψ) dt + sqrt(4 ψ) dW" in text
    assert "H = 1/2 [∂_y^2 - 0.3125 y^-2 - y^2]" in text
    main(["explain", "--model", "sis", "-p", "beta=2", "gamma=1", "N=8", "--format", "latex"])
    latex = capsys.readouterr().out
    assert r"-0.25 \pi^{3} a^{2}" in latex
    assert "has no SDE" in latex


def test_init_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["init"]) == 0
    (tmp_path / "config.yaml").write_text("mine")
    assert main(["init"]) == 2
    assert (tmp_path / "config.yaml").read_text() == "mine"


@pytest.mark.parametrize("command", ["init", "run", "solve", "explain", "archive", "verify"])
def test_help_has_an_example(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"example:\n  eigenstep {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "warned"), [([], True), (["--initial", "0"], False), (["--N0", "1"], False)]
)
def test_solve_warns_of_starting_absorbed_by_default(capsys, words, warned):
    assert main(["solve", "--mu1", "2", *QUESTION, *words]) == 0
    assert ("absorbing" in capsys.readouterr().err) == warned
