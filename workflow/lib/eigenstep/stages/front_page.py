"""The page on which the report opens. Everything is escaped here, so a user's words stay text.

Snakemake already stores each figure and its caption in the report. So the page only names them, in
`data-figure`, and the `frame` that it is given fills them in.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from html import escape
from pathlib import Path

from eigenstep.runs import locks
from eigenstep.runs.closing import ALARM, WARNING, opening_and_rest
from eigenstep.runs.files import whole

_NAMED = 4  # studies and fits in the title
_MARK = "eigenstep-shows-"
_MARKED = re.compile(_MARK.encode() + rb"((?:[0-9a-f]{16}:[0-9a-f]{16},)+)")


def write_front_page(descriptions: Mapping[str, str], frame: str) -> str:
    """For the studies and fits of these names. Returns the path of the HTML."""
    mark = "".join(f"{name}:{content}," for name, content in fingerprints(descriptions).items())
    links = "".join(
        f'<li><a href="#entry-{number}">{escape(name)}</a></li>'
        for number, name in enumerate(descriptions)
    )
    parts = [
        f'<div id="front-page" class="not-prose" data-mark="{_MARK}{mark}">',
        f"<h1>{escape(_title(list(descriptions)))}</h1>",
        f'<ul id="index">{links}</ul>' * (len(descriptions) > 1),
        *(
            _section(number, name, description, indexed=len(descriptions) > 1)
            for number, (name, description) in enumerate(descriptions.items())
        ),
        frame,
        "</div>",
    ]
    path = locks.FOLDER / "front-page.html"
    path.parent.mkdir(parents=True, exist_ok=True)
    with whole(path) as partial:
        partial.write_bytes("\n".join(parts).encode("ascii", "xmlcharrefreplace"))
    return path.as_posix()


def fingerprints(descriptions: Mapping[str, str]) -> dict[str, str]:
    """Of what a report would now show of each study or fit, by a digest of its name."""
    found = {}
    for name, description in descriptions.items():
        folder = Path("results", name)
        paths = [folder / "summary.txt", *_figures(folder), *folder.glob(".captions/[!.]*")]
        files = {path.name: _digest(path.read_bytes()) for path in paths if path.is_file()}
        shown = json.dumps([description, files], sort_keys=True)
        found[_digest(name.encode())] = _digest(shown.encode())
    return found


def fingerprints_in(report: bytes) -> dict[str, str] | None:
    """Those that the report was written with. None if it has no front page of ours."""
    marked = _MARKED.search(report)
    return dict(re.findall(r"(\w+):(\w+)", marked[1].decode())) if marked else None


def _title(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return f"eigenstep results: {', '.join(names[:_NAMED])}{more}"


def _section(number: int, name: str, description: str, *, indexed: bool) -> str:
    folder = Path("results", name)
    chosen, figures = _text(folder / ".captions/main.txt").strip(), _figures(folder)
    main = "".join(
        f"<figure {_naming(path)}>{_image(path)}"
        '<details><summary>Caption</summary><div class="caption"></div></details></figure>'
        for path in figures
        if path.stem == chosen
    )
    others = "".join(
        f"<details {_naming(path)}><summary>{escape(path.stem)}</summary>"
        f'{_image(path)}<div class="caption"></div></details>'
        for path in figures
        if path.stem != chosen
    )
    summary = _text(folder / "summary.txt") or "There is no summary yet. Run the workflow first."
    opening, rest = opening_and_rest(summary)
    tables = f'<details class="tables"><summary>Full tables</summary>{_fixed_width(rest)}</details>'
    back = '<a href="#front-page">index</a>' * indexed
    return (
        f'<section id="entry-{number}"><header><h2>{escape(name)}</h2>{back}</header>'
        + f'<p class="description">{escape(description)}</p>' * bool(description)
        + f'<div class="answer">{_opening(opening)}{main}</div>'
        + tables * bool(rest)
        + f'<div class="others"><h3>More figures</h3>{others}</div>' * bool(others)
        + "</section>"
    )


def _opening(lines: list[str]) -> str:
    items = (
        "<li" + ' class="alarm"' * line.startswith((ALARM, WARNING)) + f">{escape(line)}</li>"
        for line in map(str.strip, lines)
    )
    return f'<ul class="opening">{"".join(items)}</ul>'


def _fixed_width(summary: str) -> str:
    """A sentence may wrap. The row of a table, known by its gaps, may not."""
    text = "\n".join(
        escape(line) if "  " in line.strip() else f'<span class="sentence">{escape(line)}</span>'
        for line in summary.splitlines()
    )
    return f"<pre>{text}</pre>"


def _naming(figure: Path) -> str:
    return f'data-figure="{escape(figure.as_posix())}"'


def _image(figure: Path) -> str:
    return f'<img alt="{escape(figure.stem)}">'


def _figures(folder: Path) -> list[Path]:
    return sorted(folder.glob("figures/[!.]*.png"))


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
