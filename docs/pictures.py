"""Regenerates docs/images from a run of the default studies."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

PICTURES = {
    "paper": ["p1_paper", "p1_paper_relative_error", "convergence_M"],
    "critical": ["error_map_spectral"],
    "verhulst": ["potential_spectral", "p5_spectral"],
    "extinction": ["distribution", "survival"],
}

with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.executable, "-m", "eigenstep", "run"], cwd=folder, check=True)
    for study, names in PICTURES.items():
        for name in names:
            with Image.open(Path(folder, "results", study, "figures", f"{name}.png")) as image:
                image.convert("RGB").reduce(2).save(
                    Path(__file__).parent / "images" / f"{name}.png", optimize=True
                )
