"""The format of an archive."""

import hashlib
from typing import IO

FORMAT_VERSION = 1
CRATE = "ro-crate-metadata.json"  # lists every other file with its `sha256`
MANIFEST = "eigenstep.json"  # holds `format_version` and the environment
CONFIG = "config.yaml"


def sha256(file: IO[bytes]) -> str:
    # IO[bytes] does not declare the readinto that files and zip members both have.
    return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
