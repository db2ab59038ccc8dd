"""Made-up counts, in each form that a fit reads."""

from pathlib import Path

import pandas as pd

COUNTS = [3, 6, 9, 7, 10, 14, 11, 15, 13]
ONE_SERIES = {"t": list(range(9)), "n": COUNTS}
TWO_SERIES = {
    "series": ["north"] * 9 + ["south"] * 4,
    "t": [*range(9), 0, 1.5, 4, 5],
    "n": [*COUNTS, 20, 16, 12, 13],
}
CELLS = {"t": [1, 1, 1, 3, 3, 3], "n": [1, 2, 4, 2, 4, 7], "count": [5, 8, 3, 4, 9, 2]}
DATED = {"Kdy": [f"2020-03-{1 + 2 * day:02}" for day in range(9)], "Počet": COUNTS}


def write_counts(folder=Path()):
    pd.DataFrame(TWO_SERIES).to_csv(folder / "counts.csv", index=False)
    pd.DataFrame(CELLS).to_csv(folder / "cells.csv", index=False)
    pd.DataFrame(DATED).to_csv(folder / "dated.csv", index=False, sep=";", encoding="cp1250")
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        pd.DataFrame(ONE_SERIES).to_excel(book, sheet_name="April", index=False)
        pd.DataFrame(TWO_SERIES).to_excel(book, sheet_name="May", index=False)
        pd.DataFrame({"mu1": [1, 2]}).to_excel(book, sheet_name="Rates", index=False)
