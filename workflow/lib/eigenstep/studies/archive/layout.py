"""The format of an archive."""

import hashlib
from typing import IO

FORMAT_VERSION = 1
CRATE = "ro-crate-metadata.json"  # lists every other file with its `sha256`
MANIFEST = "eigenstep.json"  # holds `format_version` and the environment
CONFIG = "config.yaml"


def sha256(file: IO[bytes]) -> str:
    state = hashlib.sha256()
    while chunk := file.read(2**20):
        state.update(chunk)
    return state.hexdigest()
