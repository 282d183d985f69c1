import json
import random
import shutil

import numpy as np
import pandas as pd
import pytest
from fake_services import NEEDS_RANGE, NO_DATA, PAGE, ipeadata_document, made_up, sgs_records, sidra_rows
from numpy.testing import assert_array_equal

from brmacro.data import BrmacroError
from brmacro.data.services.download import download
from brmacro.errors import collect_notices

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
MONTHS = pd.date_range("2024-11", periods=3, freq="MS")
GDP = "sidra:t/1621/v/584/c11255/90707"


def fetched(source, **options):
    with collect_notices() as notices:
        (series,) = download(source, **options).values()
    return series, " ".join(notice.en for notice in notices)


@pytest.mark.parametrize(
    ("source", "spacing", "freq"),
    [
        ("sgs:433", "MS", "M"),
        ("ipca", "MS", "M"),
        ("SGS:22109", "QS", "Q"),
        ("ipeadata:bm12_tjover12", "MS", "M"),
        (GDP, "QS", "Q"),
        ("sidra:1621/c11255/90707/v/584", "QS", "Q"),
    ],
)
def test_each_service_gives_the_numbers_served(server, source, spacing, freq):
    days = pd.date_range("2005", "2024-12-31", freq=spacing)
    series, told = fetched(source)
    assert (series.name, told, len(server.requests)) == (source, "", 1)
    assert series.to_dict() == {day.to_period(freq): made_up(day) for day in days}


@pytest.mark.parametrize("refusal", [[], [(200, NEEDS_RANGE)]])
def test_a_long_daily_series_is_split_and_comes_whole(server, refusal):
    server.script = list(refusal)
    series, _ = fetched("sgs:1")
    days = pd.bdate_range("2005", "2024-12-31")
    assert series.dropna().to_dict() == {day.to_period("D"): made_up(day) for day in days}


def test_a_record_sent_with_two_ranges_counts_once(server):
    days = pd.bdate_range("2019-12-26", "2020-01-06")
    server.script = [(406, NEEDS_RANGE), (200, sgs_records(days[:4])), (200, sgs_records(days[3:]))]
    assert fetched("sgs:1", first_year=2010)[0].count() == len(days)


def test_a_page_for_a_good_code_is_cleared_by_a_retry(server):
    server.script = [(200, PAGE)]
    assert len(fetched("sgs:433")[0]) == 240


def test_the_month_under_way_in_brasilia_is_dropped(server, set_clock):
    set_clock("2025-02-01T02:00")
    server.script = [(200, sgs_records(MONTHS)), (200, ipeadata_document("X", dict.fromkeys(MONTHS, 1)))]
    for source in ("sgs:4390", "ipeadata:X"):
        series, told = fetched(source)
        assert str(series.index[-1]) == "2024-12" and "not yet over when downloaded: 2025-01" in told


def test_future_days_are_dropped_but_a_target_set_in_advance_is_kept(server):
    years = pd.date_range("2024", periods=3, freq="YS")
    server.script = [(200, sgs_records(pd.date_range("2025-01-13", periods=9))), (200, sgs_records(years))]
    assert str(fetched("sgs:432")[0].index[-1]) == "2025-01-15"
    assert str(fetched("inflation_target")[0].index[-1]) == "2026"


def test_nulls_and_closing_dates_in_the_sgs(server):
    values = {"01/09/2024": "1.125", "01/10/2024": None, "01/11/2024": "", "01/12/2024": "-9999"}
    server.script = [(200, [{"data": day, "datafim": f"28{day[2:]}", "valor": v} for day, v in values.items()])]
    assert_array_equal(fetched("sgs:7")[0], [1.125, np.nan, np.nan, -9999])


def test_a_retired_series_in_an_old_currency_is_pointed_out(server):
    server.script = [(200, sgs_records(pd.date_range("1994-05", periods=4, freq="MS")))]
    _, told = fetched("sgs:1827")
    assert "stops at 1994-08" in told and "to_reais" in told


def test_tiny_amounts_keep_their_digits(server):
    values = dict(zip(pd.date_range("1953", periods=3, freq="MS"), [6.68363636363636e-15, None, 1.0]))
    server.script = [(200, ipeadata_document("BM12_M1N12", values))]
    series, told = fetched("m1_ipeadata")
    assert_array_equal(series, [6.68363636363636e-15, np.nan, 1])
    assert "daily average" in told


def test_an_unverified_code_says_so(server):
    server.script = [(200, ipeadata_document("DIESP12_GIRO12", dict.fromkeys(MONTHS, 1)))]
    assert "unverified" in fetched("working_capital")[1]


@pytest.mark.parametrize(("label", "first"), [("Trimestre", "2006Q1"), ("Mês", "2006-01")])
def test_sidra_periods_and_marks(server, label, first):
    marks = {("90707", f"20060{number}"): mark for number, mark in enumerate(["1.5", "-", "X", "2"], 1)}
    server.script = [(200, sidra_rows(marks, label))]
    series, _ = fetched("sidra:t/1")
    assert str(series.index[0]) == first
    assert_array_equal(series, [1.5, 0, np.nan, 2])


