"""Finds the reports, written earlier from this folder, that no longer show the results."""

import contextlib
import json
import shlex
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from eigenstep.cli.launching.launch import default_config
from eigenstep.runs import locks
from eigenstep.runs.files import whole
from eigenstep.stages.front_page import fingerprints, fingerprints_in

USUAL = Path("report.html")
_RECORD = locks.FOLDER / "reports.json"  # the config of each report, by its path
_HEAD = 2**23  # bytes; the front page follows 3 MB of scripts, and precedes the figures
_BEFORE_FRONT_PAGES = (b"<title>Snakemake Report</title>", b"processes, computed by eigenstep.")


def remember(report: Path, config: Path | None) -> None:
    known = {path: its for path, its in _recorded().items() if Path(path).exists()}
    known[str(_plain(report))] = _spelled(config)
    with whole(_RECORD) as partial:
        partial.write_text(json.dumps(known), encoding="ascii")


def notices(descriptions: Mapping[str, str], config: Path | None) -> Iterator[str]:
    """A line for each old report, after a run of the studies and fits of these names."""
    current = None
    for path, its_config in ({str(USUAL): ""} | _recorded()).items():
        if (shown := _shown_in(Path(path))) is None:
            continue
        current = current or fingerprints(descriptions)
        shared = shown.keys() & current.keys()
        # Where no config is on record, a study or fit in common has to stand for it.
        if its_config == _spelled(config) or (not its_config and (shared or not shown)):
            is_old, named = shown != current, config
        else:
            is_old, named = any(shown[key] != current[key] for key in shared), Path(its_config)
        if is_old:
            words = ["eigenstep", "run", *[str(named)] * bool(named), "--report"]
            command = shlex.join(words + [path] * (Path(path) != USUAL))
            yield f"{path} does not show the current results. Renew it with: {command}"


def _shown_in(report: Path) -> dict[str, str] | None:
    """Its fingerprints. None if it is gone, unreadable or not a report of eigenstep's."""
    try:
        head = _head(report)
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        return None
    # An upgrade redraws every figure, so a report of an earlier release shows none that is current.
    earlier = all(words in head for words in _BEFORE_FRONT_PAGES)
    return fingerprints_in(head) or ({} if earlier else None)


def _head(report: Path) -> bytes:
    if not report.is_file():
        return b""
    with contextlib.ExitStack() as stack:
        if report.suffix != ".zip":
            return stack.enter_context(report.open("rb")).read(_HEAD)
        zipped = stack.enter_context(zipfile.ZipFile(report))
        pages = [name for name in zipped.namelist() if name.endswith("/report.html")]
        return stack.enter_context(zipped.open(pages[0])).read(_HEAD) if pages else b""


def _recorded() -> dict[str, str]:
    try:
        return dict(json.loads(_RECORD.read_bytes()).items())
    except (OSError, ValueError, AttributeError):
        return {}


def _spelled(config: Path | None) -> str:
    return str(_plain(config or default_config()))


def _plain(path: Path) -> Path:
    """One spelling for each file, which inside this folder survives a move of the folder."""
    full, here = path.parent.resolve() / path.name, Path.cwd()
    return full.relative_to(here) if full.is_relative_to(here) else full
