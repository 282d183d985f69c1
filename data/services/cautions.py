"""What a reply does not say about itself: periods still under way, a retired series, an old currency."""

from __future__ import annotations

import datetime

import pandas as pd

from ...errors import BrmacroError, Notice, listed, notify
from ..periods import frequency_code, frequency_name
from .catalogue import Entry

_DAYS_UNTIL_RETIRED = 365
# Annual accounts come out some two years late.
_DAYS_UNTIL_RETIRED_IF_ANNUAL = 3 * 365
_FIRST_DAY_OF_THE_REAL = pd.Period("1994-07-01")


def finished_periods(x: pd.Series, today: datetime.date) -> pd.Series:
    """`x` without the period under way on `today`, whose value is partial, and without later ones."""
    current = pd.Period(today, "D").asfreq(x.index.freq)
    is_finished = x.index <= current if frequency_code(x.index) == "D" else x.index < current
    if len(dropped := x[~is_finished].dropna().index):
        dates = listed(dropped, 3)
        notify(
            Notice(
                f"Dropped, as not yet over when downloaded: {dates}.",
                f"Descartado, por ainda não ter terminado quando foi baixado: {dates}.",
            )
        )
    return x[is_finished]


def check_span(series: dict[str, pd.Series], today: datetime.date) -> None:
    ends = [last for x in series.values() if (last := x.last_valid_index()) is not None]
    if not ends:
        raise BrmacroError("The reply holds no value for a finished period. Check the code.")
    last = max(ends, key=lambda end: end.asfreq("D", how="end"))
    silence = pd.Period(today, "D").ordinal - last.asfreq("D", how="end").ordinal
    if silence > (_DAYS_UNTIL_RETIRED_IF_ANNUAL if frequency_code(last) == "Y" else _DAYS_UNTIL_RETIRED):
        notify(
            Notice(
                f"The series stops at {last}; it may have been retired.",
                f"A série termina em {last}; pode ter sido desativada.",
            )
        )


def check_against(entry: Entry, x: pd.Series) -> None:
    if not entry.verified:
        notify(
            Notice(
                f'That {entry.code} is "{entry.description}" is unverified. Check it at the source.',
                f'Não foi verificado que {entry.code} seja "{entry.description}". Confira na fonte.',
            )
        )
    if entry.caution:
        notify(Notice(*entry.caution))
    if entry.frequency not in ("", frequency_name(x.index)):
        notify(
            Notice(
                f"The dates received do not have the catalogue's frequency ({entry.frequency}). Check them.",
                f"As datas recebidas não têm a frequência do catálogo ({entry.frequency}). Confira-as.",
            )
        )
    if entry.currency_of_the_day and x[x.index < _FIRST_DAY_OF_THE_REAL.asfreq(x.index.freq)].notna().any():
        notify(
            Notice(
                "Values before 1994-07 are in the currency of their day; to_reais restates them.",
                "Os valores anteriores a 1994-07 estão na moeda da época; to_reais os converte.",
            )
        )
