import io

import openpyxl
import pytest

from brmacro.data.files.options import ReadOptions
from brmacro.data.files.reading import read_file
from brmacro.errors import BrmacroError, collect_notices


class Reader:
    """Saves text, bytes or sheets of cells as a file and reads it, keeping the last notices."""

    def __init__(self, folder):
        self.path = folder / "series.csv"
        self.notices = ""

    def series(self, content, **options):
        if isinstance(content, dict):
            content = self.workbook(content)
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        with collect_notices() as notices:
            series = read_file(self.path, ReadOptions(**options))
        self.notices = "\n".join(map(str, notices))
        return series

    def __call__(self, content, **options):
        """{name: {date: value}}, without the missing values."""
        return {
            name: {str(date): value for date, value in values.dropna().items()}
            for name, values in self.series(content, **options).items()
        }

    def refusal(self, content, **options):
        with pytest.raises(BrmacroError) as caught:
            self.series(content, **options)
        assert self.path.name in str(caught.value)
        return str(caught.value)

    @staticmethod
    def workbook(sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(buffer := io.BytesIO())
        return buffer.getvalue()


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("files"))
