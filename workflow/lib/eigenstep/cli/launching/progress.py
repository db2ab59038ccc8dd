"""How far a run has come, read from the lines of Snakemake and of its jobs."""

import re

from eigenstep.cli.launching import internals

# These take no time, and would put the bar at 40% before any work is done.
_TRIVIAL_RULES = {"all", "tables", "stamp", "clear_stale"}
# As `runs/job.py` writes it.
_WITHIN_JOB = re.compile(
    r"(?:results/)?(?P<note>(?P<job>.+): (?P<done>[\d,]+) of (?P<total>[\d,]+)) done in \d+ s$"
)


class Progress:
    def __init__(self) -> None:
        self.started = False  # which it never is if there is nothing to do
        self.percent = 0  # never falls, and stays below 100: only the exit status tells of success
        self.note = ""  # the latest word from a long job
        self._in_table = False
        self._jobs = self._finished = 0
        self._running: dict[str, float] = {}  # the part that is done, by job

    def absorbs(self, line: str) -> bool:
        """Whether this line only tells of progress, which is then brought up to date."""
        if internals.JOB_TABLE.match(line):
            self._in_table, self._jobs, self._finished = True, 0, 0
        elif self._in_table and (row := internals.JOB_TABLE_ROW.match(line)):
            if row["rule"] == internals.JOB_TABLE_END:
                self._in_table, self.started = False, True
            elif row["rule"] and row["rule"] not in _TRIVIAL_RULES:
                self._jobs += int(row["count"])
        elif finished := internals.FINISHED.match(line):
            self._finished += finished["rule"] not in _TRIVIAL_RULES
            # The line does not say which job it was. The others will soon speak again.
            self._running, self.note = {}, ""
        elif within := _WITHIN_JOB.match(line):
            done, total = (int(within[key].replace(",", "")) for key in ("done", "total"))
            self._running[within["job"]], self.note = done / max(total, 1), within["note"]
        else:
            return False
        if self._finished or self._running:
            part = (self._finished + sum(self._running.values())) / max(self._jobs, 1)
            self.percent = max(self.percent, min(int(100 * part), 99))
        return True
