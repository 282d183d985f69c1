"""What the environment says about downloads. It is read at each use, so a notebook may change it."""

from __future__ import annotations

import math
import os
from pathlib import Path
from urllib.parse import urlsplit

from ...errors import BrmacroError

_BASE_URLS = {
    "sgs": "https://api.bcb.gov.br",
    "ipeadata": "http://www.ipeadata.gov.br",
    "sidra": "https://apisidra.ibge.gov.br",
    "focus": "https://olinda.bcb.gov.br",
}
_TIMEOUT_SECONDS = 30
_MOST_TIMEOUT_SECONDS = 3600


def base_url(service: str) -> str:
    variable = f"BRMACRO_{service.upper()}_URL"
    url = os.environ.get(variable, "").strip().rstrip("/") or _BASE_URLS[service]
    try:
        parts = urlsplit(url)
        is_valid = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid:
        raise BrmacroError(f"{variable} is not a web address. Unset it, or write it like {_BASE_URLS[service]}.")
    return url


def host(url: str) -> str:
    """The part of `url` that may be shown and stored: no user name or password."""
    return urlsplit(url).netloc.rpartition("@")[2]


def is_offline() -> bool:
    return os.environ.get("BRMACRO_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def timeout_seconds() -> float:
    try:
        seconds = float(os.environ.get("BRMACRO_TIMEOUT") or _TIMEOUT_SECONDS)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= _MOST_TIMEOUT_SECONDS:
        raise BrmacroError(
            f"BRMACRO_TIMEOUT must be a number of seconds up to {_MOST_TIMEOUT_SECONDS}. Correct or unset it."
        )
    return seconds


def cache_folder() -> Path:
    import platformdirs

    chosen = os.environ.get("BRMACRO_CACHE")
    return Path(os.path.expanduser(chosen) if chosen else platformdirs.user_cache_dir("brmacro"))  # noqa: PTH111
