"""Tables as one Excel workbook. Its XML is written here, since the libraries take seconds over a run's many cells."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

MOST_ROWS, _MOST_COLUMNS = 1_000_000, 16_384
_DAY_ZERO = pd.Timestamp("1899-12-30")
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
# What XML cannot hold, and text that Excel would take for the escape of it.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_STYLES = (
    '<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/>'
    '</font></fonts><fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill '
    'patternType="gray125"/></fill></fills><borders count="1"><border/></borders><cellStyleXfs count="1"><xf/>'
    '</cellStyleXfs><cellXfs count="3"><xf xfId="0"/><xf xfId="0" fontId="1" applyFont="1" applyAlignment="1">'
    '<alignment vertical="top" wrapText="1"/></xf><xf xfId="0" numFmtId="14" applyNumberFormat="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
)


def workbook(tables: Mapping[str, pd.DataFrame], labelled: Sequence[tuple[str, pd.DataFrame]] = ()) -> bytes:
    """A sheet for each table, and more for one that is too long. Numbers are numbers, and text is never a formula.

    It opens at the first of the `labelled` sheets. They come last, since programs count on the places of the others.
    """
    sheets = {
        name + (f" {start // MOST_ROWS + 1}" if start else ""): table[start : start + MOST_ROWS]
        for name, table in tables.items()
        for start in range(0, len(table) or 1, MOST_ROWS)
    }
    opened = len(sheets) if labelled else 0
    for name, table in labelled:
        sheets[_free_name(name, sheets)] = table.iloc[:MOST_ROWS, :_MOST_COLUMNS]
    listing = [f'<sheet name={quoteattr(name)} sheetId="{i}" r:id="r{i}"/>' for i, name in enumerate(sheets, 1)]
    parts = {
        f"worksheets/sheet{i}.xml": ("worksheet", _sheet(table, i == opened + 1))
        for i, table in enumerate(sheets.values(), 1)
    }
    parts["styles.xml"] = "styles", f'<styleSheet xmlns="{_MAIN}">{_STYLES}</styleSheet>'
    kinds = {name: kind for name, (kind, _) in parts.items()}
    types = [
        f'<Override PartName="/xl/{name}" ContentType="{_TYPE}.{kind}+xml"/>'
        for name, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    ]
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>{"".join(types)}</Types>',
        "_rels/.rels": _relations({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
        f'<bookViews><workbookView firstSheet="{opened}" activeTab="{opened}"/></bookViews>'
        f"<sheets>{''.join(listing)}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(kinds),
        **{f"xl/{name}": text for name, (_, text) in parts.items()},
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            whole = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{text}'
            archive.writestr(zipfile.ZipInfo(name), whole, zipfile.ZIP_DEFLATED, 3)
    return content.getvalue()


def _free_name(wanted: str, taken: Collection[str]) -> str:
    """Excel allows 31 characters, and not all."""
    base = " ".join(re.sub(r"[\[\]:*?/\\'_]|[^\x20-\ud7ff]", " ", wanted).split())[:27] or "Sheet"
    folded = {*map(str.casefold, taken), "history"}
    names = (f"{base} {number}" if number > 1 else base for number in range(1, len(folded) + 2))
    return next(name for name in names if name.casefold() not in folded)


def _relations(kinds: Mapping[str, str]) -> str:
    links = [
        f'<Relationship Id="r{i}" Type="{_RELATIONS}/{kind}" Target="{name}"/>'
        for i, (name, kind) in enumerate(kinds.items(), 1)
    ]
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{"".join(links)}</Relationships>'


def _sheet(table: pd.DataFrame, is_opened: bool) -> str:
    header = "".join(_text(name, ' s="1"') for name in table.columns)
    rows = "</row><row>".join([header, *map("".join, zip(*(_cells(column) for _, column in table.items())))])
    return (
        f'<worksheet xmlns="{_MAIN}"><sheetViews><sheetView tabSelected="{is_opened:d}" workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols><col min="1" max="{table.shape[1]}" width="18" customWidth="1"/></cols>'
        f"<sheetData><row>{rows}</row></sheetData></worksheet>"
    )


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind == "M":
        return [f'<c s="2"><v>{days}</v></c>' for days in (column - _DAY_ZERO).dt.days]
    if column.dtype.kind in "fiu":
        # Arrow writes the shortest digits that read back equal, as `repr` does, in half the time.
        values = column.to_numpy(dtype=float, na_value=np.nan)
        digits = pa.array(values, mask=~np.isfinite(values)).cast(pa.string())
        cells = pc.binary_join_element_wise("<c><v>", digits, "</v></c>", "").fill_null("<c/>")
        return cells.to_numpy(zero_copy_only=False).tolist()
    codes, labels = pd.factorize(column)
    return list(np.array([*map(_text, labels), "<c/>"], dtype=object)[codes])


def _text(value: object, style: str = "") -> str:
    text = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", str(value)[:32767])
    return f'<c t="inlineStr"{style}><is><t xml:space="preserve">{escape(text)}</t></is></c>'
