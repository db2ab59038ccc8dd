"""Runs the product as a user does."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

ROOT = Path(__file__).parent.parent


def python(folder, *arguments, status=0, **options):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=400, check=False, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def eigenstep(folder, *arguments, **options):
    return python(folder, "-m", "eigenstep", *arguments, **options)


def snakemake(folder, *arguments, snakefile=ROOT / "Snakefile", **options):
    return python(
        folder, "-m", "snakemake", *arguments, "--cores", "2", "--snakefile", snakefile, **options
    )


def study(**changes):
    """A small study that passes through the stored eigenpairs."""
    return {
        "process": {"model": "linear", "mu1": [1, 2], "mu2": 0.5, "N0": "7/4"},
        "times": [0.5, 1],
        "states": [0],
        "methods": {"spectral": {"M": 40, "K": [3, 20], "Upsilon": 5}},
    } | changes


def write_config(folder, **studies):
    path = folder / "config.yaml"
    path.write_text(
        yaml.safe_dump({"studies": studies}, sort_keys=False, allow_unicode=True), encoding="utf-8"
    )
    return path


def table(folder, name, study="s"):
    return pd.read_parquet(folder / "results" / study / name)


def ages(folder):
    """When each visible result was written."""
    paths = (path for path in (folder / "results").rglob("[!.]*.*") if path.suffix != ".log")
    return {
        path.relative_to(folder / "results").as_posix(): path.stat().st_mtime_ns
        for path in paths
        if "/." not in str(path.relative_to(folder))
    }


def assert_same_tables(one, other, study="s"):
    names = [
        sorted(
            name
            for name in ages(folder)
            if name.startswith(f"{study}/") and name.endswith(".parquet")
        )
        for folder in (one, other)
    ]
    assert names[0] == names[1] != []
    for name in names[0]:
        frames = (
            table(folder, name, "").drop(columns="seconds", errors="ignore")
            for folder in (one, other)
        )
        pd.testing.assert_frame_equal(*frames, check_exact=True)
