"""Runs the workflow, and turns its tables into answers."""

import json
import re
import subprocess
import sys

import pyarrow.parquet as pq

from released.answers import at_least


def python(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, check=False)


def snakemake(root, *arguments, config="config.yaml"):
    options = ["--cores", 2, "--snakefile", root / "Snakefile", "--configfile", config]
    return python("snakemake", *arguments, *options)


def rules(root):
    listed = snakemake(root, "--list-rules").stdout
    return at_least(re.findall(r"^\w+", listed, flags=re.MULTILINE))


def table(path, column):
    """`column(frame, name)` gives the answer for the values of a column."""
    stored = pq.read_table(path)
    frame = stored.to_pandas()
    origin = json.loads(stored.schema.metadata[b"eigenstep"])
    return {
        "rows": len(frame),
        "metadata": at_least(origin) | {key: origin[key] for key in ("format_version", "table")},
        "columns": {f.name: [str(f.type), column(frame, f.name)] for f in stored.schema},
    }
