"""Ipeadata's OData service. It ignores filters, so a series always comes whole."""

from __future__ import annotations

import datetime
import re
from typing import Any

from ...errors import BrmacroError
from .transport import Reply, are_records, get


def normalise(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_]{1,60}", code):
        raise BrmacroError(
            "An Ipeadata code has letters, digits and underscores. Write it like ipeadata:BM12_TJOVER12."
        )
    return code.upper()


def request(base: str, code: str, first_year: int | None, today: datetime.date) -> tuple[Any, int | None]:
    # Some codes have small letters, like GiniPnad. One that is all in them is most likely meant for capitals.
    for spelling in dict.fromkeys([code.upper(), code] if code.islower() else [code, code.upper()]):
        document = get(f"{base}/api/odata4/ValoresSerie(SERCODIGO='{spelling}')", _document)
        if document["value"]:
            break
    if not document["value"]:
        raise BrmacroError("Ipeadata has no values for this code, so it is probably wrong. Check it.")
    if any(str(record["SERCODIGO"]).upper() != code.upper() for record in document["value"]):
        raise BrmacroError("Ipeadata answered with another series. Try again later.")
    return document, None


def _document(reply: Reply) -> dict[str, Any]:
    document = reply.document()
    records = document.get("value") if reply.status == 200 and isinstance(document, dict) else None
    # A link to a next page would mean that this is only the start of the series.
    if are_records(records, ("SERCODIGO", "VALDATA", "VALVALOR")) and "@odata.nextLink" not in document:
        return dict(document)
    raise reply.unexpected("Check the code, or try again later.")