@pytest.mark.parametrize(
    ("source", "file"),
    [
        ("sgs:433", "sgs_api_ipca.json"),
        ("ipeadata:BM12_TJOVER12", "ipeadata_odata_selic_excerpt.json"),
        ("sidra:t/1620", "sidra_api_1620_gdp.json"),
    ],
)
def test_recorded_replies(server, shared, set_clock, source, file):
    set_clock("2026-12-01T12:00")
    exports = shared / "data" / "exports"
    expected = pd.read_csv(exports / "expected.csv", index_col="file").loc[file]
    server.script = [(200, (exports / file).read_bytes())]
    series = next(iter(download(source).values()))
    assert [str(date) for date in series.index[[0, -1]]] == [expected["first_date"], expected["last_date"]]
    assert series.iloc[[0, -1]].tolist() == [expected["first_value"], expected["last_value"]]


def test_several_sidra_categories_are_named_apart(server):
    gdp, consumption = download(f"{GDP},93404")
    assert "PIB" in gdp and "famílias" in consumption


@pytest.mark.parametrize(
    ("source", "reply", "attempts", "message"),
    [
        ("sgs:99", (200, PAGE), 4, "Either the code does not exist or the service is failing"),
        ("sgs:433", (404, NO_DATA), 1, "no values"),
        ("sgs:433", (200, []), 1, "no values"),
        ("sgs:433", (404, "<html>"), 1, "status 404 and a web page"),
        ("sgs:433", (406, NEEDS_RANGE), 2, "refused the range"),
        ("sgs:433", (200, '[{"data":"01/01/2020","val'), 4, "not a whole table"),
        ("sgs:433", (200, "[" * 100_000), 4, "not a whole table"),
        ("ipeadata:X", (200, {"value": []}), 1, "probably wrong"),
        ("ipeadata:X", (200, ipeadata_document("Y", dict.fromkeys(MONTHS, 1))), 1, "another series"),
        ("ipeadata:X", (200, ipeadata_document("X", dict.fromkeys(MONTHS))), 1, "no (value|number)"),
        (GDP, (200, sidra_rows({})), 1, "does not cover those periods"),
        (GDP, (400, "Tabela inválida\x1b[2J".encode("cp1252")), 1, r"Tabela inválida \[2J"),
        (GDP, (400, "Quantidade de valores excedeu o limite: 50000"), 1, "at most 50,000"),
        (GDP, (404, "<html>"), 1, "Check the table"),
        (GDP, (403, "<html>Just a moment"), 1, "Download the table.*twin in the SGS is sgs:22109"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_odd_replies_are_explained(server, source, reply, attempts, message):
    server.script = [reply] * 4
    with pytest.raises(BrmacroError, match=f"Cannot get {source}.*{message}"):
        download(source)
    assert len(server.requests) == attempts


@pytest.mark.parametrize(
    "source",
    ["sgs:", "sgs:4/../5", "ipeadata:A')", "sidra:v/1", "sidra:t/1/v", "sidra:t/1/z/n", "sidra:t/.."],
)
def test_a_malformed_code_is_never_sent(server, source):
    with pytest.raises(BrmacroError, match="Write it like"):
        download(source)
    assert not server.requests


ODDITIES = [None, "", "x", "\x1b[2J", "\ud800", "1e999", float("nan"), 10**400, True, [], {}, "31/02/2024"]
SOUND = {
    "sgs:433": sgs_records(MONTHS),
    "ipeadata:X": ipeadata_document("X", dict.fromkeys(MONTHS, 1.5)),
    "sidra:t/1": sidra_rows({(c, date): "1" for c in ("90707", "93404") for date in ("202401", "202402")}),
}


def survives_damage(server, seed):
    """Whether a damaged reply still gives series. Any failure but a BrmacroError escapes."""
    rng = random.Random(seed)
    source = rng.choice(list(SOUND))
    document = json.loads(json.dumps(SOUND[source]))
    records = document["value"] if isinstance(document, dict) else document
    for record in rng.choices(records, k=rng.randint(1, 2)):
        key = rng.choice(list(record))
        if rng.random() < 0.2:
            del record[key]
        else:
            record[key] = rng.choice([*ODDITIES, "01/01/0001", "9999-12-31"])
    if rng.random() < 0.2:
        records[rng.randrange(len(records))] = rng.choice([*ODDITIES, records[0]])
    server.script = [(200, document)] * 4
    shutil.rmtree(server.environment["BRMACRO_CACHE"], ignore_errors=True)
    try:
        series = download(source)
    except BrmacroError as error:
        assert str(error).isprintable()
        return False
    for name, x in series.items():
        assert name.isprintable() and set(x.dropna()) <= {1, 1.5, *map(made_up, MONTHS)}
    return True


def test_a_damaged_reply_gives_true_values_or_an_explanation(server):
    assert 5 < sum(survives_damage(server, seed) for seed in range(60)) < 55
