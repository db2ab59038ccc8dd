"""`eigenstep fit`: the rates that make some counts most likely."""

import math
import time
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eigenstep.cli.flags.observation import EQUALS, add_observation, posed_of
from eigenstep.cli.flags.process import add_process
from eigenstep.cli.flags.start import times_or_limit_of
from eigenstep.cli.flags.values import pairs, warn
from eigenstep.cli.flags.wording import with_flags
from eigenstep.cli.output import Answer, add_output, check_output, check_plot, write, write_plot
from eigenstep.errors import AccuracyError, InputError
from eigenstep.inference.derived import formula_of
from eigenstep.inference.fit import PLUG_IN, Fitted, checked_level
from eigenstep.inference.problem import bounds_of
from eigenstep.inference.surface import Surface
from eigenstep.inputs import shown
from eigenstep.tables.counts.reading import read_counts
from eigenstep.tables.routes import Flags
from eigenstep.text_table import widths_of

EXAMPLES = [
    "fit counts.csv --birth 'g*n' --death 'nu*n' -p g=0.5 nu=0.4 --free g nu --plot fit.png",
    "fit cells.csv --snapshots --birth k --death n -p k=5 --free k --bounds k=1:100",
    "fit counts.csv --birth a --death 'd*n' --observe 'poisson(n)' -p a=5 d=0.5 --free a d",
]
_WIDER = "low_with_uncertainty and high_with_uncertainty include it."
_PATIENCE = 3.0  # seconds between reports of progress


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("data", type=Path, help="a .csv or .xlsx file with the columns t and n")
    add_process(command)
    add = command.add_argument_group("the fit").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--free", **several, required=True, metavar="NAME", help="to fit; -p gives their starts")
    add("--bounds", **several, metavar="NAME=LOW:HIGH", help="an empty end is none (default: 0:)")
    add("--derived", **several, metavar="NAME=FORMULA", help="in the parameters, like r=b-d")
    add_observation(command.add_argument_group("how the process is observed"))
    add = command.add_argument_group("reading the data").add_argument
    add(
        "--columns",
        **several,
        metavar="NAME=HEADING",
        help="for t, n, series and count; or a position, like n=2; or series=A,B; or t=none",
    )
    add("--wide", metavar="series|times", help="there is a column for each of these")
    add("--time-unit", metavar="UNIT", help="for dates, like day or year")
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--encoding", metavar="NAME", help="of a text file")
    add = add_output(command).add_argument
    add("--level", default=0.95, metavar="X", help="of intervals and bands (default: 0.95)")
    add("--no-intervals", action="store_true", help="skip intervals and a forecast's wider bands")
    add("--forecast", nargs="+", metavar="T", help="make the table a forecast, at these times")
    add("--residuals", action="store_true", help="make the table the residuals")
    add("--plot", type=Path, metavar="FILE", help="draw the data and bands, as .png, .pdf or .svg")


def execute(options: Namespace) -> int:
    check_output(options)
    check_plot(options)
    if options.output and options.output.resolve() == options.data.resolve():
        raise InputError("--output: that would overwrite the data. Name another file.")
    level = checked_level(options.level)
    times = options.forecast and times_or_limit_of(options.forecast, "--forecast")
    _check_table(options)
    surface, derived = _surface(options), pairs(options.derived, "--derived", "r=b-d", EQUALS)
    for name, formula in derived.items():
        formula_of(formula, surface.model, f"--derived {name}")
    fit = Fitted.of(surface, lambda text: warn(f"warning: {with_flags(text, options)}"))
    forecast = wider = None
    if times:
        table = forecast = fit.forecast(times, level)
        warn(with_flags(repr(fit), options), PLUG_IN)
        if not options.no_intervals and (wider := _wider(fit, times, level)) is not None:
            table = table.assign(
                low_with_uncertainty=wider["low"], high_with_uncertainty=wider["high"]
            )
    elif options.residuals:
        warn(with_flags(repr(fit), options))
        table = fit.residuals(level)
    else:
        table = _estimates(fit, None if options.no_intervals else level, derived, options)
    if not any(fit.counts.names):
        table = table.drop(columns="series", errors="ignore")
    write(_answer(table, fit, options), options)
    if options.plot:
        from eigenstep.plots.fit import figure_of

        write_plot(figure_of(fit, level, forecast, wider), options.plot)
    return 0


