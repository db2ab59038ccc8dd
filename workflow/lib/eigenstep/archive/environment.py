"""What a run was made with, without the name of a user, a host or a path."""

import contextlib
import json
import platform
import re
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from eigenstep.version import __version__


def environment(pipeline: Path) -> dict[str, Any]:
    installed = {
        package.name: package.version for package in metadata.distributions() if package.name
    }
    return {
        "eigenstep": __version__,
        "commit": _checked_out_commit(pipeline) or _installed_commit(),
        "python": platform.python_version(),
        "platform": " ".join([platform.system(), platform.machine(), *platform.libc_ver()]).strip(),
        "blas": {
            library.__name__: _blas(library.show_config(mode="dicts")) for library in (np, scipy)
        },
        "packages": dict(sorted(installed.items(), key=lambda item: item[0].lower())),
    }


def _blas(build: dict[str, Any]) -> str:
    blas = build.get("Build Dependencies", {}).get("blas", {})
    return f"{blas.get('name', 'unknown')} {blas.get('version', '')}".strip()


def _checked_out_commit(root: Path) -> str | None:
    """Read from git's files, so that git itself is not needed."""
    with contextlib.suppress(OSError):
        folder = root / ".git"
        if folder.is_file():
            folder = root / folder.read_text().removeprefix("gitdir:").strip()
        head = (folder / "HEAD").read_text().strip()
        if not head.startswith("ref: "):
            return head
        if (folder / "commondir").exists():
            folder /= (folder / "commondir").read_text().strip()
        if (loose := folder / head[5:]).exists():
            return loose.read_text().strip()
        packed = re.search(
            rf"^(\w+) {re.escape(head[5:])}$", (folder / "packed-refs").read_text(), re.MULTILINE
        )
        return packed[1] if packed else None
    return None


def _installed_commit() -> str | None:
    """pip records it when it installs from a git URL."""
    try:
        origin = json.loads(metadata.distribution("eigenstep").read_text("direct_url.json") or "{}")
    except metadata.PackageNotFoundError:
        return None
    commit: str | None = origin.get("vcs_info", {}).get("commit_id")
    return commit
