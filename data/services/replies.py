"""A server's reply, and its text made safe to show."""

from __future__ import annotations

import json
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ...errors import BrmacroError, one_line

_LONGEST_EXCERPT = 200
_PLAIN = (str, int, float, type(None))


class PassingFault(BrmacroError):
    """A failure that another attempt may clear."""


@dataclass(frozen=True)
class Reply:
    status: int
    text: str

    @property
    def is_page(self) -> bool:
        """Whether this is HTML or XML, meant for a browser."""
        return self.text.lstrip().startswith("<")

    def document(self) -> Any:
        """The JSON content, or None where there is none."""
        try:
            return json.loads(self.text)
        except (ValueError, RecursionError):
            return None

    def excerpt(self) -> str:
        if self.is_page:
            return "a web page"
        text = " ".join(one_line(self.text[: 5 * _LONGEST_EXCERPT]).split())
        return f'"{text[:_LONGEST_EXCERPT]}"' if text else "nothing"

    def unexpected(self, remedy: str) -> BrmacroError:
        if self.status == 200:
            return PassingFault(f"The server sent {self.excerpt()}, not a whole table of data. {remedy}")
        return BrmacroError(f"The server answered with status {self.status} and {self.excerpt()}. {remedy}")


def are_records(items: object, keys: Collection[str]) -> bool:
    """Whether `items` is a list of objects that each have a plain value at all of `keys`."""
    return isinstance(items, list) and all(
        isinstance(item, dict) and all(type(item.get(key, ...)) in _PLAIN for key in keys) for item in items
    )
