"""The one HTTP layer: timeouts, a limit of size, and retries with back-off."""

from __future__ import annotations

import functools
import json
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from time import sleep
from typing import TYPE_CHECKING, Any, TypeVar

from ...errors import BrmacroError, one_line
from . import settings

_LONGEST_EXCERPT = 200
_PLAIN = (str, int, float, type(None))
if TYPE_CHECKING:
    import ssl

    import httpx

PAUSES_SECONDS = (0.5, 1.0, 2.0)
LONGEST_PAUSE_SECONDS = 30.0
MOST_BYTES = 50_000_000
# A server that sends a byte now and then never trips the timeout, so the whole reply has a deadline too.
TIMEOUTS_PER_REPLY = 5
_MOST_REDIRECTS = 5
_HEADERS = {"Accept": "application/json"}
_BUSY = (408, 425, 429)
_REMEDY = "Try again later, or download the series from the service's site and give that file."

Result = TypeVar("Result")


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


class _Busy(PassingFault):
    pause = 0.0


def get(url: str, interpret: Callable[[Reply], Result]) -> Result:
    """`interpret` of the reply to `url`. It may raise `PassingFault` to ask for another attempt."""
    if settings.is_offline():
        raise BrmacroError("BRMACRO_OFFLINE forbids downloads. Unset it, or give a file with the series.")
    pauses = list(PAUSES_SECONDS)
    while True:
        try:
            return interpret(_request(url))
        except PassingFault as fault:
            if not pauses:
                raise BrmacroError(f"{len(PAUSES_SECONDS) + 1} attempts failed. {fault}") from None
            sleep(max(pauses.pop(0), fault.pause if isinstance(fault, _Busy) else 0.0))


@functools.cache
def _certificates() -> ssl.SSLContext:
    """Loaded once, since it takes longer than a request to a near server."""
    import httpx

    return httpx.create_ssl_context()


def _request(url: str) -> Reply:
    import httpx

    host, timeout = settings.host(url), settings.timeout_seconds()
    try:
        with httpx.Client(timeout=timeout, headers=_HEADERS, verify=_certificates()) as client:
            return _followed(client, client.build_request("GET", url), timeout * TIMEOUTS_PER_REPLY)
    except BrmacroError:
        raise
    except httpx.TimeoutException:
        raise PassingFault(
            f"{host} did not answer in time. Raise BRMACRO_TIMEOUT from {timeout:g} seconds. {_REMEDY}"
        ) from None
    except httpx.HTTPError as fault:
        kind = "secure connection (TLS)" if "SSL" in str(fault) else "connection"
        raise PassingFault(f"The {kind} to {host} failed: {one_line(str(fault))[:200]}. {_REMEDY}") from None
    except (httpx.InvalidURL, ImportError, OSError, ValueError) as fault:
        raise BrmacroError(
            f"Cannot ask {host}: {one_line(str(fault))[:200]}. Check the address, and the proxy and "
            "certificate settings of the environment."
        ) from None


def _followed(client: httpx.Client, request: httpx.Request, allowed_seconds: float) -> Reply:
    deadline = time.monotonic() + allowed_seconds
    site = request.url.host.removeprefix("www.")
    for _ in range(_MOST_REDIRECTS + 1):
        response = client.send(request, stream=True)
        try:
            if response.next_request is None:
                return _read(response, deadline)
        finally:
            response.close()
        request = response.next_request
        if request.url.host.removeprefix("www.") != site:
            raise BrmacroError(
                f"The server redirects to another site, {one_line(request.url.host)}, as sign-in pages "
                "do. Check the connection; if the service has moved, set its BRMACRO_…_URL."
            )
    raise BrmacroError(f"The server redirects more than {_MOST_REDIRECTS} times. {_REMEDY}")


def _read(response: httpx.Response, deadline: float) -> Reply:
    if response.status_code in _BUSY or response.status_code >= 500:
        fault = _Busy(f"The server is busy or down (status {response.status_code}). {_REMEDY}")
        asked = response.headers.get("Retry-After", "")
        fault.pause = min(float(asked), LONGEST_PAUSE_SECONDS) if asked.isdecimal() else 0.0
        raise fault
    content = bytearray()
    for chunk in response.iter_bytes():
        content += chunk
        if len(content) > MOST_BYTES:
            raise BrmacroError(f"The reply is over the limit of {MOST_BYTES:,} bytes. Ask for less at a time.")
        if time.monotonic() > deadline:
            raise BrmacroError(f"The reply is arriving too slowly. Raise BRMACRO_TIMEOUT. {_REMEDY}")
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return Reply(response.status_code, text)
