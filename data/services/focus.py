"""The Banco Central's Focus survey, through its OData service (Olinda). docs/data-services.md has the codes."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import pandas as pd

from ...errors import BrmacroError, one_line
from ..columns import fold
from .transport import Reply, are_records, get

PAGE, MOST_PAGES, MOST_SERIES = 20_000, 50, 1000
_ENDPOINTS = {
    "12m": ("ExpectativasMercadoInflacao12Meses", ""),
    "24m": ("ExpectativasMercadoInflacao24Meses", ""),
    "monthly": ("ExpectativaMercadoMensais", "DataReferencia"),
    "quarterly": ("ExpectativasMercadoTrimestrais", "DataReferencia"),
    "annual": ("ExpectativasMercadoAnuais", "DataReferencia"),
    "meetings": ("ExpectativasMercadoSelic", "Reuniao"),
}
_MEASURES = {"median": "Mediana", "mean": "Media", "sd": "DesvioPadrao", "min": "Minimo", "max": "Maximo"}
# By table: how we write a period, how the service does, and its pandas frequency.
_PERIODS = {
    "monthly": (r"(\d{4})-(0[1-9]|1[0-2])", r"\2/\1", "M"),
    "quarterly": (r"(\d{4})q([1-4])", r"\2/\1", "Q"),
    "annual": (r"(\d{4})", r"\1", "Y"),
    "meetings": (r"(\d{4})r([1-9])", r"R\2/\1", ""),
}
# The service knows only its own accents and capitals.
_SPELLINGS = ("IPCA", "IGP-M", "Selic", "Câmbio", "PIB Total", "IPCA Livres", "IPCA Administrados", "IPCA Serviços")
_HOW = "Write it like focus:IPCA/12m, focus:IPCA/monthly/+3, focus:PIB Total/annual/2027 or focus:Selic/meetings."


@dataclass(frozen=True)
class _Query:
    indicator: str
    table: str
    reference: str
    """A period, or so many periods after the survey's, like +3. Empty for all."""
    measure: str
    flags: frozenset[str]

    @classmethod
    def of(cls, code: str) -> _Query:
        indicator, *rest = (part.strip() for part in code.split("/"))
        indicator = next((own for own in _SPELLINGS if fold(own) == fold(indicator)), indicator)
        words = [word.lower() for word in rest]
        table = (
            words.pop(0) if words and words[0] in _ENDPOINTS else "12m" if indicator.startswith(("IPCA", "IGP")) else ""
        )
        if not (table and re.fullmatch(r"[\w ().%-]{1,80}", indicator)):
            raise BrmacroError(f"A Focus code is an indicator, and then one of {', '.join(_ENDPOINTS)}. {_HOW}")
        pattern, _, frequency = _PERIODS.get(table, ("(?!)", "", ""))
        references = [w for w in words if re.fullmatch(pattern, w) or (frequency and re.fullmatch(r"\+\d{1,2}", w))]
        measures = [word for word in words if word in _MEASURES]
        flags = frozenset(words) & {"5days", *["unsmoothed"] * (table not in _PERIODS)}
        if len(words) > len(references[:1]) + len(measures[:1]) + len(flags):
            raise BrmacroError(
                f"After its table, a Focus code may have one period, one of {', '.join(_MEASURES)}, 5days and "
                f"unsmoothed. {_HOW}"
            )
        return cls(indicator, table, "".join(references), [*measures, "median"][0], flags)

    def __str__(self) -> str:
        return "/".join(filter(None, [self.indicator, self.table, self.reference, self.measure, *sorted(self.flags)]))

    @property
    def keys(self) -> list[str]:
        """The fields that tell its rows apart."""
        return list(filter(None, ["Data", _ENDPOINTS[self.table][1], "IndicadorDetalhe" * (self.table == "annual")]))

    @property
    def filters(self) -> list[str]:
        filters = [f"Indicador eq '{self.indicator}'", f"baseCalculo eq {int('5days' in self.flags)}"]
        if self.table not in _PERIODS:
            return [*filters, f"Suavizada eq '{'N' if 'unsmoothed' in self.flags else 'S'}'"]
        ours, theirs, _ = _PERIODS[self.table]
        if re.fullmatch(ours, self.reference):
            filters.append(f"{self.keys[1]} eq '{re.sub(ours, theirs, self.reference)}'")
        return filters


