"""Regenerates docs/images from the default studies, the tutorial's sweep and examples."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

PICTURES = {
    "paper": ["p1_paper", "p1_paper_relative_error", "convergence_M"],
    "digits": ["sweep_digits"],
    "verhulst": ["potential_spectral", "p5_spectral"],
    "extinction": ["distribution", "survival"],
    "toggle": ["joint_U_V", "diagram"],
    "sites": ["sweep_mean_extinction_time"],
}
DOCS = Path(__file__).parent
EXAMPLES = DOCS.resolve().parent / "config/examples"
FILE = re.compile(r"```\w+ title=(\S+)\n(.*?)```", re.DOTALL)

with tempfile.TemporaryDirectory() as folder:
    for name, text in FILE.findall((DOCS / "tutorial.md").read_text("utf-8")):
        Path(folder, name).write_text(text, "utf-8")
    for config in (
        [],
        ["sweep.yaml"],
        *([str(EXAMPLES / f"{name}.yaml")] for name in ("digits", "toggle")),
    ):
        subprocess.run([sys.executable, "-m", "eigenstep", "run", *config], cwd=folder, check=True)
    for study, names in PICTURES.items():
        for name in names:
            with Image.open(Path(folder, "results", study, "figures", f"{name}.png")) as image:
                image.convert("RGB").reduce(2).save(DOCS / "images" / f"{name}.png", optimize=True)
