"""IBGE's SIDRA. A code is the path of a query, such as t/1621/v/584/c11255/90707."""

from __future__ import annotations

import datetime
import re
from typing import Any
from urllib.parse import quote, unquote

from ...errors import BrmacroError
from ..columns import fold
from .transport import Reply, are_records, get

_LONGEST_CODE = 1000
_ADDRESS = re.compile(r"^(?:https?://[\w.]+)?/?values/|\?formato=\w+$")
_OF_THE_LAYOUT = ("f", "h", "u")  # the reader needs the default one: codes, names and a header
_KEY = re.compile(r"[tvpdfhug]|[nc][0-9]{1,6}")
_SELECTION = re.compile(r"[a-z0-9][a-z0-9 ,-]*")


def normalise(code: str) -> str:
    """The full path: Brazil, every variable and every period, unless `code` chooses."""
    parts = _ADDRESS.sub("", unquote(code).lower()).strip("/").split("/")
    parts = ["t", *parts] if parts[0].isdigit() else parts
    chosen = dict(zip(parts[::2], parts[1::2]))
    is_readable = all(_KEY.fullmatch(key) and _SELECTION.fullmatch(value) for key, value in chosen.items())
    if not is_readable or 2 * len(chosen) != len(parts) or "t" not in chosen or len(code) > _LONGEST_CODE:
        raise BrmacroError(
            "A SIDRA code is pairs of key and choice: t (table), then any of v (variables), p (periods), "
            "d (decimals), n and c with their numbers (places, categories). "
            "Write it like sidra:t/1621/v/584/c11255/90707."
        )
    chosen = {key: value for key, value in chosen.items() if key not in _OF_THE_LAYOUT}
    places = {key: value for key, value in chosen.items() if key.startswith("n")} or (
        {} if "g" in chosen else {"n1": "all"}
    )
    query = {"t": chosen["t"], **places, "v": "all", "p": "all"} | chosen
    return "/".join(f"{key}/{value}" for key, value in query.items())


def request(base: str, code: str, first_year: int | None, today: datetime.date) -> tuple[Any, int | None]:
    return get(f"{base}/values/{quote(code, safe='/,')}", _rows), None


def _rows(reply: Reply) -> list[Any]:
    document = reply.document() if reply.status == 200 else None
    if document and are_records(document, ["V"]) and _fits_header(document):
        if len(document) == 1:
            raise BrmacroError(
                "SIDRA sent a header and no values: the table does not cover those periods. "
                "Ask for p/all; a closed table may have a successor."
            )
        return document
    if reply.status == 403 or (reply.is_page and "url was rejected" in reply.text.lower()):
        raise BrmacroError(
            f"SIDRA refuses scripts from this address (status {reply.status}). Download the table at sidra.ibge.gov.br "
            "and give that file, or use its twin in the SGS."
        )
    if reply.status == 400 and "limite" in reply.text.lower():
        raise reply.unexpected("SIDRA sends at most 50,000 values: choose fewer periods, places or categories.")
    raise reply.unexpected("Check the table, variable and category numbers at sidra.ibge.gov.br.")


def _fits_header(rows: list[dict[str, Any]]) -> bool:
    header = rows[0]
    # Only its label keeps a column of codes from being read as values.
    are_labelled = all("(cod" in fold(str(header[key])) for key in header if re.fullmatch(r"D\d+C", key))
    return header["V"] == "Valor" and are_labelled and all(row.keys() == header.keys() for row in rows)
