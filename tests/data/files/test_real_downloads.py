import csv
from pathlib import Path

import pandas as pd
import pytest

from brmacro.data.files.reading import read_file
from brmacro.data.periods import frequency_name
from brmacro.errors import collect_notices

EXPORTS = Path(__file__).parents[4] / "shared" / "data" / "exports"
CASES = Path(__file__).parent / "cases"  # made-up numbers, in the layouts of real files


def readings(folder):
    if not folder.is_dir():
        return [pytest.param(folder, {}, marks=pytest.mark.skip(reason="../shared/data/exports is absent"))]
    rows = csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines())
    return [pytest.param(folder, row, id=row["file"]) for row in rows]


@pytest.mark.parametrize(
    "dates",
    [
        [f"{day:%Y-%m-%d} 23:59:59" for day in pd.date_range("2020-01", periods=6, freq="ME")],
        [f"{day:%Y-%m-%d} 18:00:00" for day in pd.bdate_range("2020-01-31", periods=20)],
        [f"{year}-01-02" for year in range(2015, 2021)],
    ],
    ids=["the last second", "closing prices", "a day each year"],
)
def test_dates_that_only_resemble_a_slip_stay(tmp_path, dates):
    pd.DataFrame({"date": dates, "x": 1.5}).to_csv(tmp_path / "x.csv", index=False)
    with collect_notices():
        index = read_file(tmp_path / "x.csv")["x"].dropna().index
    assert index.equals(pd.to_datetime(dates).to_period(index.freq))


@pytest.mark.parametrize(
    "write", [lambda day: day.ordinal, lambda day: f"{day - 1} 21:00:00"], ids=["R's count", "eves"]
)
def test_trading_days_from_r(tmp_path, write):
    days = pd.bdate_range("2020-01-06", periods=20).to_period("D")
    pd.DataFrame({"date": map(write, days), "x": 1.5}).to_csv(tmp_path / "x.csv", index=False)
    with collect_notices() as notices:
        assert read_file(tmp_path / "x.csv")["x"].dropna().index.equals(days)
    assert len(notices) == 1


@pytest.mark.parametrize(("folder", "expected"), [*readings(EXPORTS), *readings(CASES)])
def test_download_matches_its_known_reading(folder, expected):
    with collect_notices():
        series = read_file(folder / expected["file"])
    first = next(iter(series.values()))
    if expected["frequency"] == "daily":
        first = first[first.index.day_of_week < 5]
    known = first.dropna()
    found = {
        "frequency": frequency_name(first.index),
        "first_date": first.index[0],
        "last_date": first.index[-1],
        "n_series": len(series),
        "n_rows": len(first),
        "first_value_date": known.index[0],
        "last_value_date": known.index[-1],
        "n_missing_first_series": first.isna().sum(),
    }
    assert {key: str(value) for key, value in found.items()} == {key: expected[key] for key in found}
    assert [known.iloc[0], known.iloc[-1]] == [float(expected["first_value"]), float(expected["last_value"])]
