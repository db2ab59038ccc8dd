"""Networks of several species, beside Storm and SciPy's expm_multiply.

Each solver builds its chain and gives one probability. The peers get a box that just holds the
distribution. Name some of the tables to run only those: sizes, peers, late.
"""

from timing import HEADER, measure  # isort: skip

import math
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import eigenstep as es
from references import Floats


@dataclass(frozen=True)
class Case:
    """The question is whether the first species is at most `cut` at the time `t`."""

    name: str
    reactions: list[tuple[dict[str, int], str]]  # each change, and its whole propensity
    initial: dict[str, int]
    box: dict[str, tuple[int, int]]  # outside it lies less than 1e-11 at any time
    t: float
    cut: int


CASES = [
    Case(
        "prey and predator",
        [({"x": 1}, "x"), ({"x": -1, "y": 1}, "0.005*x*y"), ({"y": -1}, "0.6*y")],
        {"x": 100, "y": 150},
        {"x": (29, 416), "y": (63, 364)},
        2,
        160,
    ),
    Case(
        "toggle switch",
        [
            ({"x": 1}, "200/(1 + y*y/2500)"),
            ({"y": 1}, "200/(1 + x*x/2500)"),
            ({"x": -1}, "x"),
            ({"y": -1}, "y"),
        ],
        {"x": 0, "y": 0},
        {"x": (0, 292), "y": (0, 292)},
        50,
        180,
    ),
    Case(
        "SIR",
        [({"x": -1, "y": 1}, "0.0005*x*y"), ({"y": -1}, "0.25*y")],
        {"x": 990, "y": 10},
        {"x": (71, 990), "y": (0, 317)},
        40,
        217,
    ),
    Case(
        "repressilator",
        [
            *(({a: 1}, f"30/(1 + {b}*{b}/225)") for a, b in ("xz", "yx", "zy")),
            *(({a: -1}, a) for a in "xyz"),
        ],
        {"x": 0, "y": 0, "z": 0},
        {"x": (0, 58), "y": (0, 58), "z": (0, 58)},
        10,
        15,
    ),
]


def network_of(case: Case) -> Any:
    def side(change: dict[str, int], sign: int) -> str:
        return " + ".join(name for name, k in change.items() if k == sign) or "0"

    scheme = {f"{side(change, -1)} => {side(change, 1)}": rate for change, rate in case.reactions}
    return es.reactions(scheme, initial=case.initial)


def ours(case: Case, t: float | None = None) -> Floats:
    states = {"x": range(case.cut + 1)}
    return es.probabilities(network_of(case), [t or case.t], states).values.sum(axis=1)


def storm(case: Case) -> Floats:
    import stormpy

    lines = ["ctmc", "module network"]
    lines += [f"{x} : [{a}..{b}] init {case.initial[x]};" for x, (a, b) in case.box.items()]
    for change, rate in case.reactions:
        inside = [f"{x} {'<' if k > 0 else '>'} {case.box[x][k > 0]}" for x, k in change.items()]
        update = " & ".join(f"({x}' = {x} + ({k}))" for x, k in change.items())
        lines.append(f"<> {' & '.join(inside)} & {rate} > 0 -> {rate} : {update};")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "network.prism")).write_text("\n".join([*lines, "endmodule"]))
        program = stormpy.parse_prism_program(str(path))
    question = stormpy.parse_properties(f"P=? [F[{case.t},{case.t}] x <= {case.cut}]", program)
    model = stormpy.build_model(program, question)
    result = stormpy.model_checking(model, question[0], only_initial_states=True)
    return np.array([result.get_value(model.initial_states[0])])


def scipy(case: Case) -> Floats:
    low, high = np.array(list(case.box.values())).T
    shape = tuple(high - low + 1)
    points = np.indices(shape).reshape(len(shape), -1)
    counts, size = dict(zip(case.box, points + low[:, None], strict=True)), math.prod(shape)
    generator = sparse.csr_array((size, size))
    for change, formula in case.reactions:
        ends = points + np.array([[change.get(x, 0)] for x in case.box])
        inside = np.flatnonzero(((ends >= 0) & (ends <= (high - low)[:, None])).all(axis=0))
        rates = eval(formula, {}, counts)[inside].astype(float)
        rows = np.append(np.ravel_multi_index(tuple(ends[:, inside]), shape), inside)
        entries = np.append(rates, -rates), (rows, np.tile(inside, 2))
        generator += sparse.csr_array(entries, shape=(size, size))
    p = np.zeros(size)
    p[np.ravel_multi_index(tuple(np.array(list(case.initial.values())) - low), shape)] = 1
    return np.array([expm_multiply(generator * case.t, p) @ (counts["x"] <= case.cut)])


def peers() -> None:
    """The errors are against expm_multiply."""
    print(HEADER)
    for case in CASES:
        started, truth = time.perf_counter(), scipy(case)
        seconds = time.perf_counter() - started
        ours(case)  # loads the compiled loops
        own = measure(case.name, "eigenstep", lambda case=case: ours(case), truth)
        measure("", "Storm", lambda case=case: storm(case), truth, own)
        print(f"|  | `expm_multiply` | {1e3 * seconds:,.2f} | | {seconds / own:,.1f} |", flush=True)


def late() -> None:
    """The error at the late time is against the stationary law, which comes from elimination."""
    case = CASES[1]
    truth = es.stationary(network_of(case), species="x")[: case.cut + 1].sum(keepdims=True)
    print(HEADER)
    own = measure("toggle switch, t = 50", "eigenstep", lambda: ours(case), ours(case))
    measure("toggle switch, t = 1e6", "eigenstep", lambda: ours(case, 1e6), truth, own)


def sizes() -> None:
    """Each in a process of its own, for its peak of memory.

    A child inherits the peak of its parent, so this table comes before the others.
    """
    print("| Mean | States | Products | Time, s | ns each | Memory, MB | Error |")
    print("|--:|--:|--:|--:|--:|--:|--:|", flush=True)
    for mean in (10, 50, 220):
        subprocess.run([sys.executable, __file__, "size", str(mean)], check=True)


def size(mean: str) -> None:
    """Three species that are made and decay, and whose law is Poisson."""
    from scipy.stats import poisson

    from eigenstep.chains import explicit

    seen, advance = [], explicit.advance

    def counted(chain: Any, *arguments: Any) -> Any:
        taken = advance(chain, *arguments)
        seen.append((chain.size, chain.size * taken.cost / chain.term_cost))
        return taken

    scheme = {f"0 -> {x}": float(mean) for x in "xyz"} | {f"{x} -> 0": 1 for x in "xyz"}
    asked = {x: [round(float(mean))] for x in "xyz"}
    es.probabilities(es.reactions(scheme), [1e-4], asked)
    explicit.advance, started = counted, time.perf_counter()
    found = es.probabilities(es.reactions(scheme), [3], asked).values.item()
    seconds, products = time.perf_counter() - started, sum(work for _, work in seen)
    error = abs(found - poisson.pmf(asked["x"][0], -float(mean) * math.expm1(-3)) ** 3)
    print(
        f"| {mean} | {max(seen)[0]:,} | {products:.1e} | {seconds:.2f} |"
        f" {1e9 * seconds / products:.1f} |"
        f" {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10:,} | {error:.0e} |"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["size"]:
        size(sys.argv[2])
    else:
        for table in (sizes, peers, late):
            if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
                table()
