"""Packs finished studies into one zip that is an RO-Crate."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from eigenstep.archive import layout
from eigenstep.archive.crate import described
from eigenstep.archive.environment import environment
from eigenstep.config.loading import Entry, resolved_files
from eigenstep.runs.files import whole
from eigenstep.runs.fingerprint import PACKAGE
from eigenstep.runs.plan import plan_of

_PIPELINE = (
    "Snakefile",
    "LICENSE",
    "CITATION.cff",
    "environment.yml",
    "config/config.yaml",
    "config/starter.yaml",
    "workflow/profiles/*/*.yaml",
    "workflow/report/*.rst",
    "workflow/rules/*.smk",
    "workflow/schemas/*.json",
    "workflow/scripts/*.py",
)
_README = """\
# An eigenstep archive

Probabilities p_n(t) of birth-death and other jump processes, with all that produced them.

| Path | Holds |
|---|---|
| `report.html` | each study and fit with its summary and figures; open it in a browser |
| `results/<study or fit>/` | Parquet tables, `figures/` and `summary.txt` |
| `config.yaml`, `inputs/` | the config with its defaults filled in, and the tables and data |
| `source/` | the workflow and the library that ran |
| `CITATION.cff` | how to cite eigenstep, and the paper that it implements |
| `eigenstep.json`, `requirements.txt` | the format version, commit, platform, BLAS and packages |
| `ro-crate-metadata.json` | the RO-Crate description, with the SHA-256 of every other file |

Read a table with `pandas.read_parquet("results/<study>/probabilities.parquet")`.

With eigenstep installed, check the files, or also recompute and compare every value:

    eigenstep verify ARCHIVE.zip
    eigenstep verify ARCHIVE.zip --recompute

To rerun it with the archived code, if you trust its author, unpack it and run:

    python -m venv .venv
    .venv/bin/pip install -r requirements.txt
    .venv/bin/snakemake --cores all -s source/Snakefile -d rerun --configfile config.yaml
"""


def pack(
    entries: Sequence[Entry], results: Path, report: Path, pipeline: Path, archive: Path
) -> None:
    """Files are hashed and zipped in pieces, so memory does not grow with the results."""
    with tempfile.TemporaryDirectory() as scratch, whole(archive) as partial:
        # As files, since rocrate garbles the name of an in-memory source that has a space or
        # accent.
        paths = {"report.html": report, "CITATION.cff": pipeline / "CITATION.cff"}
        for index, (name, content) in enumerate(_written_files(entries, pipeline).items()):
            paths[name] = Path(scratch, str(index))
            paths[name].write_bytes(content)
        paths |= dict(_result_files(entries, results)) | dict(_source_files(pipeline))
        crate = described([entry.name for entry in entries], paths)
        # rocrate also packs any folder that its `source` names, which by default is "None".
        crate.source = partial
        with partial.open("wb") as zipped:
            zipped.writelines(crate.stream_zip(chunk_size=2**20))


def _written_files(entries: Sequence[Entry], pipeline: Path) -> dict[str, bytes]:
    made_with = environment(pipeline)
    manifest = {"format_version": layout.FORMAT_VERSION} | made_with
    pins = (
        f"{name}=={version}\n"
        for name, version in made_with["packages"].items()
        if name != "eigenstep"
    )
    return {
        "README.md": _README.encode(),
        layout.MANIFEST: json.dumps(manifest, indent=1).encode(),
        "requirements.txt": "".join(pins).encode(),
        **resolved_files(entries),
    }


def _result_files(entries: Sequence[Entry], results: Path) -> Iterator[tuple[str, Path]]:
    for entry in entries:
        folder = results / entry.name
        tables = [results / Path(table).relative_to("results") for table in plan_of(entry).tables]
        for path in [*tables, folder / "summary.txt", *sorted((folder / "figures").glob("[!.]*"))]:
            yield f"results/{path.relative_to(results).as_posix()}", path


def _source_files(pipeline: Path) -> Iterator[tuple[str, Path]]:
    """In the layout of a checkout, whether it ran from one or from an installed package."""
    for pattern in _PIPELINE:
        for path in sorted(pipeline.glob(pattern)):
            yield f"source/{path.relative_to(pipeline).as_posix()}", path
    for path in sorted(PACKAGE.rglob("*.py")):
        if (name := path.relative_to(PACKAGE)).parts[0] != "pipeline":
            yield f"source/workflow/lib/eigenstep/{name.as_posix()}", path
