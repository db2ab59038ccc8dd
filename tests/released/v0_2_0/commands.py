"""Questions for the `eigenstep` command that need no run of the workflow."""

import io
import shutil
from pathlib import Path

import pandas as pd

from released.tables import columns, fit_column, present, study_column
from released.terminal import command, flags, outcome, probabilities
from released.v0_2_0.data import write_counts

ARCHIVE = Path(__file__).parents[2] / "fixtures/archive-0.2.0.zip"
NEW = ["expect", "simulate", "passage", "fit"]
COMMANDS = ["init", "run", "solve", "explain", "archive", "verify", *NEW]
# Between them, every flag that gives a process.
GROWTH = "--model linear --mu1 0.5 --mu2 1 --N0 7/4"
FORMULAS = "--birth 'mu1*n*(1 - n/N)' --death n --parameter mu1=2 N=20 --max-state N"
REACTIONS = "--reaction '0 -> A = mu1' --reaction 'A -> 0 = 0.5' -p mu1=4"
JUMPS = "--jump '1:2 = mu1/step' --jump '-1 = n/2' -p mu1=2 --max-state 25"
PROCESSES = [GROWTH, FORMULAS, REACTIONS, JUMPS]
SHIFTS = "--model mmc -p 'arrival=schedule({0: 1, 0.3: 4}, period=0.8)' service=1 c=2"
ARRIVALS = "--birth a --death 'nu*n' -p a=5 nu=0.5"
DATED = "dated.csv --columns t=Kdy n=Počet --time-unit day --encoding cp1250"


def passage_column(frame, name):
    return present(frame[name], relative=2e-8) if name == "value" else study_column(frame, name)


def path_column(frame, name):
    """Past the start, the states depend on the random stream."""
    return present(frame[name][frame["t"] == 0] if name == "n" else frame[name])


def solved_column(frame, name):
    if name in ("p", "log_p"):  # each is asked to a relative error
        return present(frame[name], relative=2e-8)
    return present(frame[name]) if name in ("t", "n") else None


# Each is given with `--format csv`, and its columns are read by the function beside it.
TABLES = {
    f"solve {FORMULAS} -t 0.001 -n 0 20 --initial 3 --rtol 1e-8": solved_column,
    f"solve {FORMULAS} -t 1e-30 -n 20 --initial 3 --log": solved_column,
    f"solve {JUMPS} -t 1 -n 0:2 --method uniformization --rtol 1e-8": solved_column,
    **{f"expect 'n > mu1' {each} -t 1 inf --initial 2": study_column for each in PROCESSES},
    f"expect 'max(n - c, 0)' {SHIFTS} --times 0:1:3 --initial 0=0.5,3=0.5": study_column,
    **{f"simulate {each} -t 0 1 --initial 2": path_column for each in PROCESSES},
    f"simulate {SHIFTS} --times 0:1:3 --paths 2 --seed 7": path_column,
    **{f"passage {each} --target 'n >= 5' --initial 2": passage_column for each in PROCESSES},
    f"passage {FORMULAS} --target N --avoid 0 --initial 1 -t 1 inf": passage_column,
    f"passage {GROWTH} --target 0,5:6 --initial 2=0.5,3=0.5 --times 0.5:1:2": passage_column,
    **{f"fit book.xlsx --sheet April {p} --free mu1 --no-intervals": fit_column for p in PROCESSES},
    f"fit counts.csv {ARRIVALS} --free a --level 0.9 --bounds a=: --plot fit.png": fit_column,
    f"fit counts.csv {ARRIVALS} --free a nu --forecast 10:12:2": fit_column,
    f"fit cells.csv {ARRIVALS} --free a --snapshots --initial 1 --bounds a=1:100": fit_column,
    f"fit {DATED} {ARRIVALS} --free a --no-intervals": fit_column,
}
SOLVED = [f"solve {each} -t 0.5 1 -n 0:2 --format csv" for each in (JUMPS, SHIFTS)]
# Each is given for its printed table, and to write both kinds of file.
WRITTEN = {
    f"expect n {GROWTH} -t 1 inf": study_column,
    f"simulate {GROWTH} -t 0 1": path_column,
    f"passage {GROWTH} --target 3 -t 1": passage_column,
    f"fit counts.csv {ARRIVALS} --free a --no-intervals": fit_column,
}
ENDINGS = ["", "--format table", "--output out.csv", "-o out.parquet"]
LINES = [
    *(f"{name} {flag}" for name in NEW for flag in ("-h", "--help")),
    *NEW,
    f"explain {JUMPS.removesuffix(' --max-state 25')}",
    "explain --model pair_annihilation -p rate=0.25 mu1=2 N0=1 --format latex",
    "explain --model bursty -p rate=1 size=2 decay=1",
    f"explain {SHIFTS}",
    f"solve {GROWTH} -t 1 -n 900 --log",
    f"expect 1/n {GROWTH} -t 1",
    "expect 'exp(n)' --model yule --mu1 2 --N0 1 -t 1",
    f"simulate {GROWTH} -t 1 --paths=-1",
    "passage --model pure_death --mu2 1 --initial 2 --target 5",
    f"passage {GROWTH} --target 'n >='",
    f"fit missing.csv {ARRIVALS} --free a",
    f"fit counts.csv {ARRIVALS} --free other",
    "verify good.zip",
]
GIVEN = [
    *LINES,
    *SOLVED,
    *(f"{line} --format csv" for line in TABLES),
    *(f"{line} {ending}" for line in WRITTEN for ending in ENDINGS),
]


def printed(line):
    status, output, messages = command(line)
    assert status == 0, f"{line}\n{messages}"
    return pd.read_csv(io.StringIO(output))


def commands():
    """Writes to the working folder, which should be empty."""
    write_counts()
    shutil.copy(ARCHIVE, "good.zip")
    for line in LINES:
        yield line, outcome(line)
    for line in SOLVED:
        yield line, probabilities(printed(line), 2e-10)
    for line, column in TABLES.items():
        yield line, columns(printed(f"{line} --format csv"), column)
    for line, column in WRITTEN.items():
        yield line, [outcome(f"{line} {ending}") for ending in ENDINGS]
        yield f"{line}: CSV", columns(pd.read_csv("out.csv"), column)
        yield f"{line}: Parquet", columns(pd.read_parquet("out.parquet"), column)
    for name in COMMANDS:
        yield f"flags of {name}", flags(name)
    yield "fit.png", Path("fit.png").read_bytes()[:4].hex()
