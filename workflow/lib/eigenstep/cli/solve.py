"""`eigenstep solve` and `eigenstep explain`: one process, with no config."""

import itertools
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from eigenstep.api import probabilities
from eigenstep.config.axes import checked_axis, expanded
from eigenstep.config.checks import stays_at_zero
from eigenstep.config.commas import ambiguous, check_list, could_be_one
from eigenstep.errors import InputError
from eigenstep.inputs import Initial, distribution, integer, nonnegative, shown
from eigenstep.operators import notation
from eigenstep.operators.explanation import explanation
from eigenstep.processes.catalogue import model
from eigenstep.processes.process import Process, rates
from eigenstep.processes.reactions import reactions
from eigenstep.results import Probabilities
from eigenstep.runs.files import check_destination, whole
from eigenstep.solvers.methods import SETTINGS

_HEADER = ("t", "n", "p", "error")


def explain(options: Namespace) -> int:
    print(
        explanation(
            _process(options), notation.LATEX if options.format == "latex" else notation.TEXT
        )
    )
    return 0


def solve(options: Namespace) -> int:
    if options.output:
        check_destination(options.output, "--output", (".csv", ".parquet"))
    if options.plot:
        check_destination(options.plot, "--plot", (".png", ".pdf", ".svg"))
    times, states = (
        _values(options.times, "--times", nonnegative),
        _values(options.states, "--states", integer),
    )
    settings = {name: getattr(options, name) for name in SETTINGS}
    process = _process(options)
    initial = 0 if options.initial is None else _initial(options.initial)
    result = probabilities(process, times, states, initial, options.method, **settings)
    if options.initial is None and stays_at_zero(process):
        _warn(
            "warning: --initial is left out, so the process starts at 0, an absorbing state, and"
            " stays there. Set --initial; --initial 0 ends this warning."
        )
    used = "".join(f", {name} = {value:.10g}" for name, value in result.settings.items())
    print(f"eigenstep: {result.process}; method {result.method}{used}", file=sys.stderr)
    if options.plot:
        with whole(options.plot) as partial:
            result.plot().savefig(partial, format=options.plot.suffix[1:], dpi=300)
    if options.output is None:
        (_write_csv if options.format == "csv" else _write_aligned)(result, sys.stdout)
    elif options.output.suffix == ".parquet":
        _write_parquet(result, options.output)
    else:
        with whole(options.output) as partial, partial.open("w") as file:
            _write_csv(result, file)
    return 0


def _pairs(words: Sequence[str], key: str, example: str) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not equals or name in pairs:
            problem = "is given twice" if equals else "has no ="
            raise InputError(f"{key}: {shown(word)} {problem}. Write each once, like {example}.")
        pairs[name] = value
    return pairs


def _process(options: Namespace) -> Process:
    shortcuts = [
        f"{name}={value}"
        for name in ("mu1", "mu2", "N0")
        if (value := getattr(options, name)) is not None
    ]
    parameters = _pairs([*shortcuts, *options.parameter], "--parameter", "R=2")
    given = {name for name in ("model", "birth", "death", "reaction") if getattr(options, name)}
    if given == {"birth", "death"}:
        return rates(options.birth, options.death, parameters, options.max_state)
    if given == {"reaction"}:
        return reactions(
            _pairs(options.reaction, "--reaction", "'A -> 2A = 1.5'"), parameters, options.max_state
        )
    if (given == {"model"} or (shortcuts and not given)) and options.max_state is None:
        return model(options.model or "linear", **parameters)
    raise InputError(
        "describe one process: --model NAME, or both --birth and --death, or --reaction."
        " --max-state goes with the last two."
    )


def _values(words: Sequence[str], key: str, check: Callable[[object, str], float]) -> list[float]:
    """Numbers and ranges: START:STOP for states, and START:STOP:COUNT or START:STOP:COUNT:log."""
    _check_commas(words, key, whole_numbers=check is integer)
    values = []
    # The shell cuts `1, 2` into `1,` and `2`.
    joined = ",".join([*(word.removesuffix(",") for word in words[:-1]), words[-1]])
    for word in joined.split(","):
        parts = word.split(":")
        if len(parts) == 3 and check is integer:
            raise InputError(
                f"{key}: the last number of {shown(word)} could be a step or a count. Write"
                " START:STOP, or list the states."
            )
        if len(parts) > 4 or (len(parts) == 2 and check is not integer):
            raise InputError(
                f"{key}: cannot read the range {shown(word)}. Write START:STOP:COUNT, or"
                " START:STOP:COUNT:log."
            )
        axis = (
            dict(zip(("start", "stop", "count", "scale"), parts, strict=False))
            if len(parts) > 1
            else word
        )
        values += expanded(checked_axis(axis, key, check))
    return values


def _check_commas(words: Sequence[str], key: str, whole_numbers: bool) -> None:
    for word in words:
        ends = word.split(":")[:2] if ":" in word else []
        for end in (end for end in ends if could_be_one(end, whole_numbers)):
            if not whole_numbers:
                raise ambiguous(end, key)
            # States as in 0:10,100 are usually a range and one more.
            _warn(*check_list(end, key, whole_numbers))
    _warn(*check_list(" ".join(words), key, whole_numbers))


def _warn(*notes: str) -> None:
    for note in notes:
        print(f"eigenstep: {note}", file=sys.stderr)


def _initial(text: str) -> Initial:
    if "=" in text:
        if cut := re.search(r"[0-9]+,[0-9]+(?=,|$)|(?<![^,])[0-9]+,[0-9]+", text):
            raise ambiguous(cut[0], "--initial")
        return distribution(_pairs(text.split(","), "--initial", "0=0.5,3=0.5"))
    return integer(text, "--initial")


def _rows(result: Probabilities) -> Iterator[tuple[float, int, float, float]]:
    states = result.states.tolist()
    for t, values, errors in zip(result.times.tolist(), result.values, result.errors, strict=True):
        yield from zip(itertools.repeat(t), states, values.tolist(), errors.tolist(), strict=False)


def _write_csv(result: Probabilities, file: TextIO) -> None:
    file.writelines(
        ",".join(map(str, row)) + "\n" for row in itertools.chain([_HEADER], _rows(result))
    )


def _write_aligned(result: Probabilities, file: TextIO) -> None:
    t_width = max(len(f"{t:.10g}") for t in result.times)
    line = f"{{:>{t_width}}}  {{:>{len(str(result.states.max()))}}}  {{:>19}}  {{:>8}}\n"
    file.write(line.format(*_HEADER))
    file.writelines(
        line.format(f"{t:.10g}", n, f"{p:.12e}", f"{error:.1e}") for t, n, p, error in _rows(result)
    )


def _write_parquet(result: Probabilities, path: Path) -> None:
    import pyarrow as pa

    from eigenstep.runs.tables import writing

    rows = pa.Table.from_pandas(result.to_frame(), preserve_index=False).replace_schema_metadata()
    origin = {
        "table": "solve",
        "process": str(result.process),
        "method": result.method,
        "settings": result.settings,
    }
    with writing(path, rows.schema, origin) as append:
        append(rows)
