import pandas as pd
import pytest
from fake_services import ipeadata_document, patched_in

from brmacro.data import BrmacroError, Notice, load_series
from brmacro.data.services.codes import parse_code


@pytest.mark.parametrize(
    "text", ["t/1737/n1/all/v/2266/f/a/h/y", "https://apisidra.ibge.gov.br/values/t/1737/v/2266?formato=json"]
)
def test_sidra_takes_a_query_as_other_tools_write_it(text):
    assert parse_code(f"sidra:{text}") == parse_code("sidra:t/1737/v/2266")


def test_a_rejection_is_not_blamed_on_the_table_and_the_twin_is_called_a_rate(monkeypatch):
    with (
        patched_in(monkeypatch) as server,
        pytest.raises(BrmacroError, match=r"refuses scripts.*sgs:433.*rate_to_index"),
    ):
        server.script += [(200, "<html>The requested URL was rejected.</html>")]
        load_series("ipca_index")


def test_half_years_are_named(monkeypatch):
    with patched_in(monkeypatch) as server, pytest.warns(Notice) as notices:
        server.script += [
            (200, ipeadata_document("X2", dict.fromkeys(pd.date_range("2020", periods=6, freq="6MS"), 1.5)))
        ]
        load_series("ipeadata:X2")
    assert any("half a year apart" in str(notice.message) for notice in notices)


def test_an_ipeadata_code_is_sent_as_typed_and_its_territories_are_named(monkeypatch):
    document = ipeadata_document("GiniPnad", {pd.Timestamp(year, 1, 1): 0.5 for year in range(2020, 2024)})
    places = [("Brasil", "0"), ("Estados", "35")]
    document["value"] = [row | {"NIVNOME": a, "TERCODIGO": b} for a, b in places for row in document["value"]]
    with patched_in(monkeypatch) as server:
        server.script += [(200, document)]
        assert list(load_series("ipeadata:GiniPnad")) == [f"ipeadata:GiniPnad - {a} {b}" for a, b in places]
        assert "'GiniPnad'" in str(server.requests[0])


def test_the_tr_keeps_the_span_of_a_month(monkeypatch):
    spans = [("28/02", "28/03", "0.1"), ("01/03", "29/03", "0.2"), ("01/03", "01/04", "0.3"), ("02/03", "02/04", "0.4")]
    with patched_in(monkeypatch) as server, pytest.warns(Notice):
        server.script += [(200, [{"data": f"{a}/2023", "dataFim": f"{b}/2023", "valor": x} for a, b, x in spans])]
        assert load_series("sgs:226")["sgs:226"].tolist() == [0.1, 0.3, 0.4]