def normalise(code: str) -> str:
    return str(_Query.of(code))


def request(base: str, code: str, first_year: int | None, today: datetime.date) -> tuple[Any, int | None]:
    """Page by page, in the order of every key, so that no two pages overlap."""
    query = _Query.of(code)
    fields = [*query.keys, _MEASURES[query.measure]]
    filters = quote(" and ".join([*query.filters, *[f"Data ge '{first_year}-01-01'"] * bool(first_year)]), "'")
    url = (
        f"{base}/olinda/servico/Expectativas/versao/v1/odata/{_ENDPOINTS[query.table][0]}?$filter={filters}"
        f"&$select={','.join(fields)}&$orderby={','.join(query.keys)}&$format=json&$top={PAGE}"
    )

    def page(reply: Reply) -> list[Any]:
        document = reply.document()
        records = document.get("value") if reply.status == 200 and isinstance(document, dict) else None
        if not are_records(records, fields):
            raise reply.unexpected("Check the code, or try again later.")
        return list(records or ())

    # The service may cut a page short of what was asked, so only an empty one ends the table.
    records: list[Any] = []
    for _ in range(MOST_PAGES):
        if not (found := get(f"{url}&$skip={len(records)}", page)):
            break
        if found[0] in records[:1]:
            raise BrmacroError("Focus sent the same page twice. Try again later.")
        records += found
    else:
        raise BrmacroError(f"Focus has over {len(records):,} rows for this code. Name a period, or a later start.")
    if not records:
        raise BrmacroError(
            f"Focus has no rows for the indicator '{query.indicator}' in this table and period. It answers so to a "
            "wrong or retired name too: check the accents and capitals. Since 2022 the Selic is by meetings."
        )
    return {"value": records}, first_year


def series_of(document: Any, code: str) -> dict[str, pd.Series]:
    """Daily, by the survey's date: one series, or one for each period that is forecast."""
    query = _Query.of(code)
    try:
        rows = pd.DataFrame(document["value"])[[*query.keys, _MEASURES[query.measure]]].drop_duplicates()
        days = pd.PeriodIndex(pd.to_datetime(rows["Data"], format="%Y-%m-%d"), freq="D", name="date")
        values, labels = rows[_MEASURES[query.measure]].astype(float), rows[query.keys[1:]].fillna("").astype(str)
        if query.reference.startswith("+"):
            due = days.asfreq(_PERIODS[query.table][2]) + int(query.reference)
            is_due = labels.pop(query.keys[1]) == due.strftime(
                {"monthly": "%m/%Y", "quarterly": "%q/%Y"}.get(query.table, "%Y")
            )
            days, values, labels = days[is_due], values[is_due], labels[is_due]
        names = [" - ".join(filter(None, own)) for own in labels.to_numpy().tolist()]
        table = pd.Series(values.to_numpy(), pd.MultiIndex.from_arrays([days, names]))
    except (KeyError, TypeError, ValueError) as error:
        raise BrmacroError(f"The reply is not a table of the Focus survey ({one_line(str(error))[:80]}).") from None
    if table.empty or table.index.has_duplicates or len(set(names)) > MOST_SERIES:
        raise BrmacroError("The reply has no forecast that far ahead, or several for one day. Check the code.")
    wide = table.unstack().reindex(pd.period_range(days.min(), days.max(), name="date"))
    return {name: wide[name] for name in dict.fromkeys(names)}
