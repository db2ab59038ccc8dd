"""`eigenstep simulate`: exact sample paths."""

from argparse import ArgumentParser, Namespace

from eigenstep import limits
from eigenstep.api.paths import simulate
from eigenstep.cli.flags.process import add_process, process_of
from eigenstep.cli.flags.start import add_times_and_start, start_of
from eigenstep.cli.flags.values import values_of, warn
from eigenstep.cli.output import Answer, add_output, check_output, time_text, time_width, write
from eigenstep.inputs import integer, nonnegative
from eigenstep.solvers.settings import SEED

EXAMPLES = [
    "simulate --birth 5 --death n --times 0:10:11",
    "simulate --birth 'R*n*(1 - n/N)' --death n -p R=2 N=100 --initial 10 \\\n"
    "      --times 0:20:201 --paths 50 --seed 7 --output paths.csv",
]


def add_flags(command: ArgumentParser) -> None:
    add_process(command)
    add_times_and_start(group := command.add_argument_group("the question"))
    group.add_argument("--paths", default="1", metavar="K", help="how many (default: 1)")
    group.add_argument("--seed", default="0", metavar="K", help="a whole number (default: 0)")
    add_output(command)


def execute(options: Namespace) -> int:
    check_output(options)
    times, process = values_of(options.times, "--times", nonnegative), process_of(options)
    paths = integer(options.paths, "--paths", 1, limits.PATH_ROWS)
    seed = int(SEED.read(options.seed, "--seed"))
    frame = simulate(process, times, start_of(options, process), paths, seed)
    warn(f"{process}; seed {seed}")
    answer = Answer(
        {name: frame[name].to_numpy() for name in frame.columns},
        lambda series, t, *counts: (str(series), time_text(t), *map(str, counts)),
        [len(str(paths - 1)), time_width(times), *(len(str(n)) for n in frame.iloc[:, 2:].max())],
        {"table": "simulate", "process": str(process), "seed": seed},
    )
    write(answer, options)
    return 0
