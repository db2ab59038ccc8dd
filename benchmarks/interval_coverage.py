"""How often the 95% profile intervals hold the truth, on simulated counts."""

import timing  # noqa: F401  # isort: skip

import sys

import numpy as np

import eigenstep as es

CASES = {
    "immigration and death, 40 steps": (
        es.rates("a", "nu*n", {"a": 2, "nu": 0.2}),
        range(41),
        10,
        1,
    ),
    "linear, 4 series of 8 steps": (
        es.rates("a*n", "nu*n", {"a": 0.4, "nu": 0.3}),
        range(9),
        12,
        4,
    ),
}

if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 150
    print("| Data | Fits | Refused | Covered |\n|---|--:|--:|---|")
    for name, (model, times, start, paths) in CASES.items():
        covered, truth = [], model.parameters
        for seed in range(replicates):
            try:
                data = es.simulate(model, times, start, paths, seed)
                intervals = es.fit(model, data, list(truth)).intervals()
            except es.AccuracyError:
                continue
            covered.append([low <= truth[key] <= high for key, (low, high) in intervals.items()])
        shares = (
            f"{key} {share:.1%}" for key, share in zip(truth, np.mean(covered, 0), strict=True)
        )
        print(
            f"| {name} | {replicates} | {replicates - len(covered)} | {', '.join(shares)} |",
            flush=True,
        )
