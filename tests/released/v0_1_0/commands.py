"""Questions for the `eigenstep` command that need no run of the workflow."""

import io
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import yaml

from released.answers import at_least
from released.terminal import command, flags, outcome, probabilities

ARCHIVE = Path(__file__).parents[2] / "fixtures/archive-v1.zip"
COMMANDS = ["init", "run", "solve", "explain", "archive", "verify"]
GROWTH = "--model linear --mu1 2 --mu2 0.5 --N0 7/4"
FORMULAS = "--birth 'R*n*(1 - n/N)' --death n --parameter R=2 N=12 --max-state N"
REACTIONS = "--reaction '0 -> A = k' --reaction '2A -> A = 0.5' -p k=2"
ASKED = "-t 0.5 1 -n 0:2"

# With `--format csv`: the arguments, and how far p may move; None for Monte Carlo.
SOLVED = {
    f"{GROWTH} --times 0.5,1 0:1:3 0.01:1:3:log --states 3,1": 2e-10,
    f"--mu1 2 --N0 1 {ASKED}": 2e-10,
    f"--model M/M/c -p arrival=2 service=1 -p c=3 {ASKED}": 2e-10,
    f"{FORMULAS} {ASKED} --initial 3 --method master --tol 1e-11": 2e-11,
    f"{REACTIONS} --max-state 5 {ASKED} --initial 0=0.5,3=0.5": 2e-10,
    f"--birth 't + pi' --death 'step*n' -p t=1 pi=2 step=3 {ASKED}": 2e-10,
    f"{GROWTH} {ASKED} --method paper --M 40 --K 1 --Upsilon 2": 1e-9,
    f"{GROWTH} {ASKED} --method gillespie --samples 5000 --seed 4": None,
}
# In order: later lines use the files of earlier ones.
LINES = [
    "--version",
    "--help",
    "-h",
    *(f"{command} {flag}" for command in COMMANDS for flag in ("-h", "--help")),
    "",
    "nonsense",
    "init",
    "init",
    "init other.yaml",
    "init other.txt",
    f"solve {GROWTH} {ASKED}",
    f"solve {GROWTH} {ASKED} --format table --plot p.png",
    f"solve {GROWTH} {ASKED} --output p.csv --plot p.svg",
    f"solve {GROWTH} {ASKED} -o p.parquet --plot p.pdf",
    f"solve {GROWTH} {ASKED} -o p.unknown",
    f"solve {GROWTH} --times=-1 -n 0",
    f"solve {GROWTH} {FORMULAS} {ASKED}",
    f"solve {GROWTH}",
    f"solve {FORMULAS} {ASKED} --initial 3 --method master --tol 1e-30",
    f"explain {GROWTH}",
    f"explain {FORMULAS} --format text",
    f"explain {REACTIONS} --format latex",
    "explain --model nonsense",
    "verify good.zip",
    "verify good.zip -c 1",
    "verify extra.zip --recompute --cores 1",
    "verify truncated.zip",
    "verify missing.zip",
    # These get past the parser, and stop at the config before any job starts.
    "run missing.yaml --cores 1 --verbose --slurm --report",
    "run missing.yaml -c 1 -v --report r.html -- --dry-run",
    "archive missing.yaml --output a.zip --cores 1 --verbose --slurm",
    "archive missing.yaml -o a.zip -c 1 -v -- --keep-going",
    "archive config.yaml",
]
GIVEN = [*LINES, *(f"solve {line}" for line in SOLVED)]


def commands():
    """Writes to the working folder, which should be empty."""
    for name in ("good.zip", "extra.zip"):
        shutil.copy(ARCHIVE, name)
    with zipfile.ZipFile("extra.zip", "a") as archive:
        archive.writestr("extra.txt", "not listed")
    Path("truncated.zip").write_bytes(ARCHIVE.read_bytes()[:1000])

    for number, line in enumerate(LINES):
        yield f"{number}: {line}", outcome(line)
    for line, allowed in SOLVED.items():
        status, output, _ = command(f"solve {line} --format csv")
        yield line, [status, probabilities(pd.read_csv(io.StringIO(output)), allowed)]
    for name in ["", *COMMANDS]:
        yield f"flags of {name or 'eigenstep'}", flags(name)
    yield "files", at_least(path.name for path in Path().iterdir())
    yield "starter", at_least(yaml.safe_load(Path("config.yaml").read_bytes()))
    yield "p.csv", probabilities(pd.read_csv("p.csv"), 2e-10)
    yield "p.parquet", probabilities(pd.read_parquet("p.parquet"), 2e-10)
    for name in ("p.png", "p.pdf", "p.svg"):
        yield name, Path(name).read_bytes()[:4].hex()
