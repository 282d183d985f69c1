"""The Banco Central's SGS."""

from __future__ import annotations

import datetime
import json
import re
from collections.abc import Iterator
from typing import Any

from ...errors import BrmacroError
from .transport import PassingFault, Reply, are_records, get

# No daily series of the SGS is older.
FIRST_YEAR = 1940
YEARS_PER_REQUEST = 10


class _NeedsRange(BrmacroError):
    """The refusal that reveals a daily series."""


def normalise(code: str) -> str:
    if not re.fullmatch(r"[0-9]{1,9}", code):
        raise BrmacroError("An SGS code is a number. Write it like sgs:433.")
    return str(int(code))


def request(base: str, code: str, first_year: int | None, today: datetime.date) -> tuple[Any, int | None]:
    """The records, and the year from which they were asked for, or None if they are the whole series."""
    url = f"{base}/dados/serie/bcdata.sgs.{code}/dados?formato=json"
    try:
        records, first_year = get(url, _records), None
    except _NeedsRange:
        pieces = (
            get(f"{url}&dataInicial={first:%d/%m/%Y}&dataFinal={last:%d/%m/%Y}", _records)
            for first, last in _ranges(first_year or FIRST_YEAR, today)
        )
        # A record may come with both of two neighbouring ranges.
        records = list({json.dumps(record): record for piece in pieces for record in piece}.values())
    if not records:
        since = f" since {first_year}" if first_year else ""
        raise BrmacroError(f"The SGS has no values for this code{since}. Check the code and the dates.")
    return records, first_year


def _ranges(first_year: int, today: datetime.date) -> Iterator[tuple[datetime.date, datetime.date]]:
    for year in range(max(first_year, FIRST_YEAR), today.year + 1, YEARS_PER_REQUEST):
        yield datetime.date(year, 1, 1), min(datetime.date(year + YEARS_PER_REQUEST - 1, 12, 31), today)


def _records(reply: Reply) -> list[Any]:
    document = reply.document()
    if reply.status == 200 and are_records(document, ("data", "valor")):
        return list(document)
    if isinstance(document, dict):
        # "erro" is a range with no data and "error" a refused one; either may come with status 200.
        detail = document.get("erro")
        if isinstance(detail, dict) and detail.get("statusCode") == 404:
            return []
        if "error" in document and (reply.status == 406 or "syntax" in document):
            raise _NeedsRange(f"The SGS refused the range of dates: {reply.excerpt()}. Try a later start.")
    if reply.status == 200 and reply.is_page:
        raise PassingFault(
            "The SGS sent a web page instead of data. Either the code does not exist or the service is "
            "failing: check the code on its site, or try again later."
        )
    raise reply.unexpected("Check the code, or try again later.")
