"""The tables of a web page as a grid. Some sites serve them under the name .xls."""

from __future__ import annotations

from html.parser import HTMLParser

from ..grid import Grid, Source

_WIDEST_SPAN = 1000


def html_grid(text: str, origin: str) -> Grid:
    """Excel's XML of 2003 nests Row and Cell just as HTML nests tr and td, and is read alike."""
    parser = _Tables()
    try:
        parser.feed(text)
    except AssertionError:  # the parser's way to refuse a malformed declaration
        parser.rows = []
    if parser.open_tables > 0 and parser.rows:
        raise Source(origin).fault("the page ends inside a table, so it seems truncated. Download it again.")
    return Grid.from_rows(Source(origin), parser.rows)


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[object]] = []
        self.open_tables = 0
        self._text: list[str] | None = None
        self._is_number = False
        self._across = 1
        self._covered_until: dict[int, int] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.removeprefix("ss:"): value or "" for name, value in attrs}
        counts = {name: int(value) for name, value in given.items() if value.isdecimal() and len(value) < 6}
        if tag in ("tr", "row", "td", "th", "cell"):
            self._close_cell()
        if tag == "table":
            self.open_tables += 1
        elif tag in ("tr", "row"):
            self.rows.append([])
        elif tag in ("td", "th", "cell") and self.rows:
            row = self.rows[-1]
            row += [""] * (min(counts.get("index", 0), _WIDEST_SPAN) - 1 - len(row))
            while self._covered_until.get(len(row), 0) > len(self.rows):
                row.append("")
            self._text, self._is_number = [], False
            self._across = min(counts.get("colspan", counts.get("mergeacross", 0) + 1), _WIDEST_SPAN)
            for column in range(len(row), len(row) + self._across):
                self._covered_until[column] = len(self.rows) + counts.get("rowspan", 1)
        elif tag == "data":
            self._is_number = given.get("type") == "Number"
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "tr", "row", "table"):
            self._close_cell()
        self.open_tables -= tag == "table"

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def _close_cell(self) -> None:
        if self._text is None:
            return
        text = " ".join("".join(self._text).split())
        try:
            cell = float(text) if self._is_number else text
        except ValueError:
            cell = text
        self.rows[-1] += [cell, *[""] * (self._across - 1)]
        self._text = None
