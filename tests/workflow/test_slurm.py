import subprocess

import pytest

from running import assert_same_tables, eigenstep, study, write_config


@pytest.mark.slurm
def test_tables_from_slurm_equal_a_local_run(tmp_path):
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for folder in (local, cluster):
        folder.mkdir()
        (folder / "points.csv").write_text("N0\n1.5\n")
        write_config(folder, s=study(table="points.csv"))
    eigenstep(local, "run", "--", "tables")
    # This cluster has no accounting, so only squeue can tell a job's state.
    polling = [
        "--slurm-status-command=squeue",
        "--slurm-init-seconds-before-status-checks=2",
        "--seconds-between-status-checks=2",
    ]
    eigenstep(cluster, "run", "--slurm", "--", *polling, "--retries=0")
    assert_same_tables(local, cluster)
    assert (cluster / "results/s/figures/p0_spectral.png").exists()
    states = subprocess.check_output(
        ["squeue", "--noheader", "--states=all", "--format=%T"], text=True
    ).split()
    assert states.count("COMPLETED") >= 9
