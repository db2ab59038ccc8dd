"""A few long sample paths, beside the plain Python loop that one would write for each process.

Both sides are exact in law, and record the state at the same times. The first call is timed in a
fresh process, after the imports of eigenstep and pandas and with Numba's cache filled.
"""

import timing  # noqa: F401  # isort: skip

import math
import random
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas  # noqa: F401

import eigenstep as es

N = 10_000
OMEGA = 2 * math.pi


def sis(n: int, times: list[float]) -> list[int]:
    t, states, uniform, log = 0.0, [], random.random, math.log
    for due in times:
        while True:
            birth = 2 * n * (N - n) / N
            total = birth + n
            t -= log(1 - uniform()) / total
            if t > due:
                break
            n += 1 if uniform() * total < birth else -1
        t = due
        states.append(n)
    return states


def bursts(n: int, times: list[float]) -> list[int]:
    t, states, uniform, log = 0.0, [], random.random, math.log
    for due in times:
        while (t := t - log(1 - uniform()) / (500 + n)) <= due:
            n += int(log(1 - uniform()) / log(0.8)) if uniform() * (500 + n) < 500 else -1
        t = due
        states.append(n)
    return states


def growth(n: int, times: list[float]) -> list[int]:
    t, states, uniform, log = 0.0, [], random.random, math.log
    for due in times:
        while (t := t - log(1 - uniform()) / (3 * n)) <= due:
            n += 1 if uniform() < 2 / 3 else -1
        t = due
        states.append(n)
    return states


def queue(n: int, times: list[float]) -> list[int]:
    t, states, uniform, log, sin = 0.0, [], random.random, math.log, math.sin
    for due in times:
        while True:
            death = min(n, 115)
            t -= log(1 - uniform()) / (120 + death)
            if t > due:
                break
            height = uniform() * (120 + death) - death
            if height < 0:
                n -= 1
            elif height < 100 * (1 + 0.2 * sin(OMEGA * t / 24)):
                n += 1
        t = due
        states.append(n)
    return states


def thinning(
    birth: Callable[[int, float], float], most: float
) -> Callable[[int, list[float]], list[int]]:
    """For deaths at the rate n, and births at no more than `most` n."""

    def path(n: int, times: list[float]) -> list[int]:
        t, states, uniform, log = 0.0, [], random.random, math.log
        for due in times:
            while (t := t - log(1 - uniform()) / (total := (1 + most) * n)) <= due:
                height = uniform() * total - n
                n += -1 if height < 0 else height < birth(n, t)
            t = due
            states.append(n)
        return states

    return path


@dataclass(frozen=True)
class Work:
    process: Callable[[], es.Process]
    peer: Callable[[int, list[float]], list[int]]
    start: int
    end: float
    times: int = 101
    paths: int = 1

    def ours(self) -> object:
        times = np.linspace(0, self.end, self.times)
        return es.simulate(self.process(), times, self.start, self.paths)

    def theirs(self) -> object:
        times = np.linspace(0, self.end, self.times).tolist()
        return [self.peer(self.start, times) for _ in range(self.paths)]


def epidemic() -> es.Process:
    return es.rates("2*n*(N - n)/N", "n", {"N": N})


def shifts() -> es.Process:
    return es.rates("100*(1 + 0.2*sin(2*pi*t/24))", "min(n, 115)")


WORK = {
    "SIS, N = 1e4, to t = 100": Work(epidemic, sis, 5000, 100),
    "the same, at 1e5 times": Work(epidemic, sis, 5000, 100, times=10**5),
    "the same, 10 paths to t = 10": Work(epidemic, sis, 5000, 10, paths=10),
    "bursts": Work(lambda: es.model("bursty", rate=500, size=4, decay=1), bursts, 2000, 200),
    "growth to 3e5": Work(lambda: es.rates("2*n", "n"), growth, 100, 8),
    "queue with a daily cycle, to t = 168": Work(shifts, queue, 100, 168),
    "the same, 30 paths": Work(shifts, queue, 100, 168, paths=30),
    "seasonal SIS": Work(
        lambda: es.rates("2*(1 + 0.2*sin(2*pi*t))*n*(1 - n/1e4)", "n", max_state=N),
        thinning(lambda n, t: 2 * (1 + 0.2 * math.sin(OMEGA * t)) * n * (1 - n / N), 1.5),
        5000,
        50,
    ),
    "SIS on a periodic schedule": Work(
        lambda: es.rates("b*n*(1 - n/1e4)", "n", {"b": es.schedule({0: 2.4, 0.5: 1.6}, 1)}, N),
        thinning(lambda n, t: (2.4 if t % 1 < 0.5 else 1.6) * n * (1 - n / N), 1.5),
        5000,
        50,
    ),
    "seasonal capacity, no product f(t) g(n)": Work(
        lambda: es.rates("2*n*max(0, 1 - n/(200 + 100*sin(2*pi*t)))", "n"),
        thinning(lambda n, t: 2 * n * max(0, 1 - n / (200 + 100 * math.sin(OMEGA * t))), 2),
        100,
        500,
    ),
}


def seconds(run: Callable[[], object]) -> float:
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def main() -> None:
    print("| Work | eigenstep, ms | Plain loop, ms | Ratio | First call, ms |")
    print("|---|--:|--:|--:|--:|")
    for name, work in WORK.items():
        ours, theirs = np.min([(seconds(work.ours), seconds(work.theirs)) for _ in range(5)], 0)
        first = float(subprocess.check_output([sys.executable, __file__, name]))
        print(
            f"| {name} | {1e3 * ours:,.1f} | {1e3 * theirs:,.1f} | {theirs / ours:.1f} |"
            f" {1e3 * first:,.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(seconds(WORK[sys.argv[1]].ours))
    else:
        main()
