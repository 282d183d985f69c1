import datetime
import gzip
import io
import sys
import venv
import zipfile

import openpyxl
import pandas as pd
import pytest

from brmacro.data.files import grid
from brmacro.data.files.formats import decoding
from brmacro.data.files.formats.decoding import MOST_BYTES, read_text
from brmacro.data.files.options import ReadOptions
from brmacro.data.files.reading import read_file
from brmacro.errors import BrmacroError

CSV = "date,preço,b\n1994-12,1.234,30\n1995-01,2.5,40\n"
EXPECTED = {"preço": {"1994-12": 1.234, "1995-01": 2.5}, "b": {"1994-12": 30, "1995-01": 40}}
ROWS = [["Data", "preço", "b"], [datetime.date(1994, 12, 1), 1.234, 30], [datetime.date(1995, 1, 1), 2.5, 40]]
FRAME = pd.DataFrame({"preço": [1.234, 2.5], "b": [30, 40]}, pd.to_datetime(["1994-12-01", "1995-01-01"]))


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        if isinstance(value, datetime.date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="A">{body}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{table}</office:spreadsheet>",
        }
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read(CSV.replace("\n", "\r\n").encode(encoding)) == EXPECTED
    assert read_text(read.path) == CSV if encoding != "cp1252" else "Windows-1252" in read.notices


def test_encoding_option(read):
    assert read(CSV.encode("cp850"), encoding="cp850") == EXPECTED
    assert "row 1: the text is not valid utf-8" in read.refusal(CSV.encode("cp850"), encoding="utf-8")


def test_workbooks_and_archives(read):
    assert read({"A": ROWS}) == EXPECTED
    assert not read.notices
    assert read(ods(ROWS)) == EXPECTED
    assert read({"A": [[line] for line in CSV.splitlines()]}) == EXPECTED
    assert read(gzip.compress(CSV.encode())) == EXPECTED
    assert read(zipped({"README.txt": "x", "data.csv": CSV})) == EXPECTED


def test_choice_of_sheet(read):
    other = [["Ano", "c"], [1994, 1], [1995, 2], [1996, 3]]
    book = read.workbook({"Capa": [["Atualizado em", datetime.date(2024, 3, 5), 2]], "Anual": other, "Mês": ROWS})
    assert list(read(book)) == ["c"]
    assert "'Mês'" in read.notices and "--sheet" in read.notices
    assert read(book, sheet="mês") == read(book, sheet="3") == EXPECTED
    assert "Did you mean 'Anual'" in read.refusal(book, sheet="Anul")


def test_a_fault_in_a_sheet_names_its_cell(read):
    rows = [[], [None, "Ano", "c"], [None, 1994, 1], [None, 1995, "dois"]]
    assert "sheet 'B', row 4, column C: 'dois'" in read.refusal({"A": [], "B": rows})


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_json_from_pandas(read, orient):
    frame = FRAME.reset_index(names="date") if orient == "records" else FRAME
    assert read(frame.to_json(orient=orient, date_format="iso")) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        '{"date": ["1994-12", "1995-01"], "preço": [1.234, 2.5], "b": [30, 40]}',
        '{"date": "1994-12", "preço": 1.234, "b": 30}\n{"b": 40, "date": "1995-01", "preço": 2.5}\n',
        '[["date", "preço", "b"], [786240000000, 1.234, 30], [788918400000, 2.5, 40]]',
        '{"preço": [{"date": "1994-12", "value": 1.234}, {"date": "1995-01", "value": 2.5}],'
        ' "b": [{"date": "1994-12", "value": 30}, {"date": "1995-01", "value": 40}]}',
        "<table><tr><th>Data<th>pre&ccedil;o<th>b<tr><td>dez/94<td>1,234<td>30<tr><td>jan/95<td>2,5<td>40</table>",
    ],
)
def test_other_json_and_html(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize("frame", [FRAME, FRAME.to_period("M"), FRAME.tz_localize("America/Sao_Paulo")])
def test_parquet(read, frame):
    assert read(frame.to_parquet()) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b";;\n;;\n", "is empty"),
        (b"date,a\n", "no dates"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<!DOCTYPE html><html><body><table><tr><td>Erro 503</table>", "error page"),
        (b'<?xml version="1.0"?><html></html>', "error page"),
        (b"date,a,b\n1994-01,1,2\n1994-02,3", "row 3, column C: the file ends in the middle"),
        (b"date,a,b\n1994-01,1,2\n1994-", "row 3, column A: the file ends in the middle"),
        (b'"date";"a"\n"1994-01";"1"\n"1994-02";"2', "row 3: a quotation mark opens"),
        (b'date,a\n1994-01,"1\n1994-02,2\n', "row 2: a quotation mark opens"),
        (b'[{"data": "01/01/1994", "val', "truncated"),
        (b'[{"date": "1994", "a": 1, "a": 2}]', "'a' appears more than once"),
        (b"[" * 100_000, "nested too deeply"),
        (CSV.encode("utf-16")[:-1], "not valid utf-16"),
        (gzip.compress(CSV.encode())[:-9], "truncated"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "'a.csv', 'b.csv'"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "not a workbook"),
        (FRAME.to_parquet()[:-20], "truncated"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files(read, content, message):
    assert message in read.refusal(content)


def test_truncated_workbook(read):
    assert "truncated" in read.refusal(read.workbook({"A": ROWS})[:-100])


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(BrmacroError, match="does not exist"):
        read_file(tmp_path / "none.csv")
    with pytest.raises(BrmacroError, match="is a folder"):
        read_text(tmp_path)


def test_size_limits(read, tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(BrmacroError, match="limit of 512 MB"):
        read_file(tmp_path / "large.csv")
    monkeypatch.setattr(decoding, "MOST_BYTES", 1000)
    for packed in (gzip.compress(b"1" * 1001), zipped({"a.csv": "1" * 1001}), read.workbook({"A": ROWS})):
        assert "once unpacked" in read.refusal(packed)
    monkeypatch.setattr(grid, "MOST_CELLS", 8)
    assert "limit of 8 cells" in read.refusal(CSV)


def test_a_stray_cell_in_the_far_corner_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "date", 1
    book.save(buffer := io.BytesIO())
    assert "stray cells" in read.refusal(buffer.getvalue())


@pytest.mark.parametrize(
    "options",
    [{"decimal": ";"}, {"date_order": "ymd"}, {"frequency": "M"}, {"encoding": "base64"}, {"sheet": 1}],
)
def test_bad_options(options):
    with pytest.raises(BrmacroError, match=next(iter(options))):
        ReadOptions(**options)


def test_a_workbook_is_read_where_the_libraries_are_reached_through_sys_path(read, tmp_path, monkeypatch):
    venv.create(tmp_path / "bare")
    monkeypatch.setattr(sys, "executable", str(next((tmp_path / "bare").glob("[bS]*/python*"))))
    assert read({"A": ROWS}) == EXPECTED


def test_a_reader_that_cannot_start_does_not_blame_the_workbook(read, tmp_path, monkeypatch):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "python_calamine.py").write_text("raise ImportError('no such DLL')", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path / "broken")
    refusal = read.refusal({"A": ROWS})
    assert "ImportError: no such DLL" in refusal and "damaged" not in refusal
