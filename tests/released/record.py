"""Writes the answers.json of the release that runs it. After adding a release or a question:

    git worktree add ../released COMMIT && make -C ../released .venv/installed
    PYTHONPATH=tests ../released/.venv/bin/python -m released.record ../released

COMMIT is that of the release: `commit` in the eigenstep.json of its archive in tests/fixtures.
The questions use only the public surface, so that they run unchanged on any later version.
"""

import contextlib
import json
import re
import sys
import tempfile
from pathlib import Path

import eigenstep as es
from released.releases import Release
from released.terminal import command


def schema_keys(node):
    if isinstance(node, dict):
        yield from node.get("properties", {})
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from schema_keys(child)


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def documented_results(root):
    """The columns of each table, and the names of the figures, such as `sweep_<quantity>`."""
    page = (root / "docs/tables.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+\.parquet|eigenpairs)/?` \|.*?\|(.*)", page, flags=re.MULTILINE)
    if (figures := root / "docs/figures.md").exists():  # releases after 0.2.0
        page = figures.read_text(encoding="utf-8") + "\n## " + page
    section = page.partition("# Figures")[2].partition("\n## ")[0]
    listed = re.findall(r"^\| (`.*?) \|", section, flags=re.MULTILINE)
    with_placeholder = re.findall(r"`(\w+(?:<\w+>\w*)+)`", page)
    return {
        "tables": {name: quoted(columns) for name, columns in rows},
        "figures": sorted({*quoted(" ".join(listed)), *with_placeholder}),
    }


def surface(library, root):
    """What the release offers by its own account, to hold the questions against."""
    members = {
        name for item in library.specimens() for name in dir(item) if not name.startswith("_")
    }
    schema = json.loads((root / "workflow/schemas/config.schema.json").read_bytes())
    methods = schema["$defs"]["StudyConfig"]["properties"]["methods"]["anyOf"][0]["properties"]
    usage = command("solve --help")[1]
    models = re.search(r"^  --model NAME(.*?)^  -", usage, flags=re.MULTILINE | re.DOTALL)[1]
    return {
        "members": sorted(members - library.UNDOCUMENTED),
        "keys": sorted(set(schema_keys(schema))),
        "methods": {name: list(entry["properties"]) for name, entry in methods.items()},
        "models": re.findall(r"\w+", models),
        "commands": re.findall(r"^    (\w+)  ", command("--help")[1], flags=re.MULTILINE),
        **documented_results(root),
    }


def main(root):
    if not Path(es.__file__).resolve().is_relative_to(root):
        sys.exit(f"This Python does not import eigenstep from {root}.")
    release = Release(es.__version__)
    parts = {"surface": surface(release.library, root)}
    parts |= {part.__name__: dict(part()) for part in release.library.PARTS}
    for name, asked in {
        "commands": release.commands.commands(),
        "pipeline": release.pipeline.pipeline(root),
    }.items():
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            parts[name] = dict(asked)

    def lines(part):
        pairs = (json.dumps({key: value}, separators=(",", ":")) for key, value in part.items())
        return ",\n".join(pair[1:-1] for pair in pairs)

    text = ",\n".join(f'"{name}":{{\n{lines(part)}\n}}' for name, part in parts.items())
    release.answers.write_text(f"{{\n{text}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
