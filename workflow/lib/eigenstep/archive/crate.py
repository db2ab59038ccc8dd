"""Describes an archive's files as a Workflow RO-Crate."""

import mimetypes
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from eigenstep.archive import layout
from eigenstep.version import __version__

_RO_CRATE_VERSION = "1.3"  # with which rocrate declares Workflow RO-Crate 1.1
_WORKFLOW = "source/Snakefile"
_MIT = "https://spdx.org/licenses/MIT"
# Python takes these from the system, where it knows them at all.
_FORMATS = {
    ".cff": "application/yaml",
    ".md": "text/markdown",
    ".parquet": "application/vnd.apache.parquet",
    ".yaml": "application/yaml",
    ".yml": "application/yaml",
}


def described(studies: Sequence[str], paths: Mapping[str, Path]) -> ROCrate:
    """A crate of the files in `paths`, which are keyed by their names in the archive."""
    crate = ROCrate(version=_RO_CRATE_VERSION)
    crate.name = f"eigenstep results: {', '.join(studies)}"
    crate.description = (
        "Probabilities of jump processes, with their config, source and environment."
    )
    crate.license = (
        "The source is under the MIT licence. The depositor sets the terms for the results."
    )
    for name, path in paths.items():
        if name != _WORKFLOW:
            crate.add_file(path, name, properties=_properties(name, path))
    crate.get("README.md")["about"] = crate.root_dataset
    _add_workflow(crate, paths[_WORKFLOW])
    return crate


def _add_workflow(crate: ROCrate, snakefile: Path) -> None:
    workflow = crate.add_workflow(
        snakefile,
        _WORKFLOW,
        properties=_properties(_WORKFLOW, snakefile)
        | {"name": "eigenstep", "version": __version__},
        main=True,
        lang="snakemake",
        lang_version=version("snakemake"),
    )
    workflow["license"] = crate.add(
        ContextEntity(crate, _MIT, {"@type": "CreativeWork", "name": "MIT License"})
    )


def _properties(name: str, path: Path) -> dict[str, Any]:
    member = PurePosixPath(name)
    kind = _FORMATS.get(member.suffix) or mimetypes.guess_type(name)[0]
    with path.open("rb") as file:
        return {
            "name": member.name,
            "sha256": layout.sha256(file),
            "contentSize": str(file.tell()),
            "encodingFormat": kind or "text/plain",
        }
