"""Series by code or catalogue name: from the cache while it is fresh, else from the service."""

from __future__ import annotations

import datetime

import pandas as pd

from ...errors import BrmacroError, Notice, collect_notices, notify, one_line, suggestion
from ...translation import translated
from ..files.formats.json_tables import series_from_json
from . import cache, cautions, focus, settings
from .catalogue import catalogue, entry_for
from .codes import SERVICES, Code, names_service, parse_code

FRESH_FOR = datetime.timedelta(hours=12)
_BRASILIA = datetime.timezone(datetime.timedelta(hours=-3))


def now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)


def is_downloadable(source: str) -> bool:
    return names_service(source) or source in catalogue()


def find_code(source: str) -> Code:
    if not is_downloadable(source):
        raise BrmacroError(
            f"'{one_line(source[:80])}' is neither a code, like sgs:433, ipeadata:BM12_TJOVER12 or "
            f"sidra:t/1737/v/2266, nor a name in the catalogue. {suggestion(source, catalogue())}"
        )
    return parse_code(source if names_service(source) else catalogue()[source].code)


def download(source: str, first_year: int | None = None, refresh: bool = False) -> dict[str, pd.Series]:
    """The series of `source`, named after it. With `first_year`, earlier values may be left out."""
    code = find_code(source)
    label = one_line(source).strip()
    with collect_notices() as notices:
        try:
            series = _obtain(code, first_year, refresh)
        except BrmacroError as error:
            raise BrmacroError(f"Cannot get {label}. {one_line(str(error))}{_twin_of(code)}") from None
    notify(*(Notice(one_line(notice.en), one_line(notice.pt)).about(label) for notice in notices))

    names = [label] if len(series) == 1 else [f"{label} - {one_line(name)}" for name in series]
    if len(set(names)) < len(names):
        raise BrmacroError(f"Cannot tell the series of {label} apart by name. Ask for them one at a time.")
    return {name: x.rename(name) for name, x in zip(names, series.values())}


def _twin_of(code: Code) -> str:
    if not ((entry := entry_for(code)) and entry.twin):
        return ""
    twin, text = entry_for(parse_code(entry.twin)), f" Its twin in the SGS is {entry.twin}."
    is_a_rate = twin and twin.unit.startswith("%") and entry.unit.startswith("index")
    return text + (" That is a rate: rate_to_index makes an index of it." if is_a_rate else "")


def _obtain(code: Code, first_year: int | None, refresh: bool) -> dict[str, pd.Series]:
    base = settings.base_url(code.service)
    kept = cache.load(code)
    usable = kept if kept and kept.reaches_back_to(first_year) and not refresh else None
    if usable and not settings.is_offline() and _is_fresh(usable, base) and (series := _reread(code, usable)):
        return series
    if kept and kept.reaches_back_to(first_year):
        # The new copy replaces the old, so it must reach as far back.
        first_year = kept.first_year
    try:
        return _request(code, base, first_year)
    except BrmacroError as failure:
        if usable is None or not (series := _reread(code, usable)):
            raise
        notify(_age_notice(usable, failure))
        return series


def _is_fresh(kept: cache.Download, base: str) -> bool:
    return kept.host == settings.host(base) and datetime.timedelta(0) <= now() - kept.time < FRESH_FOR


def _request(code: Code, base: str, first_year: int | None) -> dict[str, pd.Series]:
    time = now()
    document, first_year = SERVICES[code.service].request(base, code.as_sent, first_year, _day(time))
    received = cache.Download(document, time, settings.host(base), first_year)
    series = _read(code, received)
    # Only now is the reply known to be good enough to replace the last.
    cache.store(code, received)
    return series


def _reread(code: Code, kept: cache.Download) -> dict[str, pd.Series] | None:
    try:
        return _read(code, kept)
    except BrmacroError:
        cache.notify_unusable()
        return None


def _read(code: Code, received: cache.Download) -> dict[str, pd.Series]:
    entry, day = entry_for(code), _day(received.time)
    if code.service == "focus":
        series = focus.series_of(received.document, code.key)
    else:
        series = series_from_json(received.document, "the reply")
    # IBGE publishes a period only when its value is complete.
    if code.service != "sidra" and not (entry and entry.known_in_advance):
        series = {name: cautions.finished_periods(x, day) for name, x in series.items()}
    cautions.check_span(series, day)
    if entry:
        cautions.check_against(entry, next(iter(series.values())))
    return series


def _day(time: datetime.datetime) -> datetime.date:
    return time.astimezone(_BRASILIA).date()


def _age_notice(kept: cache.Download, failure: BrmacroError) -> Notice:
    day, days = _day(kept.time), max((now() - kept.time).days, 0)
    plural = "" if days == 1 else "s"
    cause = "BRMACRO_OFFLINE is set." if settings.is_offline() else f"The download failed. {failure}"
    return translated("download.cached_copy", host=kept.host, day=day, days=days, plural=plural, cause=cause)
