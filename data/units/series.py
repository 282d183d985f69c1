"""What the package can tell of a series from its name: which one it is, its unit, and its part in the economy."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from ...translation import catalogue as texts
from ..columns import fold
from ..periods import frequency_code, frequency_name
from ..services.catalogue import Entry, catalogue
from .measure import EXCHANGE_RATE, INDEX, PERCENT, POLICY_RATE, PRICES, Measure

RATE_PER_PERIOD = {"M": "% a month", "Q": "% a quarter", "Y": "% a year"}
_SAME_UNIT = {"% in the month": "% a month", "not checked": ""}
_ROLES = {
    PRICES: re.compile(
        r"(?!.*(focus|expect|esper|target|meta|difus))(ipca|inpc|igp|ipa\b|ipc|cpi|infla|prices$|precos$)"
    ),
    POLICY_RATE: re.compile(r"(taxa[ _])?(selic|cdi\b|policy[ _]rate|fed[ _]?funds|ffr$)"),
    EXCHANGE_RATE: re.compile(r"(real[ _])?(cambio|doll?ar|brl_?usd|usd_?brl|ptax|exchange[ _]rate|r\$ ?/ ?us\$)"),
}
# As the Banco Central and Ipeadata write units in a column's header.
_IN_HEADERS = {
    "% a year": re.compile(r"% ?a\.? ?a\b"),
    "% a month": re.compile(r"% ?a\.? ?m\b|% mensal|variacao mensal \(%\)"),
    PERCENT: re.compile(r"(\(%\)|- %)[ -]*$"),
}
_SGS_CODE = re.compile(r"sgs[:_](\d+)$|(\d+) - ")


def measure_by_name(name: str) -> Measure:
    """With no unit, since a column called ipca may hold the index or its monthly change."""
    text = fold(name)
    role = next((role for role, pattern in _ROLES.items() if pattern.match(text)), "")
    return Measure(role=role, series=text if f"series.{text}" in texts("en") else "")


def measure_of_series(name: str, dates: pd.PeriodIndex, unit: str | None = None) -> Measure:
    """`unit` is what its source or its user says. Without it, a code or a unit in the name is taken."""
    entry = _entry(name)
    measure = measure_by_name(entry.name if entry else name)
    if unit is None and entry and entry.frequency == frequency_name(dates):
        unit = entry.unit
    if unit is None:
        unit = next((own for own, pattern in _IN_HEADERS.items() if pattern.search(fold(name))), "")
    unit = INDEX if unit.startswith("index,") else _SAME_UNIT.get(unit, unit)
    if measure.role == PRICES and unit == RATE_PER_PERIOD.get(frequency_code(dates)):
        return replace(measure, form="growth", span=1)
    return replace(measure, unit=unit)


def stated_unit(measure: Measure, dates: pd.PeriodIndex) -> str:
    """The `unit` from which `measure_of_series` gives this measure again."""
    return RATE_PER_PERIOD[frequency_code(dates)] if measure.is_change else measure.unit


def _entry(name: str) -> Entry | None:
    text = fold(name)
    if found := _SGS_CODE.match(text):
        text = f"sgs:{found[1] or found[2]}"
    return next((entry for entry in catalogue().values() if entry.code.casefold() == text), None)
