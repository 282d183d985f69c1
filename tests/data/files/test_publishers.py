"""Small look-alikes, with invented numbers, of what each site serves."""

import json

import pytest

from brmacro.data.files.formats.json_tables import series_from_json
from brmacro.errors import BrmacroError

Q1, Q2 = "1º trimestre 2001", "2º trimestre 2001"
SIDRA_FOOT = 'Fonte: IBGE - Teste\n\nLegenda\nSímbolo;Significado\n"0";"Zero.\nEx: 400 kg"\n'


def test_sgs_site_in_each_language(read):
    assert read("Data;1 - Dólar - R$\n01/02/1994;1.234\n02/02/1994;-\nFonte;BCB\n".encode("cp1252")) == {
        "1 - Dólar - R$": {"1994-02-01": 1234}
    }
    assert "as SGS writes it" in read.notices
    assert read("Date;1 - Dollar\n01/1994;1.234\nSource;BCB\n") == {"1 - Dollar": {"1994-01": 1.234}}


def test_sgs_api_puts_the_day_first(read):
    expected = {"valor": {"1994-02": 1.234, "1994-03": 2.345}}
    text = '"data";"datafim";"valor"\n"01/02/1994";"01/03/1994";"1,234"\n"01/03/1994";"01/04/1994";"2,345"\n'
    assert read(text) == expected
    records = [{"data": f"01/0{m}/1994", "valor": v} for m, v in ((2, "1.234"), (3, "2.345"), (4, None))]
    assert read(json.dumps(records)) == expected


def test_ipeadata_site_writes_no_thousands_marks(read):
    assert read("\ufeffData;Taxa - (%) - AB12_CD12;\n1994.01;1,234;\n1994.02;;\n") == {
        "Taxa - (%) - AB12_CD12": {"1994-01": 1.234}
    }


def test_ipeadata_odata_by_territory(read):
    records = [
        {
            "SERCODIGO": "X",
            "VALDATA": f"{y}-01-01T00:00:00-02:00",
            "VALVALOR": v,
            "NIVNOME": "Estados",
            "TERCODIGO": t,
        }
        for y, t, v in ((1994, "33", 1), (1994, "35", 2), (1995, "33", 6.7e-15), (1995, "35", None))
    ]
    found = read(json.dumps({"@odata.context": "x", "value": records}))
    assert found == {"Estados 33": {"1994": 1, "1995": 6.7e-15}, "Estados 35": {"1994": 2}}


def test_sidra_wide_with_categories_under_the_dates(read):
    text = (
        "Tabela 1 - Teste\nVariável - Volume\nNível;Cód.;Brasil;Trimestre x Setor\n"
        f"Nível;Cód.;Brasil;{Q1};;{Q2};\nNível;Cód.;Brasil;Agro;Indústria;Agro;Indústria\n"
        f"BR;1;Brasil;1,234;-;...;4\n{SIDRA_FOOT}"
    )
    assert read(text) == {"Agro": {"2001Q1": 1.234}, "Indústria": {"2001Q1": 0, "2001Q2": 4}}
    assert "zero" in read.notices


def test_sidra_wide_with_categories_over_the_dates(read):
    text = (
        "Tabela 1 - Teste\nVariável - Volume\nUF;Setor x Ano\nUF;Agro;;Indústria;\nUF;2001;2002;2001;2002\n"
        f"Acre;1;2;3;X\nPará;5;6;7;B\n{SIDRA_FOOT}"
    )
    found = read(text)
    assert list(found) == ["Agro - Acre", "Agro - Pará", "Indústria - Acre", "Indústria - Pará"]
    assert found["Indústria - Pará"] == {"2001": 7}


def test_sidra_variables_in_blocks_or_sheets(read):
    def block(name, value):
        return [
            ["Tabela 1 - Teste"],
            [f"Variável - {name}"],
            ["Trimestre", "Brasil"],
            [Q1, value],
            ["Fonte: IBGE"],
        ]

    expected = {"Volume - Brasil": {"2001Q1": 1}, "Preço - Brasil": {"2001Q1": 2}}
    rows = block("Volume", 1) + block("Preço", 2)
    assert read("".join(";".join(map(str, row)) + "\n" for row in rows)) == expected
    assert read({"Tabela 1": rows[:5], "Tabela 2": rows[5:], "Notas": [["Notas"], ['1 - "Em 2001, 2']]}) == expected


@pytest.mark.parametrize(("label", "date"), [("Trimestre", "2001Q2"), ("Mês", "2001-02")])
def test_sidra_api_period_codes_follow_their_label(read, label, date):
    header = {"V": "Valor", "D1C": f"{label} (Código)", "D2C": "Setor (Código)", "D2N": "Setor"}
    rows = [{"V": v, "D1C": "200102", "D2C": c, "D2N": n} for v, c, n in (("1.234", "7", "a"), ("-", "8", "b"))]
    assert read(json.dumps([header, *rows])) == {"a": {date: 1.234}, "b": {date: 0}}
    assert "no values" in read.refusal(json.dumps([header]))


def test_ibge_aggregates(read):
    place = {"localidade": {"nome": "Brasil"}, "serie": {"200111": "1.234", "200112": "..."}}
    reply = [{"variavel": "IPCA", "resultados": [{"classificacoes": [], "series": [place]}]}]
    assert read(json.dumps(reply)) == {"IPCA - Brasil": {"2001-11": 1.234}}


def test_fred(read):
    expected = {"1994Q1": 1.234, "1994Q3": 2}
    assert read("observation_date,GDP\n1994-01-01,1.234\n1994-04-01,\n1994-07-01,2\n") == {"GDP": expected}
    rows = [("1994-01-01", "1.234"), ("1994-04-01", "."), ("1994-07-01", "2")]
    records = [{"realtime_start": "2024-03-05", "date": date, "value": value} for date, value in rows]
    assert read(json.dumps({"count": 3, "observations": records})) == {"value": expected}


@pytest.mark.parametrize("reply", [[], {"value": []}, {"erro": {"statusCode": 404}}, {"error": "x"}, None, 3])
def test_a_reply_without_records(reply):
    with pytest.raises(BrmacroError, match="sgs:1: the JSON holds no records"):
        series_from_json(reply, "sgs:1")