def _check_table(options: Namespace) -> None:
    given = [f"--{name}" for name in ("forecast", "residuals", "derived") if getattr(options, name)]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} ask for different tables. Run one at a time.")


def _wider(fit: Fitted, times: Any, level: float) -> pd.DataFrame | None:
    try:
        found = fit.forecast(times, level, uncertainty=True)
    except (AccuracyError, InputError) as error:
        warn(f"warning: there are no bands that include it: {error}")
        return None
    warn(_WIDER)
    return found


def _surface(options: Namespace) -> Surface:
    posed, bounds = posed_of(options), _bounds(options.bounds)
    counts = read_counts(
        options.data,
        snapshots=options.snapshots,
        columns=pairs(options.columns, "--columns", "t=Year") or None,
        wide=options.wide,
        time_unit=options.time_unit,
        sheet=options.sheet,
        encoding=options.encoding,
        route=Flags(),
        parameters=posed.process.parameters,
        design=posed.design,
    )
    warn(*counts.notes)  # once, and before a search that a misread table may cause to fail
    model, likelihood = posed.on(replace(counts, notes=()))
    free = [name for word in options.free for name in word.split(",") if name]
    return Surface(likelihood, model, bounds_of(model, free, bounds), _Progress())


def _bounds(words: list[str]) -> dict[str, list[str | None]]:
    given = pairs(words, "--bounds", "k=0:5")
    for name, text in given.items():
        if text.count(":") != 1:
            raise InputError(f"--bounds: cannot read {shown(text)}. Write it like {name}=0:5.")
    return {name: [end.strip() or None for end in text.split(":")] for name, text in given.items()}


class _Progress:
    def __init__(self) -> None:
        self._last = time.monotonic()

    def __call__(self, count: int, highest: float) -> None:
        if (now := time.monotonic()) - self._last >= _PATIENCE:
            self._last = now
            state = (
                f"the highest log-likelihood is {highest:.6f}"
                if math.isfinite(highest)
                else "still looking for values at which the search can start"
            )
            warn(f"{count:,} likelihoods so far; {state}")


def _estimates(
    fit: Fitted, level: float | None, derived: dict[str, str], options: Namespace
) -> pd.DataFrame:
    """Says the notes as soon as they are known, since the profiles may take long."""
    said = (
        [f"WARNING: {fit.verdict}", fit.heading]
        if fit.verdict
        else [fit.heading, fit.goodness.line]
    )
    warn(*said, *(with_flags(note, options) for note in fit.notes))
    table = fit.to_frame()
    rows = [{"estimate": formula_of(x, fit.model, "")(fit.model)} for x in derived.values()]
    if level is not None:
        intervals = fit.intervals(level)
        warn(f"low and high end the {100 * level:g}% profile intervals.")
        warn(*intervals.reasons.values())
        reasons = table.pop("reason") + " " + [intervals.reasons.get(x, "") for x in intervals]
        table[["low", "high"]], table["reason"] = list(intervals.values()), reasons.str.strip()
        for row, formula in zip(rows, derived.values(), strict=True):
            _, row["low"], row["high"] = fit.derived(formula, level)
    more = pd.DataFrame(rows).assign(
        parameter=list(derived), reason=[f"It is {x}." for x in derived.values()]
    )
    return pd.concat([table, more], ignore_index=True) if derived else table


def _answer(table: pd.DataFrame, fit: Fitted, options: Namespace) -> Answer:
    """Aligned text leaves out what the messages have said."""
    if options.format == "table" and not options.output:
        said = ["reason", "level", "includes_parameter_uncertainty"]
        table = table.drop(columns=said, errors="ignore")

    def cells(*row: Any) -> list[str]:
        return [_text(str(name), value) for name, value in zip(table, row, strict=True)]

    return Answer(
        {str(name): np.asarray(column) for name, column in table.items()},
        cells,
        widths_of([cells(*row) for row in table.itertuples(index=False)]),
        {"table": "fit", "process": str(fit.process), "log_likelihood": fit.log_likelihood},
    )


def _text(column: str, value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    digits = 3 if column == "standard_error" else 10 if column == "t" or value % 1 == 0 else 6
    return "none" if math.isnan(value) else f"{value:.{digits}g}"
