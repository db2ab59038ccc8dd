"""The long-time functions and the moments of seeded random processes, against an oracle.

Usage: long_time_errors.py [CASES]
"""

import os
import sys
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

import multiprocessing

from random_processes import long_time_errors, moment_errors

PROMISE = 1e-9


def errors_of(seed: int) -> dict[str, float | None]:
    return long_time_errors(seed) | moment_errors(seed)


def main() -> None:
    with multiprocessing.Pool() as pool:
        cases = pool.map(errors_of, range(int(sys.argv[1]) if sys.argv[1:] else 3000), 10)
    print("| Function | Cases | Refused | Past 1e-9 | Largest error |\n|---|--:|--:|--:|--:|")
    for name in sorted({name for case in cases for name in case}):
        asked = {seed: case[name] for seed, case in enumerate(cases) if name in case}
        given = {seed: error for seed, error in asked.items() if error is not None}
        wrong = [seed for seed, error in given.items() if not error <= PROMISE]
        refused = sorted(asked.keys() - given.keys())
        print(
            f"| `{name}` | {len(asked)} | {len(refused)} | {len(wrong)} |"
            f" {max(given.values()):.0e} |"
        )
        if wrong or refused:
            print(f"{name}: wrong at seeds {wrong}, refused at {refused}", file=sys.stderr)


if __name__ == "__main__":
    main()
