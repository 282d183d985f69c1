"""Service codes as users type them, and the module that speaks to each service."""

from __future__ import annotations

from dataclasses import dataclass, field
from types import ModuleType

from ...errors import BrmacroError, one_line
from . import focus, ipeadata, sgs, sidra

SERVICES: dict[str, ModuleType] = {"sgs": sgs, "ipeadata": ipeadata, "sidra": sidra, "focus": focus}


@dataclass(frozen=True)
class Code:
    """Two spellings of one request give equal codes."""

    service: str
    key: str
    as_sent: str = field(default="", compare=False)
    """The key, with its letters as they were typed if it only put them in capitals."""

    def __str__(self) -> str:
        return f"{self.service}:{self.key}"


def names_service(text: str) -> bool:
    service, colon, _ = text.partition(":")
    return bool(colon) and service.strip().lower() in SERVICES


def parse_code(text: str) -> Code:
    service, _, key = text.partition(":")
    service = service.strip().lower()
    try:
        normal = SERVICES[service].normalise(typed := key.strip())
        return Code(service, normal, typed if typed.upper() == normal else normal)
    except BrmacroError as error:
        raise BrmacroError(f"Cannot read the code '{one_line(text[:80])}'. {error}") from None
