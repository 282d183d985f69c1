import csv
from pathlib import Path

import pytest

from brmacro.data.files.reading import read_file
from brmacro.data.periods import frequency_name
from brmacro.errors import collect_notices

EXPORTS = Path(__file__).parents[4] / "shared" / "data" / "exports"
if not EXPORTS.is_dir():
    pytest.skip("../shared/data/exports is absent", allow_module_level=True)
EXPECTED = list(csv.DictReader((EXPORTS / "expected.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda row: row["file"])
def test_download_matches_its_known_reading(expected):
    with collect_notices():
        series = read_file(EXPORTS / expected["file"])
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
