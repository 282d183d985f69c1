"""Fan charts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...data.periods import periods_of
from ..frame.language import Language
from .canvas import Canvas
from .panels import GREY, INK, Curve, band_values, date_panel, draw_curve, limits_of, readable_extent


def draw_forecasts(
    canvas: Canvas,
    history: pd.DataFrame,
    curves: Sequence[Curve],
    say: Language,
    happened: pd.DataFrame | None = None,
    ranges: Mapping[str, Sequence[float]] | None = None,
) -> None:
    """`happened` are later data, and `ranges` are marked by dashed lines."""
    variables = curves[0].summary["variable"].to_numpy()
    steps = [periods_of(curve.summary["date"], history.index.freq) for curve in curves]
    last = max(dates[-1] for dates in steps)
    recent = history.iloc[-max(last.ordinal - history.index[-1].ordinal, 2 * (say.units.per_year or 6), 12) :]
    for name, axes in zip(variables, canvas.panels(len(variables), curves)):
        axes.plot(recent.index.asi8, recent[name].to_numpy(), color=INK, lw=1.2)
        shown = [recent[name].to_numpy()]
        for curve, dates in zip(curves, steps):
            values = np.c_[np.full(5, recent[name].iloc[-1]), band_values(curve.summary.sel(variable=name))]
            draw_curve(axes, np.r_[recent.index.asi8[-1], dates.asi8], curve, values)
            shown.append(readable_extent(values) if curve.has_bands else values[0])
        if happened is not None and name in happened:
            later = happened.loc[:last, name]
            axes.plot(later.index.asi8, later.to_numpy(), "o", ms=2.5, color=INK, zorder=5)
            shown.append(later.to_numpy())
        for end in filter(np.isfinite, (ranges or {}).get(name, ())):
            axes.axhline(end, color=GREY, lw=0.8, dashes=(5, 3))
            shown.append([end])
        axes.set_ylim(limits_of(np.concatenate(shown)))
        date_panel(axes, pd.period_range(recent.index[0], last), say.label(name), say.value_unit(name), say)
    canvas.legend(curves)
