"""Writes answers.json. Run it only with release 0.1.0, after adding a question:

    git worktree add ../released e311560 && make -C ../released .venv/installed
    PYTHONPATH=tests ../released/.venv/bin/python -m released.record ../released

The questions use only the public surface, so that they run unchanged on any later version.
"""

import contextlib
import json
import re
import sys
import tempfile
from pathlib import Path

import eigenstep as es
from released import answers
from released.v0_1_0 import commands, library, pipeline

UNDOCUMENTED = {"linear", "polynomials", "written"}


def schema_keys(node):
    if isinstance(node, dict):
        yield from node.get("properties", {})
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from schema_keys(child)


def surface(root):
    """What the release offers by its own account, to hold the questions against."""
    process = library.growth()
    operator = es.liouvillian(process)
    objects = [process, operator, operator.sde(), operator.hamiltonian()]
    objects += [es.probabilities(process, 1, 0), es.eigenpairs(process, M=8, K=1, Upsilon=2)]
    members = {name for item in objects for name in dir(item) if not name.startswith("_")}
    schema = json.loads((root / "workflow/schemas/config.schema.json").read_bytes())
    methods = schema["$defs"]["StudyConfig"]["properties"]["methods"]["anyOf"][0]["properties"]
    usage = commands.command("solve --help")[1]
    models = re.search(r"^  --model NAME(.*?)^  -", usage, flags=re.MULTILINE | re.DOTALL)[1]
    return {
        "members": sorted(members - UNDOCUMENTED),
        "keys": sorted(set(schema_keys(schema))),
        "methods": {name: list(entry["properties"]) for name, entry in methods.items()},
        "models": re.findall(r"\w+", models),
    }


def main(root):
    if not Path(es.__file__).resolve().is_relative_to(root):
        sys.exit(f"This Python does not import eigenstep from {root}.")
    parts = {"surface": surface(root)} | {part.__name__: dict(part()) for part in library.PARTS}
    for name, asked in {
        "commands": commands.commands(),
        "pipeline": pipeline.pipeline(root),
    }.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            parts[name] = dict(asked)

    def lines(part):
        pairs = (json.dumps({key: value}, separators=(",", ":")) for key, value in part.items())
        return ",\n".join(pair[1:-1] for pair in pairs)

    text = ",\n".join(f'"{name}":{{\n{lines(part)}\n}}' for name, part in parts.items())
    answers.FILE.write_text(f"{{\n{text}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
