"""The one shape that data take inside the package: floats in named columns, on consecutive periods."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import BrmacroError, listed, quoted
from .periods import frequency_code, parse_date

MOST_PERIODS = 2_000_000


def as_panel(data: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """A copy of `data` on a sorted `PeriodIndex` with no holes; an absent date becomes a row of NaN.

    The dates are in the index or in a column called `date`: periods, timestamps, or text such as 1994-07.
    """
    if isinstance(data, pd.Series):
        data = data.to_frame(data.name if data.name is not None else "value")
    if not isinstance(data, pd.DataFrame):
        raise BrmacroError(
            f"The data must be a pandas DataFrame, not {type(data).__name__}. "
            "brmacro.data.load_series reads one from a file."
        )
    frame = data.rename(columns=str)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise BrmacroError(f"More than one column is called {quoted(repeated)}. Rename or remove one.")
    if "date" in frame.columns:
        frame = frame.set_index("date")
    if frame.empty:
        raise BrmacroError("The data are empty. Give at least one series with dates.")

    dates = _periods(frame.index)
    if dates.has_duplicates:
        raise BrmacroError(
            f"These dates appear more than once: {listed(dates[dates.duplicated()].unique())}. Keep one row for each."
        )
    if dates.max().ordinal - dates.min().ordinal >= MOST_PERIODS:
        raise BrmacroError(
            f"The dates run from {dates.min()} to {dates.max()}, over the limit of {MOST_PERIODS:,} periods. "
            "Check the first and the last."
        )
    panel = pd.DataFrame({name: _numbers(frame[name], dates) for name in frame.columns}, index=dates)
    return panel.reindex(pd.period_range(dates.min(), dates.max(), name="date"))


def numbered(count: int) -> pd.PeriodIndex:
    """For data with no dates: periods that are called 1, 2, 3 and so on."""
    return pd.PeriodIndex.from_ordinals(np.arange(count) - 1969, freq="Y", name="date")


def periods_of_days(days: pd.DatetimeIndex) -> pd.PeriodIndex:
    """The periods that `days` stand for: 1 July, 1 August and 1 September are months."""
    distinct = days.normalize().unique().sort_values()
    months = np.diff(distinct.year * 12 + distinct.month)
    if len(months) and (months > 0).mean() > 0.9:
        step = np.gcd.reduce(months)
        return days.to_period("Y" if step % 12 == 0 else "Q" if step % 3 == 0 else "M")
    if len(months) and distinct.day_of_week.nunique() == 1:
        return days.to_period("W")
    return days.to_period("D")


def _periods(index: pd.Index) -> pd.PeriodIndex:
    if index.nlevels > 1:
        raise BrmacroError("The data have an index of several levels. Use one column per series, by date.")
    if index.hasnans:
        raise BrmacroError(f"Row {index.isna().argmax() + 1} of the data has no date. Add it, or drop the row.")
    if isinstance(index, pd.DatetimeIndex):
        index = periods_of_days(index.tz_localize(None))
    elif not isinstance(index, pd.PeriodIndex):
        if index[0] == 0:
            raise BrmacroError(
                "The data have no dates. Put them in the index or in a column called 'date', for example "
                "data.index = pd.period_range('1992-01', periods=len(data), freq='M')."
            )
        periods = [parse_date(label, "row label") for label in index]
        for period in periods:
            if period.freq != periods[0].freq:
                raise BrmacroError(f"The dates {periods[0]} and {period} differ in frequency. Use one.")
        index = pd.PeriodIndex(periods)
        if frequency_code(index) == "D":
            index = periods_of_days(index.to_timestamp())
    frequency_code(index)
    return index


def _numbers(column: pd.Series, dates: pd.PeriodIndex) -> np.ndarray:
    if column.dtype.kind in "mMc":
        raise BrmacroError(f"The column '{column.name}' holds {column.dtype}, not real numbers. Leave it out.")
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    unreadable = ~np.isfinite(values) & column.notna().to_numpy()
    if unreadable.any():
        row = unreadable.argmax()
        raise BrmacroError(
            f"The series '{column.name}' has '{column.iloc[row]}' at {dates[row]}, which is not a finite "
            "number. Correct it, or leave it empty."
        )
    return values
