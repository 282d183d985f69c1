"""The data files of statistical programs. Stata's and gretl's are read, and the others are named."""

from __future__ import annotations

import io
import math
import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ....errors import BrmacroError
from ..grid import NUMBER, TEXT, Grid, Source, check_shape, texts
from .decoding import MEGABYTE, check_size

MOST_PROGRAM_BYTES = 128 * MEGABYTE
STATA = re.compile(rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01\x00")
GRETL = re.compile(rb"(?s)(?:\xef\xbb\xbf)?\s*(?:<[?!][^>]{0,200}[>\[].{0,300})?<gretldata\b")
_OTHERS = (
    (rb"RD[XAB][23]\n|[XB]\n\0\0\0[\x02\x03]|A\n[23]\n\d", "R", 'write.csv(x, "series.csv")'),
    (rb"MATLAB \d\.\d MAT-file", "MATLAB", 'writetable(x, "series.csv")'),
    (rb"New MicroTSP Workfile|EViews File", "EViews", "wfsave(type=text) series.csv"),
    (rb"\$FL[23]@\(#\)", "SPSS", "SAVE TRANSLATE /TYPE=CSV"),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "SAS", "PROC EXPORT DBMS=CSV"),
    (rb"gretl-purebin", "gretl", "store series.csv"),
    (rb"\x80[\x02-\x05][\x95c}\]]|ARROW1", "Python", 'x.to_csv("series.csv")'),
)
_GRETL_PERIODS = {"1": "Y", "4": "Q", "12": "M"}
_GRETL_DAYS = {"5": "Mon Tue Wed Thu Fri", "6": "Mon Tue Wed Thu Fri Sat", "7": "1111111"}


def refuse_other_programs(content: bytes, origin: str) -> None:
    for signature, program, command in _OTHERS:
        if re.match(signature, content):
            raise BrmacroError(
                f"{origin} is in a format of {program} that is not read. Export it there as CSV, with `{command}`, "
                "and give that file."
            )


def stata_grid(content: bytes, origin: str) -> Grid:
    check_size(len(content), MOST_PROGRAM_BYTES, origin)
    source = Source(origin, decimal=".")
    try:
        with warnings.catch_warnings(action="ignore"):
            table = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    except Exception:  # a damaged file may raise anything
        raise source.fault("this Stata file is damaged, or of a release that is not read. Export it as CSV.") from None
    check_shape(source, *table.shape)
    # As text, a single-precision 4.63 stays 4.63.
    cells = [np.where(column.isna(), "", column.to_numpy().astype(str)) for _, column in table.items()]
    for place, (_, column) in enumerate(table.items()):
        if column.dtype.kind == "M":
            cells[place] = column.dt.strftime("%Y-%m-%d").fillna("").to_numpy()
    states = np.full((len(table) + 1, table.shape[1]), TEXT, np.uint8)
    states[1:, [kind.kind in "fiu" for kind in table.dtypes]] = NUMBER
    return Grid.from_columns(
        source, [texts([str(name), *own]) for name, own in zip(table, cells)] or [texts([])], states
    )


def gretl_grid(content: bytes, origin: str) -> Grid:
    check_size(len(content), MOST_PROGRAM_BYTES, origin)
    source = Source(origin, decimal=".")
    try:
        if b"<!ENTITY" in content:  # gretl writes none, and they could expand without end
            raise ValueError
        root = ElementTree.fromstring(content)
        names = [variable.attrib["name"] for variable in root.iterfind("variables/variable")]
        observations = root.findall("observations/obs")
        rows = [[float(x.replace("NA", "nan")) for x in (own.text or "").split()] for own in observations]
        if not rows or any(len(row) != len(names) or any(map(math.isinf, row)) for row in rows):
            raise ValueError
        dates = _gretl_dates(root, observations)
    except (ElementTree.ParseError, LookupError, ValueError, OverflowError):
        raise source.fault("this gretl file is damaged, or is not a time series. Export it as CSV.") from None
    if dates is None:
        return Grid.from_rows(source, [names, *rows])
    return Grid.from_rows(source, [["date", *names], *([date, *row] for date, row in zip(dates, rows))])


def _gretl_dates(root: ElementTree.Element, observations: list[ElementTree.Element]) -> list[str] | None:
    start, frequency, count = root.get("startobs", "1"), root.get("frequency", "1"), len(observations)
    if "stacked" in root.get("type", ""):  # a panel of countries or firms
        raise ValueError
    if root.get("type") != "time-series" or not re.match(r"\d{4}", start):
        return None
    if frequency in _GRETL_PERIODS:
        year, part = [*map(int, re.split("[:.]", start)), 1][:2]
        first = pd.Period(year=year, month=1 + (part - 1) * 12 // int(frequency), freq=_GRETL_PERIODS[frequency])
        return list(pd.period_range(first, periods=count).astype(str))
    if all(labels := [own.get("label", "") for own in observations]):
        return labels
    day = np.datetime64(start.replace("/", "-"), "D")
    if frequency == "52":
        return list((day + 7 * np.arange(count)).astype(str))
    return list(np.busday_offset(day, np.arange(count), weekmask=_GRETL_DAYS[frequency]).astype(str))
