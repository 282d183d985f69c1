import json

import pandas as pd
import pytest
from fake_services import made_up, patched_in

from brmacro.data import BrmacroError, load_series
from brmacro.data.services.codes import parse_code

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
DAY = pd.Timestamp("2024-12-30")


@pytest.fixture
def server(monkeypatch):
    with patched_in(monkeypatch) as running:
        yield running


@pytest.mark.parametrize(
    ("code", "added"),
    [
        ("focus:ipca", 0),
        ("focus:IPCA/12m/unsmoothed/5days", 11),
        ("focus:IPCA/monthly/+2", 2),
        ("focus:IPCA/monthly/2025-01", 1),
        ("focus:IPCA/annual/+1", 1),
        ("focus:IPCA/annual/2024/5days", 10),
    ],
)
def test_each_code_picks_its_rows_from_every_page(server, code, added):
    series = load_series(code)[code]
    assert series[str(DAY.date())] == pytest.approx(made_up(DAY) + added)
    assert series.count() == len(pd.bdate_range(series.index[0].start_time, "2024-12-31"))


def test_a_table_has_a_series_for_each_period_and_is_cached(server):
    table, count = load_series("focus:IPCA/annual"), len(server.requests)
    assert list(table) == [f"focus:IPCA/annual - {year}" for year in (2023, 2024, 2025)] and count == 4
    assert load_series("FOCUS: ipca/Annual/median").to_numpy() == pytest.approx(table.to_numpy(), nan_ok=True)
    assert len(server.requests) == count


def test_names_get_the_services_accents():
    assert parse_code("focus:cambio/annual") == parse_code("focus:Câmbio/annual/median")


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("focus:IPCA15/12m", "no rows for the indicator 'IPCA15'"),
        ("focus:IPCA/monthly/+9", "no forecast that far ahead"),
        ("focus:Selic", "an indicator, and then one of"),
        ("focus:IPCA' or 1 eq 1/12m", "an indicator, and then one of"),
        ("focus:IPCA/12m/2025", "may have one period"),
    ],
)
def test_what_gives_nothing_says_why(server, code, message):
    with pytest.raises(BrmacroError, match=message):
        load_series(code)


def test_a_service_that_ignores_paging_is_caught_and_a_passing_fault_is_not(server):
    page = 200, {"value": [{"Data": "2024-01-02", "Mediana": 4.0}]}
    server.script += [page, page]
    with pytest.raises(BrmacroError, match="same page twice"):
        load_series("focus:IPCA/12m")
    server.script += [(500, "<html>Erro</html>")]
    assert load_series("focus:IPCA/12m").count().item() == 522


@pytest.mark.parametrize("as_json", [False, True])
@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("DataReferencia", ["2024", "2025"]),
        ("DataReferencia", ["03/2024", "04/2024"]),
        ("Reuniao", ["R1/2024", "R2/2024"]),
        ("Suavizada", ["S", "N"]),
    ],
)
def test_saved_rows_give_a_series_for_each_key(tmp_path, key, values, as_json):
    days = ["2024-01-02", "2024-01-03", "2024-01-04"]
    keys = [(day, value, base) for day in days for value in values for base in (0, 1)]
    rows = [
        {"Indicador": "IPCA", "Data": day, key: value, "Mediana": place + 0.5, "baseCalculo": base}
        for place, (day, value, base) in enumerate(keys)
    ]
    text = json.dumps({"value": rows}) if as_json else pd.DataFrame(rows).to_csv()
    (tmp_path / "focus").write_text(text, encoding="utf-8")
    table = load_series(tmp_path / "focus")
    assert table.to_numpy().ravel().tolist() == [place + 0.5 for place in range(12)]
    assert list(map(str, table.index)) == days and "5 days" in table.columns[1]
