"""`read_file`, which is told nothing, beside `pandas.read_csv` given the right options."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import Case, cpu_seconds

from brmacro.data.files.reading import read_file

SERIES = 20
# How each file is written, which is also what pandas is told.
CONVENTIONS: dict[str, dict[str, Any]] = {
    "plain": {"sep": ",", "decimal": ".", "date_format": "%Y-%m-%d"},
    "Brazilian": {"sep": ";", "decimal": ",", "thousands": ".", "date_format": "%d/%m/%Y", "na_values": "-"},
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


def seconds(size=1, *, convention, is_peer=False):
    def read():
        if is_peer:
            return pd.read_csv(path, index_col="date", parse_dates=True, **CONVENTIONS[convention])
        return pd.DataFrame(read_file(path))

    with tempfile.TemporaryDirectory() as folder:
        expected = write(path := Path(folder, "series.csv"), 100_000 * size, convention)
        np.testing.assert_allclose(read(), expected, rtol=1e-12)
        return cpu_seconds(read, 5 if size == 1 else 3)


CASES = [
    Case(
        f"Reading 100,000 rows of 20 series, {name} CSV",
        partial(seconds, convention=name),
        {"pandas, told the format": partial(seconds, convention=name, is_peer=True)},
        "rows",
    )
    for name in CONVENTIONS
]
