"""Networks, time averages, cdfs and named schedules in the pipeline, and their checks."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply

import eigenstep as es
from eigenstep import limits
from eigenstep.runs.plan import Plan
from eigenstep.stages.checks import write_checks
from eigenstep.stages.summary import write_summary
from running import ROOT, eigenstep, write_config
from staging import run_stages


def read(folder, name):
    return pd.read_parquet(folder / f"{name}.parquet")


def example(tmp_path, name, **changes):
    keys = yaml.safe_load((ROOT / f"config/examples/{name}.yaml").read_text())["studies"][name]
    process = keys["process"] | changes.pop("process", {})
    folder = run_stages(tmp_path, keys | changes | {"process": process})[1]
    assert set(read(folder, "accuracy")["verdict"]) == {"agrees"}
    assert set(read(folder, "checks")["verdict"].dropna()) == {"agrees"}
    return folder


def at(rows, **values):
    return rows[(rows[list(values)] == pd.Series(values)).all(axis=1)]


def on_a_box(shape, start, jumps, t):
    """`jumps` maps the counts to (step, rate) pairs. Jumps out of the box are lost."""
    counts, size = np.indices(shape).reshape(len(shape), -1), np.prod(shape)
    generator = coo_array((size, size))
    for step, rate in jumps(*counts):
        rate, ends = rate + np.zeros(size), counts + np.array(step)[:, None]
        inside = ((ends >= 0) & (ends < np.array(shape)[:, None])).all(axis=0)
        rows = np.r_[np.ravel_multi_index(ends[:, inside], shape), :size]
        entries = np.r_[rate[inside], -rate], (rows, np.r_[np.flatnonzero(inside), :size])
        generator = generator + coo_array(entries, shape=(size, size))
    first = np.zeros(size)
    first[np.ravel_multi_index(start, shape)] = 1
    return expm_multiply(generator * t, first).reshape(shape)


def test_the_telegraph_gene(tmp_path):
    folder = example(tmp_path, "telegraph")
    rows = at(read(folder, "probabilities"), r=15, t=10)
    marginal, joint = (rows[rows["n_H"].isna() == summed] for summed in (True, False))
    assert "n" not in rows
    assert marginal["n_M"].tolist() == list(range(46))
    assert marginal["p"].iloc[0] == pytest.approx(0.205157424051, abs=1e-10)
    np.testing.assert_allclose(joint.groupby("n_M")["p"].sum(), marginal["p"], atol=1e-10)
    on = 0.625 * (1 - np.exp(-4))
    assert at(joint, n_H=1)["p"].sum() == pytest.approx(on, abs=1e-8)
    moments = at(read(folder, "moments"), r=15, t=10).set_index("species")
    assert moments.loc["H", ["mean", "variance"]].tolist() == pytest.approx([on, on * (1 - on)])
    average = at(read(folder, "observables"), r=15, observable="time on").set_index("t")["value"]
    assert average[[0, 10, np.inf]].tolist() == pytest.approx([0, 0.625 - on / 4, 0.625], abs=1e-9)
    stopped = on_a_box(
        (2, 8),
        (0, 0),
        lambda h, m: [
            ((1, 0), 0.25 * (1 - h)),
            ((-1, 0), 0.15 * h),
            ((0, 1), 15 * h),
            ((0, -1), m),
        ],
        10,
    )
    cdf = at(read(folder, "passage_cdf"), r=15, t=10, passage="lit")["cdf"]
    assert cdf.item() == pytest.approx(1 - stopped.sum(), rel=1e-9)
    assert not (folder / "long_times.parquet").exists()


def test_the_toggle_switch(tmp_path):
    values = read(example(tmp_path, "toggle"), "observables").set_index("t")["value"]
    assert values[[10, np.inf]].tolist() == pytest.approx([0.2242224649, 0.709515076193], abs=2e-9)


def test_queues_in_tandem_settle_as_burke_found(tmp_path):
    folder = example(tmp_path, "tandem", process={"parameters": {"arrival": 1}}, times=[0, 4])
    limits = at(read(folder, "observables"), t=np.inf)["value"]
    assert limits.tolist() == pytest.approx([1 / 2 + 2 / 3, 0.4], abs=1e-9)
    law = on_a_box(
        (30, 30),
        (0, 0),
        lambda a, b: [((1, 0), 1), ((-1, 1), 3 * (a > 0)), ((0, -1), 2.5 * (b > 0))],
        4,
    )
    np.testing.assert_allclose(
        at(read(folder, "probabilities"), t=4)["p"], law[:16, :16].ravel(), atol=1e-10
    )


def test_the_final_size_of_an_outbreak(tmp_path):
    process = {"parameters": {"N": [20, 30], "gamma": 0.5, "R0": 2}}
    folder = example(tmp_path, "outbreak", process=process, times=[4, 120])
    assert json.loads(read(folder, "grid")["initial"][1]) == {"S": 28, "I": 2, "R": 0}
    law = on_a_box((29, 31), (28, 2), lambda s, i: [((-1, 1), s * i / 30), ((0, -1), i / 2)], 120)
    sizes = at(read(folder, "probabilities"), N=30, t=120).dropna(subset="n_R")
    np.testing.assert_allclose(sizes["p"][2:31], law[::-1, 0], atol=1e-10)
    final = at(read(folder, "observables"), N=30, t=np.inf, observable="final size")["value"]
    assert final.item() == pytest.approx(law[:, 0] @ (30 - np.arange(29)), rel=1e-9)


def test_rosters_are_an_axis_and_a_passage_has_its_cdf(tmp_path):
    folder = example(tmp_path, "rosters", times=[1, 2])
    assert read(folder, "grid")["c"].tolist() == ["flat", "lean", "peak"]
    assert read(folder, "passages")["reason"].str.contains("only its cdf").all()
    for roster, staff in [("flat", 5), ("lean", 3), ("peak", 4)]:
        kept = on_a_box((15,), (0,), lambda n, c=staff: [((1,), 20), ((-1,), 8 * n.clip(0, c))], 2)
        cdf = at(read(folder, "passage_cdf"), c=roster, t=2)["cdf"].item()
        assert cdf == pytest.approx(1 - kept.sum(), rel=1e-8)


@pytest.mark.parametrize("reactions", [{}, {"M -> M + P": 1, "P -> 0": 1}], ids=["one", "several"])
def test_an_induction_from_the_stationary_law(tmp_path, reactions):
    keys = {
        "process": {"reactions": {"0 -> M": "2 + 3*(t > 0)", "M -> 0": 1} | reactions},
        "initial": "stationary",
        "times": [0, 1],
        "states": {"M": [0, 4, 30]},
        "methods": {"auto": {"rtol": 1e-6}, "master": {}, "gillespie": {"samples": 2000}},
        "observables": {"m": "M"},
    }
    folder, mean = run_stages(tmp_path, keys)[1], 5 - 3 / np.e
    assert read(folder, "accuracy")["verdict"].tolist() == ["agrees"] * 3
    rows = at(read(folder, "probabilities"), t=1, method="auto")
    np.testing.assert_allclose(rows["p"], stats.poisson.pmf([0, 4, 30], mean), rtol=1e-6)
    assert at(read(folder, "moments"), t=1)["variance"].iloc[0] == pytest.approx(mean)
    assert at(read(folder, "checks"), t=1)["reference"].item() == pytest.approx(mean)


def test_a_species_that_fails_leaves_the_others_their_values(tmp_path):
    scheme = {"0 -> A": 2, "2A -> 0": 1, "0 -> B": "k - A", "B -> 0": 1}
    keys = {"process": {"reactions": scheme, "parameters": {"k": 3}}, "times": 1}
    folder = run_stages(tmp_path, keys | {"states": {"A": [0]}})[1]
    moments = read(folder, "moments").set_index("species")
    assert moments["mean"].isna().to_dict() == {"A": False, "B": True}
    assert "negative" in moments.loc["B", "reason"]
    assert read(folder, "probabilities")["p"].item() > 0.1


@pytest.mark.parametrize(
    ("table", "column"),
    [("observables", "value"), ("passages", "variance"), ("passage_cdf", "cdf")],
)
def test_a_wrong_value_disagrees(tmp_path, table, column):
    keys = {
        "process": {"model": "mm1", "arrival": 0.9, "service": 1, "initial": 1},
        "times": [20],
        "states": 0,
        "observables": {"queue": {"formula": "min(n, 3)", "average": True}},
        "passages": {"full": {"target": 6, "avoid": 0, "cdf": True}},
    }
    study, folder = run_stages(tmp_path, keys)
    assert set(read(folder, "checks")["verdict"].dropna()) == {"agrees"}
    rows = read(folder, table)
    rows.loc[0, column] *= 1 + 1e-6
    rows.to_parquet(folder / f"{table}.parquet")
    inputs = [str(tmp_path / path) for path in Plan(study).checked_tables]
    write_checks(study, inputs, folder / "checks.parquet", lambda done, total: None)
    wrong = at(read(folder, "checks"), verdict="disagrees")
    assert wrong[["table", "column"]].to_numpy().tolist() == [[table, column]]


def test_a_limit_that_nobody_asked_for_takes_a_share_of_the_work(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FACTOR_WORK", 3e6)
    scheme = {"0 -> A": 1, "A => B": 3, "B => 0": 2.5}
    keys = {"process": {"reactions": scheme}, "times": 1, "states": {"A": 0}}
    rows = read(run_stages(tmp_path, keys | {"observables": {"b": "B"}})[1], "observables")
    assert rows["value"].isna().tolist() == [False, True]
    assert "a tenth of the usual work" in rows["reason"][1]
    assert es.expectation(es.reactions(scheme), "B", np.inf) == pytest.approx(2 / 3)


def test_the_summary_warns_of_a_file_in_moles_and_not_of_a_passage_with_only_a_cdf(tmp_path):
    from sbml_files import CONCENTRATION, document

    species = {"M": {"initialConcentration": 0} | CONCENTRATION}
    text = document(species, {"make": "-> M; 1 + k*time"}, {"k": 1}, units="", size=1e-15)
    (tmp_path / "m.xml").write_text(text)
    keys = {"process": {"sbml": "m.xml", "parameters": {"k": [0, 1]}}, "times": 1, "states": 0}
    study, folder = run_stages(tmp_path, keys | {"passages": {"two": 2}})
    write_summary(study, str(folder / "summary.txt"))
    warned = [x for x in (folder / "summary.txt").read_text().splitlines() if "WARNING" in x]
    assert ["the results mean nothing" in line for line in warned] == [True]


def test_an_sbml_network_is_run_rerun_archived_and_recomputed(tmp_path):
    from sbml_files import document

    def write(rate):
        reactions = {"convert": "A -> B; k*A", "decay": f"B ->; {rate}*B"}
        text = document({"A": 5, "B": 0}, reactions, {"k": 9, "all": 0}, rules={"all": "A + B"})
        (tmp_path / "my model.xml").write_text(text)

    keys = {
        "process": {"sbml": "my model.xml", "parameters": {"k": [1, 2]}},
        "times": [0.5, 1],
        "states": [{"A": [0, 1]}, {"B": [0]}],
        "observables": {"left": "all"},
        "passages": {"gone": {"target": "all == 0", "cdf": True}},
    }
    write_config(tmp_path, s=keys)
    write(7)
    eigenstep(tmp_path, "run", "--", "results/s/observables.parquet")
    write(3)
    eigenstep(tmp_path, "archive", "--output", "a.zip")
    alive = 1.5 / np.e - 0.5 / np.e**3
    row = at(read(tmp_path / "results/s", "observables"), process_k=1, t=1)
    assert row["value"].item() == pytest.approx(5 * alive)
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert (
            archive.read("inputs/sbml/s/my_model.xml") == (tmp_path / "my model.xml").read_bytes()
        )
    (tmp_path / "my model.xml").unlink()
    assert "every table agrees" in eigenstep(tmp_path, "verify", "a.zip", "--recompute").stdout
