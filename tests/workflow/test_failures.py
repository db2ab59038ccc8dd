import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np

import eigenstep as es
from running import assert_same_tables, eigenstep, study, table, write_config


def test_a_killed_run_is_finished_and_a_live_one_is_left_alone(tmp_path):
    broken, whole = tmp_path / "broken", tmp_path / "whole"
    for folder in (broken, whole):
        folder.mkdir()
        write_config(folder, s=study())
    command = [sys.executable, "-m", "eigenstep", "run", "--cores", "1", "--", "tables"]
    with subprocess.Popen(
        command, cwd=broken, start_new_session=True, stderr=subprocess.DEVNULL
    ) as first:
        try:
            while not (broken / "results/s/logs/eigenpairs").exists():
                assert first.poll() is None
                time.sleep(0.02)
            os.killpg(first.pid, signal.SIGSTOP)
            assert "alive" in eigenstep(broken, "run", status=2).stderr
            assert list((broken / ".snakemake/locks").iterdir())
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(first.pid, signal.SIGKILL)
    for folder in (broken, whole):
        eigenstep(folder, "run", "--", "tables")
    assert_same_tables(broken, whole)


def test_a_point_that_fails_holds_nan_and_its_reason(tmp_path):
    methods = {"spectral": {"tol": 1e-9}, "gillespie": {"samples": 200, "seed": 4}}
    process = {"model": "linear", "mu1": 1, "mu2": 0.5, "N0": [1, 300]}
    write_config(
        tmp_path,
        s=study(
            process=process,
            times=[0.05, 1],
            states={"start": 0, "stop": 8},
            initial={1: 0.5, 2: 0.5},
            methods=methods,
            shard_size=1,
        ),
    )
    assert "1 of 2 spectral points failed" in eigenstep(tmp_path, "run").stdout
    good, failed, _, simulated = (
        rows for _, rows in table(tmp_path, "probabilities.parquet").groupby("point")
    )
    assert good["abs_error"].max() < 1e-9
    assert good["reason"].isna().all()
    assert failed["p"].isna().all()
    assert failed["reason"].str.contains("Cancellation").all()
    # A point's samples are those of the same call in Python, however the sweep is split.
    alone = es.probabilities(
        es.linear(mu1=1, mu2=0.5, N0=300),
        [0.05, 1],
        range(9),
        {1: 0.5, 2: 0.5},
        "gillespie",
        samples=200,
        seed=4,
    )
    assert np.array_equal(simulated["p"], alone.values.ravel())
