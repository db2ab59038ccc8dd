import subprocess
from signal import SIGHUP, SIGKILL, SIGTERM

import pytest

from running import assert_same_tables, eigenstep, study, table, write_config
from stopping import held_run, until

# This cluster has no accounting, so only squeue can tell a job's state.
POLLING = [
    "--slurm-status-command=squeue",
    "--slurm-init-seconds-before-status-checks=2",
    "--seconds-between-status-checks=2",
]
PAIR = {
    "process": {"reactions": {"0 -> A": 2, "A -> B": 1}},
    "times": 1,
    "states": {"B": [0, 1]},
    "observables": {"both": "A*B"},
}


def queue(*options):
    """The states of the jobs."""
    command = ["squeue", "--noheader", "--format=%T", *options]
    return subprocess.check_output(command, text=True).split()


@pytest.mark.slurm
def test_tables_from_slurm_equal_a_local_run(tmp_path):
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder in (local, cluster):
        folder.mkdir()
        (folder / "points.csv").write_text("N0\n1.5\n")
        write_config(folder, s=study(table="points.csv"), pair=PAIR)
    eigenstep(local, "run", "--", "tables")
    eigenstep(cluster, "run", "--slurm", "--", *POLLING, "--retries=0")
    assert_same_tables(local, cluster)
    assert_same_tables(local, cluster, "pair")
    assert (cluster / "results/s/figures/p0_spectral.png").exists()
    assert queue("--states=all").count("COMPLETED") >= 9


@pytest.mark.slurm
@pytest.mark.parametrize(
    ("number", "group"),
    [(SIGHUP, True), (SIGTERM, False), (SIGKILL, True)],
    ids=["HUP", "TERM", "KILL"],
)
def test_a_stopped_run_leaves_nothing_in_the_queue(tmp_path, number, group):
    write_config(tmp_path, s=study())
    command = ("run", "--slurm", "--", "results/s/moments.parquet", *POLLING)
    with held_run(tmp_path, *command, script="moments.py") as run:
        assert queue("--states=running")
        run.terminal.close()
        run.send(number, group)
        if number == SIGKILL:
            until(lambda: not run.survivors())
        else:
            assert run.status() == 128 + number
            assert list(tmp_path.glob(".snakemake/locks/*")) == []
        assert (queue(), run.survivors()) == ([], [])
    eigenstep(tmp_path, "run", "--", "results/s/moments.parquet")
    assert len(table(tmp_path, "moments.parquet")) == 8
