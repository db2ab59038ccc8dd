"""The releases. Each is a folder like `v0_1_0`, with questions for what it added:

| File | Defines |
|---|---|
| library.py | PARTS, MODELS, METHODS, UNDOCUMENTED and `specimens()` |
| commands.py | COMMANDS, all the lines GIVEN, and `commands()` |
| pipeline.py | CONFIG, OTHER_FORMS and `pipeline(root)` |
| answers.json | what the release answered; see record.py |

An archive that it made is `tests/fixtures/archive-<version>.zip`. To keep that small, the report,
the figures and most of the source are taken out of the zip and of its RO-Crate metadata.
"""

import importlib
import json
import re
from pathlib import Path

from released.answers import differences

HERE = Path(__file__).parent
# Differences that break no program: a refusal that has become an answer, and a default of None
# that stands for the old one. The questions that leave `initial` out show that it does.
WIDENED = re.compile(
    r"/two species was 'InputError', and is 'no error'"
    r"|/signatures/\w+/initial/default was [01], and is None"
)


class Release:
    def __init__(self, version):
        self.version = version
        self.number = tuple(map(int, version.split(".")))
        folder = f"v{version.replace('.', '_')}"
        self.answers = HERE / folder / "answers.json"
        self.archive = HERE.parent / f"fixtures/archive-{version}.zip"
        self.library, self.commands, self.pipeline = (
            importlib.import_module(f"released.{folder}.{name}")
            for name in ("library", "commands", "pipeline")
        )

    def __str__(self):
        return self.version

    @property
    def and_earlier(self):
        return [release for release in RELEASES if release.number <= self.number]

    def recorded(self, part):
        return json.loads(self.answers.read_text(encoding="utf-8"))[part]

    def assert_answered(self, part, answers):
        old = self.recorded(part)
        assert answers.keys() == old.keys(), "the questions changed: see record.py"
        lines = [line for line in differences(old, answers) if not WIDENED.fullmatch(line)]
        assert not lines, "\n".join(lines)


# Older releases import every folder when they record, so no question may be asked on import.
RELEASES = [
    Release(path.parent.name.removeprefix("v").replace("_", "."))
    for path in sorted(HERE.glob("v*/library.py"))
]
