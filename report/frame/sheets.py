"""Results as a spreadsheet's user wants them: horizons or dates down the rows, and a labelled column for each line."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd
import xarray as xr

from ...data.periods import periods_of
from ...estimation.results.result import BANDS
from .language import Language

Sheet = tuple[str, pd.DataFrame]


def response_sheets(summary: xr.Dataset, regimes: Sequence[str], say: Language) -> Iterator[Sheet]:
    for shock in summary["shock"].to_numpy():
        yield say("sheet.shock", name=say.label(shock)), by_horizon(summary.sel(shock=shock), regimes, say)


def by_horizon(summary: xr.Dataset, regimes: Sequence[str], say: Language) -> pd.DataFrame:
    """`summary` has the axes date, response and horizon."""
    lines = [
        (
            f"{say.response(name)} ({say.change_unit(name)})" + (f", {regime}" if len(regimes) > 1 else ""),
            summary.isel(date=place).sel(response=name) * say.units[name].multiplier,
        )
        for name in summary["response"].to_numpy()
        for place, regime in enumerate(regimes)
    ]
    return _wide(say.horizon_label, summary["horizon"].to_numpy(), lines, say)


def by_date(summary: xr.Dataset, frequency: object, say: Language) -> pd.DataFrame:
    lines = [(_heading(name, say), summary.sel(variable=name)) for name in summary["variable"].to_numpy()]
    return _wide(say("column.date"), _days(periods_of(summary["date"], frequency)), lines, say)


def dated_table(table: pd.DataFrame, say: Language) -> pd.DataFrame:
    wide = table.rename(columns=lambda name: _heading(name, say)).reset_index(drop=True)
    wide.insert(0, say("column.date"), _days(table.index), allow_duplicates=True)
    return wide


def _wide(first: str, rows: object, lines: Sequence[tuple[str, xr.Dataset]], say: Language) -> pd.DataFrame:
    """The estimates stand together, to be charted at once, and the bands follow."""
    columns = [(first, rows), *((label, line["estimate"].to_numpy()) for label, line in lines)]
    for label, line in lines:
        columns += [
            (say("sheet.quantile", name=label, level=f"{p:.0%}"), line[key].to_numpy()) for key, p in BANDS.items()
        ]
    return pd.DataFrame(dict(enumerate(values for _, values in columns))).set_axis(
        [label for label, _ in columns], axis=1
    )


def _heading(name: str, say: Language) -> str:
    return f"{say.label(name)} ({say.value_unit(name)})"


def _days(dates: pd.PeriodIndex) -> pd.Index:
    """Each period's first day. Excel has none before March 1900."""
    return dates.to_timestamp() if 1900 < dates[0].year <= dates[-1].year < 2262 else dates.astype(str)
