import pytest

AB = {"a": {"1994-12": 1.5, "1995-01": 2.5}, "b": {"1994-12": 30, "1995-01": 40}}

LAYOUTS = {
    "titles and notes": "Preços\nAtualizado em;05/03/2024\n\n"
    "Data;a;b\ndez/94;1,5;30\njan/95;2,5;40\n\nFonte: x\n1/ Nota",
    "date in the title": "05/03/2024\nData;a;b\ndez/94;1,5;30\njan/95;2,5;40\n",
    "date under the table": "date,a,b\n1994-12,1.5,30\n1995-01,2.5,40\n\n2024-03-05 10:00\n",
    "dates over the header": "Início;01/12/1994\nFim;31/01/1995\n\nData;a;b\ndez/94;1,5;30\njan/95;2,5;40\n",
    "settings under the names": "sasdate,a,b\nTransform:,5,2\n1994-12,1.5,30\n1995-01,2.5,40\n",
    "remark between rows": "Data;a;b\ndez/94;1,5;30\n;daqui em diante em R$;\njan/95;2,5;40\n",
    "across with a total": "Série;dez/94;jan/95;Total\na;1,5;2,5;4\nb;30;40;70\n",
    "comments": "# made on 2024-03-05, by hand\ndate,a,b\n1994-12,1.5,30\n1995-01,2.5,40\n",
    "empty rows and columns": ";;;;\n;Data;a;;b;\n;;;;\n;dez/94;1,5;;30;\n\n;jan/95;2,5;;40;\n;;;;\n",
    "newest first": "date,a,b\n1995-01,2.5,40\n1994-12,1.5,30\n",
    "dates last": "a,b,date\n1.5,30,1994-12\n2.5,40,1995-01\n",
    "units under the names": "Data;a;b\n;%;R$\ndez/94;1,5;30\njan/95;2,5;40\n",
    "codes under the names": "Data;a;b\nCódigo;433;189\ndez/94;1,5;30\njan/95;2,5;40\n",
    "unknown date header": "quando;a;b\n199412;1,5;30\n199501;2,5;40\n",
    "no date header": ";a;b\ndez/94;1,5;30\njan/95;2,5;40\n",
    "totals": "Data;a;b\ndez/94;1,5;30\njan/95;2,5;40\nTotal;4;70\n",
    "repeated header": "date,a,b\n1994-12,1.5,30\ndate,a,b\n1995-01,2.5,40\n",
    "remarks": "date,a,obs,b\n1994-12,1.5,,30\n1995-01,2.5,revisado,40\n",
    "release dates": "date,a,b,released\n1994-12,1.5,30,1995-01-10\n1995-01,2.5,40,1995-02-09\n",
    "pandas index": ",date,a,b\n0,1994-12,1.5,30\n1,1995-01,2.5,40\n",
    "R row numbers": '"date" "a" "b"\n"1" "1994-12" 1.5 30\n"2" "1995-01" 2.5 40\n',
    "R row names": '"a";"b"\n"1994-12";1,5;30\n"1995-01";2,5;40\n',
    "declared separator": "sep=|\ndate|a|b\n1994-12|1,5|30\n1995-01|2,5|40\n",
    "spaces": "date      a    b\n1994-12  1,5   30\n1995-01  2,5   40\n",
    "spaces after commas": '"date", "a", "b"\n"1994-12", "1.5", 30\n"1995-01", "2.5", 40\n',
    "whole lines quoted": '"date,a,b"\n"1994-12,1.5,30"\n"1995-01,2.5,40"\n',
    "old Mac line ends": "date,a,b\r1994-12,1.5,30\r1995-01,2.5,40\r",
    "year and month": "Ano;Mês;a;b\n1994;12;1,5;30\n1995;1;2,5;40\n",
    "month name and year": "mes;ano;a;b\ndezembro;1994;1,5;30\njaneiro;1995;2,5;40\n",
    "year, month and day": "year,month,day,a,b\n1994,12,1,1.5,30\n1995,1,1,2.5,40\n",
    "year headings": "Ano;Mês;a;b\n1994;;;\n;Dez;1,5;30\n1995;;;\n;Jan;2,5;40\n",
    "parts beside the date": "Ano;Mês;Data;a;b\n1994;12;dez/94;1,5;30\n1995;1;jan/95;2,5;40\n",
    "across": "Título\nSérie;dez/94;jan/95\na;1,5;2,5\nb;30;40\nFonte: x\n",
    "across with units": "Série;Unidade;dez/94;jan/95\na;%;1,5;2,5\nb;R$;30;40\n",
    "across in parts": ";1994;1995\n;dez;jan\na;1,5;2,5\nb;30;40\n",
    "long": "date,series,value\n1994-12,a,1.5\n1994-12,b,30\n1995-01,a,2.5\n1995-01,b,40\n",
    "long with codes and units": "cod;nome;unidade;data;valor\n"
    "1;a;%;dez/94;1,5\n1;a;%;jan/95;2,5\n2;b;R$;dez/94;30\n2;b;R$;jan/95;40\n",
    "long with merged dates": "Data;Grupo;Valor\ndez/94;a;1,5\n;b;30\njan/95;a;2,5\n;b;40\n",
    "long in parts": "ano;mes;serie;valor\n1994;12;a;1,5\n1994;12;b;30\n1995;1;a;2,5\n1995;1;b;40\n",
    "side by side": "Data;a;;Data;b\ndez/94;1,5;;jan/95;40\njan/95;2,5;;dez/94;30\n",
    "stacked": "Data;a\ndez/94;1,5\njan/95;2,5\n\nOutra\nData;b\ndez/94;30\njan/95;40\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_the_same_series(read, layout):
    found = read(LAYOUTS[layout])
    assert found == AB
    assert list(found) == ["a", "b"]


def test_what_is_skipped_is_said(read):
    read(LAYOUTS["totals"])
    assert "4 ('Total')" in read.notices
    read(LAYOUTS["remarks"])
    assert "'obs'" in read.notices


def test_series_that_resemble_dates_or_labels_stay_series(read):
    text = "Data;Item 1;Time deposits;b\n1994-01;1;19940;3\n1994-02;1;19950;4\n1994-03;1;19970;5\n"
    assert {name: values["1994-03"] for name, values in read(text).items()} == {
        "Item 1": 1,
        "Time deposits": 19970,
        "b": 5,
    }


def test_labelled_series_that_do_not_overlap_are_not_spliced(read):
    assert read("date,country,value\n2001,BR,1\n2002,AR,2\n") == {"BR": {"2001": 1}, "AR": {"2002": 2}}


def test_a_cut_inside_the_last_number_is_noticed(read):
    text = "date,a\n" + "\n".join(f"{year},12.25" for year in range(1990, 2020))
    read(text)
    assert not read.notices
    read(text[:-1])
    assert "truncated" in read.notices


def test_no_header(read):
    assert read("1994.12;1,5;30\n1995.01;2,5;40\n") == {"series_1": AB["a"], "series_2": AB["b"]}
    assert "No header" in read.notices


def test_codes_as_names(read):
    assert list(read("Data;1827;1828\ndez/94;1,5;30\njan/95;2,5;40\n")) == ["1827", "1828"]
    long = "date,code,value\n1994-12,433,1.5\n1994-12,189,30\n1995-01,433,2.5\n1995-01,189,40\n"
    assert read(long) == {"433": AB["a"], "189": AB["b"]}
    assert read("date,series,value\n1994-12,433,1.5\n1995-01,433,2.5\n") == {"433": AB["a"]}


def test_merged_header_cells(read):
    names = list(read(";IPCA;;INPC;\nData;mês;ano;mês;ano\n1994-12;1;2;3;4\n"))
    assert names == ["IPCA - mês", "IPCA - ano", "INPC - mês", "INPC - ano"]


def test_years_across(read):
    text = "Country Name,Country Code,1994,1995,1996\nBrazil,BRA,2010,2050,\nChile,CHL,1.5,,3\n"
    assert read(text) == {"Brazil": {"1994": 2010, "1995": 2050}, "Chile": {"1994": 1.5, "1996": 3}}


def test_calendar_of_years_by_months(read):
    months = ["Jan", "Fev", "Mar", "Abr", "Mai", "Jun", "Jul", "Ago", "Set", "Out", "Nov", "Dez"]
    rows = [["Ano", *months, "Acumulado"], ["1994", *map(str, range(1, 14))], ["1995", "13", *[""] * 12]]
    expected = {f"1994-{month:02}": month for month in range(1, 13)} | {"1995-01": 13}
    rows.append(["1996", *[""] * 13])
    for cells in (rows, zip(*rows)):
        assert read("".join(";".join(row) + "\n" for row in cells)) == {"value": expected}


def test_mixed_frequencies(read):
    expected = {"pib": {"1994": 5, "1995": 6}, "a": AB["a"]}
    assert read("Ano;pib;;Data;a\n1994;5;;dez/94;1,5\n1995;6;;jan/95;2,5\n") == expected
    assert read("series,date,value\npib,1994,5\npib,1995,6\na,1994-12,1.5\na,1995-01,2.5\n") == expected


def test_empty_rows_and_series_are_kept_and_holes_filled(read):
    series = read.series("date,a,b\n1994-01,,\n1994-02,1,\n1994-04,2,\n1994-05,,\n")
    assert [len(values) for values in series.values()] == [5, 5]
    assert not read.notices


def test_short_rows_are_padded_and_reported(read):
    assert read("date,a,b\n1994-12,1.5\n1995-01,2.5,40\n")["b"] == {"1995-01": 40}
    assert "shorter" in read.notices


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,a,a\n1994-12,1,2\n", "more than one series is called 'a'"),
        ("date,a\n1994-12,1,5\n1995-01,2,5\n", "row 2, column C: '5' has no name"),
        ("date;a\n1994-11;1\n1994-12;;1\n1995-01;2\n", "row 3, column C"),
        ("date,a,obs\n1994-01,1,x1\n1994-02,2,final\n1994-02,3,revised\n", "more than once: 1994-02"),
        ("date,series,value\n1994-01,a,1\n1994-01,b,2\n1994-01,a,3\n", "more than once: 1994-01"),
        ("a,b\n1.5,2\n2.5,3\n", "no dates"),
        ("a,b\n1994.37,2\n2010.52,3\n1875.11,4\n", "no dates"),
        ("date\n1994-01\n1994-02\n", "no series"),
        ("date,a\n1994-01,high\n1994-02,low\n", "row 2, column B: 'high' is not a number"),
    ],
)
def test_faulty_tables_are_named(read, text, message):
    assert message in read.refusal(text)
