import contextlib
import subprocess
from signal import SIGHUP, SIGINT, SIGKILL, SIGTERM

import pytest

from running import ROOT, eigenstep, study, table, write_config
from stopping import held_run, until

GRID = ("--", "results/s/grid.parquet")


@pytest.fixture
def folder(tmp_path):
    write_config(tmp_path, s=study())
    return tmp_path


@pytest.mark.parametrize("group", [False, True], ids=["alone", "group"])
@pytest.mark.parametrize("number", [SIGHUP, SIGINT, SIGTERM], ids=lambda number: number.name)
def test_a_signal_cancels_the_jobs(folder, number, group):
    with held_run(folder, "run", *GRID) as run:
        if number == SIGHUP:
            run.terminal.close()
        run.send(number, group)
        assert run.status() == 128 + number
        assert run.survivors() == []
        if number != SIGHUP:
            assert run.terminal.read(2**16).decode().splitlines()[-1:] == [
                f"eigenstep: cancelled by {number.name}. Run it again to go on."
            ]
    assert list(folder.glob(".snakemake/locks/*")) == []


def test_further_signals_do_not_disturb_the_cancelling(folder):
    with held_run(folder, "archive", "-o", "a.zip") as run:
        while run.process.poll() is None:
            run.send(SIGINT, group=True)
            with contextlib.suppress(subprocess.TimeoutExpired):
                run.process.wait(0.01)
        assert (run.status(), run.survivors()) == (130, [])
    assert list(folder.glob(".snakemake/locks/*")) == []
    assert not (folder / "a.zip").exists()


def test_a_run_goes_on_through_signals_that_it_inherits_as_ignored(folder):
    with held_run(folder, "run", *GRID, ignored=[SIGHUP, SIGINT]) as run:
        run.terminal.close()
        run.send(SIGHUP, group=True)
        run.send(SIGINT, group=True)
        run.hold.unlink()
        assert run.status() == 0
    assert len(table(folder, "grid.parquet")) == 4


def test_killing_eigenstep_cancels_the_jobs_and_a_rerun_goes_on(folder):
    with held_run(folder, "run", *GRID) as run:
        run.send(SIGKILL)
        run.status()
        (half_an_archive := folder / "results/.0a1b.partial").touch()
        eigenstep(folder, "run", *GRID)
        until(lambda: not run.survivors())
    assert not half_an_archive.exists()
    assert len(table(folder, "grid.parquet")) == 4


def test_a_recomputation_in_the_background_is_cancelled_and_leaves_no_files(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = ("verify", ROOT / "tests/fixtures/archive-v1.zip", "--recompute", "--cores=1")
    with held_run(tmp_path, *command, ignored=[SIGINT], TMPDIR=str(scratch)) as run:
        run.send(SIGTERM)
        assert (run.status(), run.survivors()) == (143, [])
    assert list(scratch.iterdir()) == []
