"""Tables with no heading for the counts: where they start, and which option reads them."""

import re
from collections.abc import Callable, Sequence

from eigenstep.inputs import folded
from eigenstep.tables.cells import Row
from eigenstep.tables.counts.dates import is_date
from eigenstep.tables.counts.time_headings import is_plainly_time, is_time
from eigenstep.tables.counts.topics import topic_of
from eigenstep.tables.routes import Route
from eigenstep.tables.sheet import NUMBER, Start, fullest

_VISIT = re.compile(
    r"(y|v|c|n|(?:count|visit|survey|occasion|observer|obs|repeat|pass|round)+)(\d\d?)", re.ASCII
)
_VISITS = ("visit", "survey", "occasion", "observer", "repeat", "pass")


def numbers_visits(heading: str) -> bool:
    """Whether the column tells repeat counts apart."""
    return folded(heading).startswith(_VISITS)


def visit_columns(headings: Sequence[str]) -> list[int]:
    """Those headed like y.1, y.2, y.3 or Visit 1, Visit 2."""
    groups: dict[str, dict[int, int]] = {}
    for index, heading in enumerate(headings):
        if match := _VISIT.fullmatch(folded(heading[:200])):
            groups.setdefault(match[1], {})[index] = int(match[2])
    runs = [
        list(group)
        for group in groups.values()
        if len(group) > 1 and sorted(group.values()) == list(range(1, len(group) + 1))
    ]
    return runs[0] if len(runs) == 1 else []


def start_of_times(rows: list[Row]) -> Start | None:
    """A header of times is as numeric as the counts below it, so it is the first full row."""
    if (full := fullest(rows)) is None:
        return None
    for line, cells in rows:
        if line < full[0] and sum(map(is_plainly_time, cells)) > max(1, len(full[1]) // 2):
            return Start(line)
        if line > full[0]:  # a title may be as wide as the table
            if _heads_times(cells) and not any(map(is_time, full[1][:-1])):
                return Start(line)
            break
    return Start(full[0])


def start_of_series(rows: list[Row], is_heading: Callable[[str], bool]) -> Start | None:
    """The widest row with a known heading, or else the first full one."""
    known = [row for row in rows if any(map(is_heading, row[1])) and _filled(row[1]) > 1]
    found = max(known, key=lambda row: _filled(row[1])) if known else None
    full = fullest(rows)
    if found and full and 2 * _filled(found[1]) > _filled(full[1]):
        return Start(found[0]) if _filled(found[1]) >= _filled(full[1]) - 1 else Start(full[0])
    return Start(full[0]) if full else None


def start_of_column(rows: list[Row]) -> Start | None:
    """The row above the first number, whatever it says."""
    first = next((k for k, (_, cells) in enumerate(rows) if NUMBER.fullmatch(cells[0])), 0)
    named = [line for line, cells in rows[:first] if cells[0].casefold() not in ("na", "nan")]
    return Start(named[-1]) if named else None


def start_by_position(rows: list[Row], positions: Sequence[int]) -> Start | None:
    """The first row with a number or a date at one of these positions, or the header above it."""
    rows = [row for row in rows if not re.match(r"#+(\s|$)", row[1][0])]
    if not rows:
        return None
    width = sorted(_filled(cells) for _, cells in rows)[len(rows) // 2]
    for index, (line, cells) in enumerate(rows):
        named = [cells[k - 1] for k in positions if k <= len(cells)]
        if len(named) < len(positions) or not any(NUMBER.fullmatch(x) or is_date(x) for x in named):
            continue
        if len(cells) > 2 * len(rows[-1][1]) or (len(named) > 1 and _is_title(named)):
            continue
        above = rows[index - 1][1] if index else []
        if len(above) == len(cells) and _filled(above) >= max(width, 2):
            return Start(rows[index - 1][0])
        return Start(line, has_header=False)
    return None


def advice(rows: list[list[str]], route: Route, snapshots: bool, has_times: bool = False) -> str:
    """The option that reads a table whose counts were not found. The first row may be a header."""
    headings = [heading for heading in rows[0] if heading]
    if visit_columns(headings) and not snapshots:
        return f" If the columns are repeat visits, {observe_advice(route)}"
    times = f" If there is a column for each time, set {route.setting('wide', 'times')}."
    series = route.setting("wide", "series")
    if has_times:
        return f" If there is a column for each series, set {series}." * (len(headings) > 2)
    if _heads_times(headings):
        return times
    if any(NUMBER.fullmatch(heading) for heading in headings):
        named = route.columns(**_guessed_positions(rows, snapshots))
        text = f" If there is no header, give the columns by position from 1, as in {named}."
        return text + times * (sum(map(is_time, headings)) > 2)
    if snapshots and len(headings) > 1:
        return f" If there is a column for each sample, set {series}."
    return ""


def observe_advice(route: Route) -> str:
    return (
        f"set {route.name('observe')} to the law of a count given the true number n, as in"
        f" {route.setting('observe', 'binomial(n, p)')}."
    )


def _heads_times(cells: list[str]) -> bool:
    times = [cell for cell in cells if is_time(cell)]
    is_labelled = any(topic_of(x) in ("series", "identifier") and x.isalpha() for x in cells)
    return len(times) > 1 and (is_labelled or sum(map(is_plainly_time, times)) > 1)


def _is_title(cells: list[str]) -> bool:
    """Like `Exported, 2024-03-01`. A mistyped number has a digit, and a missing one is short."""
    return any(len(x) > 4 and x[0].isalpha() and not any(map(str.isdigit, x)) for x in cells)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _guessed_positions(rows: list[list[str]], snapshots: bool) -> dict[str, int]:
    """Times and the bins of a histogram rise from row to row, in small steps."""
    numeric = [k for k, cell in enumerate(rows[0]) if NUMBER.fullmatch(cell) or is_date(cell)]

    spans = {}
    for k in numeric:
        values = [int(r[k]) for r in rows if k < len(r) and r[k].isdecimal() and len(r[k]) < 20]
        if len(values) > 1 and values == sorted(set(values)):
            spans[k] = values[-1] - values[0]
    if len(numeric) == 1:
        return {"n": numeric[0] + 1}
    rising = min(spans, key=spans.__getitem__, default=None)
    first = numeric[0] if rising is None else rising
    second = next(k for k in numeric if k != first)
    if snapshots and rising is not None and len(numeric) == 2:
        return {"n": first + 1, "count": second + 1}
    return {"t": first + 1, "n": second + 1}
