"""Progress as the user sees it, from lines recorded from Snakemake 9.27."""

import io
import locale
import os
import pty
import sys
import termios
import tty

import pytest

from eigenstep.cli.launching import console, meters
from eigenstep.cli.launching.progress import Progress
from eigenstep.runs import job

START = """\
Assuming unrestricted shared filesystem usage.
Building DAG of jobs...
Job stats:
job              count
-------------  -------
stamp                3
probabilities        3
plot_figures         1
all                  1
total                8

Select jobs to execute...
Execute 3 jobs...
""".splitlines(keepends=True)
LONG_JOB = "results/étude/probabilities/auto-000: 1,250 of 2,500 done in 5 s\n"
END = ["8 of 8 steps (100%) done\n", "Elapsed time: 0:00:09.532101\n"]
WARNING = "eigenstep: a warning\n"


def finished(*rules):
    return [f"Finished jobid: 3 (Rule: {rule})\n" for rule in rules]


WORK = finished(*["stamp"] * 3, *["probabilities"] * 3, "plot_figures", "all")


def run(meter, lines, succeeds=True):
    for line in lines:
        meter.take(line)
    if succeeds:
        meter.finish()
    meter.close()


def screen(written):
    """The rows that are left, once each carriage return has had its effect."""
    rows = []
    for row in written.split("\n"):
        shown = ""
        for part in row.split("\r"):
            shown = part + shown[len(part) :]
        rows.append(shown.rstrip())
    return rows


@pytest.fixture
def on_terminal(monkeypatch):
    """Runs the lines with a terminal as standard error, and returns what it was sent."""

    def shown(lines, columns=80, encoding="utf-8", term="xterm", succeeds=True):
        ours, theirs = pty.openpty()
        tty.setraw(theirs)
        termios.tcsetwinsize(theirs, (24, columns))
        with os.fdopen(theirs, "w", encoding="utf-8") as stream, monkeypatch.context() as patch:
            patch.setenv("TERM", term)
            patch.setattr(sys, "stderr", stream)
            patch.setattr(locale, "getencoding", lambda: encoding)
            run(meters.meter_for_stderr(), lines, succeeds)
            stream.write("\0")  # marks the end
            stream.flush()
            written = b""
            while not written.endswith(b"\0"):
                written += os.read(ours, 2**16)
        os.close(ours)
        return written[:-1].decode()

    return shown


def test_trivial_jobs_count_for_nothing_and_a_long_one_by_its_parts():
    progress, percents = Progress(), []
    for line in START:
        progress.absorbs(line)
    for line in [*WORK[:3], LONG_JOB, *WORK[3:]]:
        assert progress.absorbs(line)
        percents.append(progress.percent)
    assert percents == [0, 0, 0, 12, 25, 50, 75, 99, 99]


def test_the_line_of_a_real_job_is_understood(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(job, "_EVERY", -1)
    (tmp_path / "results/s/logs").mkdir(parents=True)
    with job.job("results/s/logs/grid.log") as report:
        report(120, 2500)
    progress = Progress()
    assert progress.absorbs(capsys.readouterr().err)
    assert progress.note == "s/grid: 120 of 2,500"


def test_a_terminal_is_left_with_the_warnings_above_one_full_bar(on_terminal):
    written = on_terminal([*START, LONG_JOB, WARNING, *WORK, *END])
    assert "étude/probabilities/auto-000: 1,250" in written
    warning, bar, rest = screen(written)
    assert (warning, rest) == (WARNING.strip(), "")
    assert bar.startswith("100%|████")
    assert "auto" not in bar


@pytest.mark.parametrize("columns", [0, 8, 20, 300])
def test_the_bar_never_wraps(on_terminal, columns):
    written = on_terminal([*START, LONG_JOB, *WORK], columns)
    assert max(map(len, written.split("\r"))) < (columns or 80)
    assert screen(written)[0].startswith("100%")


def test_an_ascii_locale_gets_an_ascii_bar(on_terminal):
    written = on_terminal([*START, LONG_JOB, *WORK], encoding="ANSI_X3.4-1968")
    assert written.isascii()
    assert "100%|####" in written


def test_a_dumb_terminal_gets_plain_lines(on_terminal):
    assert on_terminal([*START, *WORK], term="dumb").startswith("eigenstep: 100% done")


@pytest.mark.parametrize("term", ["xterm", "dumb"])
def test_a_failed_run_leaves_its_error_and_never_claims_to_be_complete(on_terminal, term):
    written = on_terminal([*START, *WORK, *END, "WorkflowError:\n"], term=term, succeeds=False)
    assert "100%" not in written
    assert screen(written) == ["WorkflowError:", ""]


def test_a_run_with_nothing_to_do_has_no_bar(on_terminal):
    nothing = "Nothing to be done (all requested files are present and up to date).\n"
    assert on_terminal([*START[:2], "", nothing, END[1]]) == nothing


def test_a_log_of_ten_hours_is_short_and_plain(monkeypatch):
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    seconds = iter(range(0, 10**6, 4))
    run(meters.Lines(lambda: next(seconds)), [*START, *[LONG_JOB] * 9000, *WORK, *END])
    *lines, last = log.getvalue().splitlines()
    assert 10 < len(lines) < 40
    assert all(line.isprintable() and line.startswith("eigenstep: ") for line in lines)
    assert "12% done" in lines[-1]
    assert last.startswith("eigenstep: 100% done")


def test_lines_come_whole_and_a_silence_is_marked(monkeypatch):
    monkeypatch.setattr(console, "_SILENCE", 0)
    reader, writer = os.pipe()
    with os.fdopen(reader, "rb") as pipe:
        lines = console.lines_of(pipe)
        os.write(writer, b"one\ntw")
        assert [next(lines), next(lines)] == ["one\n", ""]
        os.write(writer, b"o\nno end")
        os.close(writer)
        assert list(lines) == ["two\n", "no end\n"]
