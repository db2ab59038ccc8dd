import os
import re
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eigenstep.config.loading import load_file
from eigenstep.runs.plan import Plan
from running import ROOT, ages, assert_same_tables, eigenstep, snakemake, study, table, write_config

pytestmark = pytest.mark.xdist_group("reruns")
FIRST = study(table="points.csv", shard_size=4, convergence={"spectral": {"M": [30, 40]}})
OTHER = study(process={"model": "poisson", "rate": 1}, methods={"exact": None})
NUMBERS = {
    "expand_grid",
    "compute_eigenpairs",
    "evaluate_probabilities",
    "walk_ladders",
    "compute_moments",
    "compute_long_times",
    "merge_shards",
}


def run(folder, *arguments, status=0):
    return snakemake(
        folder, *arguments, "--configfile", "config.yaml", snakefile="code/Snakefile", status=status
    )


def planned(folder):
    """The rules that a run would execute."""
    output = run(folder, "--dry-run", "--quiet", "rules").stdout
    return set(re.findall(r"^(\w+) +\d+$", output, flags=re.MULTILINE)) - {"all", "stamp", "total"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A finished run from its own copy of the code, in a folder with a space and an accent."""
    folder = tmp_path_factory.mktemp("reruns") / "données de test"
    for name in ("workflow", "config"):
        shutil.copytree(ROOT / name, folder / "code" / name)
    for name in ("Snakefile", "environment.yml", "CITATION.cff"):
        shutil.copy(ROOT / name, folder / "code")
    (folder / "points.csv").write_text("label,N0\nfirst,1\n=1+1,2\n")
    write_config(folder, s=FIRST, other=OTHER)
    run(folder)
    shutil.copytree(folder, folder.with_name("saved"))
    return folder


@pytest.fixture
def folder(finished):
    shutil.rmtree(finished)
    return shutil.copytree(finished.with_name("saved"), finished)


def test_a_users_config_replaces_the_defaults(folder):
    assert {name.split("/")[0] for name in ages(folder)} == {"s", "other"}
    assert table(folder, "grid.parquet")["label"].unique().tolist() == ["first", "=1+1"]
    assert planned(folder) == set()


def test_points_that_differ_in_K_share_an_eigensolve(folder):
    modes = table(folder, "eigenpairs")
    assert (modes["problem"].nunique(), len(modes), len(table(folder, "grid.parquet"))) == (
        4,
        4 * 21,
        8,
    )


def test_new_times_and_states_keep_the_eigenpairs_and_the_other_study(folder):
    before = ages(folder)
    write_config(folder, s=FIRST | {"times": [2, 0.7, 2], "states": [3, 1]}, other=OTHER)
    run(folder, "tables")
    changed = {name for name, age in ages(folder).items() if age != before.get(name)}
    assert "s/probabilities.parquet" in changed
    assert not any(name.startswith(("other", "s/eigenpairs", "s/grid")) for name in changed)
    assert table(folder, "probabilities.parquet")[["t", "n"]][:3].to_numpy().tolist() == [
        [2, 3],
        [2, 1],
        [0.7, 3],
    ]


def test_probabilities_come_from_the_stored_eigenpairs(folder):
    path = folder / "results/s/eigenpairs/spectral-000.parquet"
    modes, before = pq.read_table(path), table(folder, "probabilities.parquet")
    lowered = pa.array(modes["eigenvalue"].to_numpy() - 1)
    pq.write_table(
        modes.set_column(modes.column_names.index("eigenvalue"), "eigenvalue", lowered), path
    )
    run(folder, "tables")
    ratio = table(folder, "probabilities.parquet")["p"] / before["p"]
    assert ratio[:2].tolist() == pytest.approx([0.60653066, 0.36787944])


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("points.csv", NUMBERS),
        (
            "code/workflow/lib/eigenstep/solvers/expansions/jacobi.py",
            {"compute_eigenpairs", "evaluate_probabilities", "walk_ladders", "merge_shards"},
        ),
        ("code/workflow/lib/eigenstep/plots/style.py", set()),
    ],
)
def test_an_edit_reruns_what_depends_on_it(folder, path, expected):
    with (folder / path).open("a") as file:
        file.write("third,3\n" if path.endswith("csv") else "# edited\n")
    assert planned(folder) == expected | {"clear_stale", "plot_figures", "summarise"}


def test_a_change_back_is_seen_without_snakemakes_records(folder):
    write_config(folder, s=study(process={"model": "linear", "mu1": 1, "N0": 1}), other=OTHER)
    run(folder, "tables")
    assert not [
        name for name in ages(folder) if re.search("^s/.*(-001|convergence|figures|summary)", name)
    ]
    shutil.rmtree(folder / ".snakemake")
    write_config(folder, s=FIRST, other=OTHER)
    assert planned(folder) >= NUMBERS


def test_a_deleted_table_is_rebuilt(folder):
    (folder / "results/s/moments.parquet").unlink()
    assert planned(folder) == {"compute_moments", "merge_shards", "plot_figures", "summarise"}


def test_damaged_results_are_named_and_rebuilt_but_not_by_a_dry_run(folder):
    cut = ["s/eigenpairs/spectral-001.parquet", "s/moments.parquet", "other/summary.txt"]
    for name in cut:
        os.truncate(folder / "results" / name, 50)
    (folder / "results/other/figures/mean.pdf").unlink()
    before = ages(folder)
    assert "results/s/moments.parquet is truncated" in eigenstep(folder, "run", "--", "-pn").stderr
    assert ages(folder) == before
    messages = eigenstep(folder, "run").stderr
    for name in (*cut, "other/figures/mean.pdf"):
        assert f"eigenstep: results/{name} " in messages
    changed = {name for name, age in ages(folder).items() if age != before.get(name)}
    assert changed >= {*cut, "other/figures/mean.pdf", "s/probabilities.parquet", "s/summary.txt"}
    assert not changed & {"s/grid.parquet", "s/long_times.parquet", "other/moments.parquet"}
    assert_same_tables(folder, folder.with_name("saved"))


def test_bare_snakemake_names_damage_and_packs_none(folder):
    os.truncate(folder / "results/s/figures/mean.png", 50)
    assert "results/s/figures/mean.png has changed" in run(folder).stderr
    assert "delete results/s/figures and run again" in run(folder, "archive", status=1).stderr
    assert not (folder / "results/archive.zip").exists()


def test_a_sweep_that_shrinks_leaves_nothing_stale(folder):
    (folder / "results/s/notes.txt").write_text("mine")
    assert {
        "s/eigenpairs/spectral-001.parquet",
        "s/convergence.parquet",
        "s/figures/sweep_p_0.png",
    } <= set(ages(folder))
    write_config(folder, s=study(process={"model": "linear", "mu1": 1, "N0": 1}))
    eigenstep(folder, "run")
    names = [name for name in ages(folder) if name.startswith("s/")]
    assert not [name for name in names if re.search("-001|convergence|sweep", name)]
    assert "s/notes.txt" in names
    assert Plan(load_file(folder / "config.yaml").studies[0]).damage(folder) == []
    assert len(table(folder, "probabilities.parquet")) == 4
