"""Time of `read_file`, which is told nothing, as a ratio to `pandas.read_csv` given the right options.

Run `python benchmarks/reading.py`. Times are CPU seconds, the least of a few alternating runs.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brmacro.data.errors import collect_notices
from brmacro.data.files.reading import read_file

SERIES = 20
# How each file is written, which is also what pandas is told.
CONVENTIONS: dict[str, dict[str, Any]] = {
    "plain": {"sep": ",", "decimal": ".", "date_format": "%Y-%m-%d"},
    "brazilian": {"sep": ";", "decimal": ",", "thousands": ".", "date_format": "%d/%m/%Y", "na_values": "-"},
}


def write(path: Path, rows: int, convention: str) -> np.ndarray:
    random = np.random.default_rng(0)
    values = random.integers(-(10**8), 10**8, (rows, SERIES)) / 10**4
    values[random.random(values.shape) < 0.01] = np.nan
    days = np.datetime_as_string(np.datetime64("1700-01-01") + np.arange(rows))
    separator, marks = CONVENTIONS[convention]["sep"], str.maketrans(".,", ",.")
    with path.open("w", encoding="utf-8") as file:
        file.write(separator.join(["date", *(f"s{number}" for number in range(SERIES))]) + "\n")
        for day, row in zip(days, values):
            if convention == "plain":
                line = ",".join([day, *(f"{x:.4f}" for x in row.tolist())]).replace("nan", "")
            else:
                numbers = ";".join(f"{x:,.4f}" for x in row.tolist()).translate(marks).replace("nan", "-")
                line = f"{day[8:]}/{day[5:7]}/{day[:4]};{numbers}"
            file.write(line + "\n")
    return values


def timed(task: Callable[[], pd.DataFrame], expected: np.ndarray) -> float:
    start = time.process_time()
    table = task()
    seconds = time.process_time() - start
    np.testing.assert_allclose(table.to_numpy(), expected, rtol=1e-12)
    return seconds


def measure(path: Path, rows: int, convention: str, repeats: int) -> tuple[float, float]:
    expected = write(path, rows, convention)

    def ours() -> pd.DataFrame:
        with collect_notices():
            return pd.DataFrame(read_file(path))

    def peer() -> pd.DataFrame:
        return pd.read_csv(path, index_col="date", parse_dates=True, **CONVENTIONS[convention])

    runs = [(timed(ours, expected), timed(peer, expected)) for _ in range(repeats)]
    return min(run[0] for run in runs), min(run[1] for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{'file':<10}{'rows':>11}{'brmacro s':>11}{'pandas s':>10}{'ratio':>7}{'µs a row':>10}")
    with tempfile.TemporaryDirectory() as folder:
        for convention in CONVENTIONS:
            for rows in arguments.rows:
                ours, peer = measure(Path(folder) / "series.csv", rows, convention, arguments.repeats)
                times = f"{ours:>11.2f}{peer:>10.2f}{ours / peer:>7.1f}{1e6 * ours / rows:>10.1f}"
                print(f"{convention:<10}{rows:>11,}{times}", flush=True)


if __name__ == "__main__":
    main()
