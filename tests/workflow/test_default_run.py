import json
import re

import numpy as np
import pyarrow.parquet as pq
import pytest

from running import ROOT, ages, eigenstep, snakemake, table

pytestmark = pytest.mark.xdist_group("default")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default")
    return folder, snakemake(folder).stdout


def summary_of(run, name):
    return (run[0] / "results" / name / "summary.txt").read_text(encoding="utf-8")


def test_the_run_ends_with_a_few_lines_a_study_and_what_to_open(run):
    *studies, last = (part.splitlines() for part in run[1].strip().split("\n\n"))
    assert [3 <= len(lines) <= 7 for lines in studies] == [True] * 4
    assert studies[0][0] == "paper: figures in results/paper/figures"
    assert run[1].count("The paper is reproduced") == 1
    assert "the error of paper stalls at 2.1e-02; that of spectral falls to rounding" in run[1]
    assert run[1].count("The checks held") == 4
    assert last[0] == "Open results/paper/figures/p0_paper.png first."


def test_the_summary_says_what_stalls(run):
    lines = [" ".join(line.split()) for line in summary_of(run, "paper").splitlines()]
    assert "paper, K = 1 1.9e-02 5.5e-02 -" in lines
    assert any(line.startswith("paper over M stalls") for line in lines)
    assert any(line.startswith("spectral over M reaches rounding") for line in lines)


def test_the_summary_reports_only_what_was_measured(run):
    assert "(uniformization) confirms p_n by auto" in run[1]
    assert "p_n by auto is not independently checked after t = " in run[1]
    assert "DISAGREEMENT" not in run[1]
    for name in ("paper", "critical", "verhulst"):
        assert not re.search(r"0\.0e\+00|e\+0[1-9] ", summary_of(run, name))


def test_the_papers_numbers(run):
    rows = (
        table(run[0], "probabilities.parquet", "paper")
        .set_index(["method", "K", "n", "t"])
        .sort_index()
    )
    assert 100 * rows.loc[("paper", 0, 1, 0.25), "rel_error"] == pytest.approx(165.8, rel=5e-4)
    assert rows.loc[("spectral", 1), "rel_error"].max() < 1e-11
    modes = table(run[0], "eigenpairs", "paper").query("method == 'paper'")
    assert modes["eigenvalue"].tolist() == pytest.approx([-1.74484, -3.73885], abs=5e-6)
    moments = table(run[0], "moments.parquet", "paper")
    np.testing.assert_allclose(moments["mean"], 1.75 * np.expm1(2 * moments["t"]))


def test_the_other_default_studies(run):
    critical = table(run[0], "probabilities.parquet", "critical")
    assert {0, 2, 3} <= set(critical["mu2"])
    assert critical["abs_error"].max() < 1e-6
    assert (critical["abs_error"] <= critical["error"]).mean() > 0.99
    times = table(run[0], "long_times.parquet", "extinction")
    assert (times["decay_rate"] * times["mean_extinction_time"]).between(0.95, 1).all()


def test_the_method_converges_on_a_non_linear_process(run):
    errors = table(run[0], "accuracy.parquet", "verhulst").sort_values("K")["max_abs_error"]
    assert errors.tolist() == pytest.approx([3.5e-2, 1.2e-2, 2.7e-3], rel=0.05)
    assert set(table(run[0], "convergence.parquet", "verhulst")["verdict"]) == {"reaches rounding"}
    modes = table(run[0], "eigenpairs", "verhulst")
    assert modes["eigenvalue"].tolist() == pytest.approx([-0.02514309, -0.8162153, -1.789788])


def test_figures_and_provenance(run):
    files = ages(run[0])
    paper = (
        "diagram p0_paper p1_paper p0_paper_relative_error p1_paper_relative_error convergence_M"
        " convergence_K convergence_Upsilon potential_paper"
    )
    wanted = [f"paper/figures/{name}" for name in paper.split()] + [
        "critical/figures/error_map_spectral"
    ]
    wanted += [f"extinction/figures/{name}" for name in ("distribution", "mean", "survival")]
    verhulst = ("potential_spectral", "p5_spectral", "convergence_M", "convergence_K")
    wanted += [f"verhulst/figures/{name}" for name in verhulst]
    assert {f"{name}.{kind}" for name in wanted for kind in ("png", "pdf")} <= set(files)
    for name in (name for name in files if name.endswith(".parquet")):
        assert (
            json.loads(pq.read_schema(run[0] / "results" / name).metadata[b"eigenstep"])[
                "format_version"
            ]
            == 1
        )


def test_an_unchanged_run_does_nothing_by_either_command(run):
    before = ages(run[0])
    advice = eigenstep(run[0], "run").stdout.removeprefix(run[1])
    assert re.fullmatch(r"For one page with .*eigenstep run --report\n", advice)
    assert ages(run[0]) == before


@pytest.mark.parametrize("change", [("mu1: 2", "mu1: -2"), ("mu1: 2", "mu1: 2, mu1: 3")])
def test_bad_input_stops_snakemake_before_any_job(run, change):
    before = ages(run[0])
    (run[0] / "bad.yaml").write_text((ROOT / "config/config.yaml").read_text().replace(*change))
    message = snakemake(run[0], "--configfile", "bad.yaml", status=2).stderr
    assert message.count("eigenstep:") == 1
    assert "mu1" in message
    assert ages(run[0]) == before
