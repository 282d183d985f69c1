"""Figures that bear on a break: the data, the posterior of its date, and the evidence as it arrives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ...data.units.measure import PERCENT
from ..frame.language import Language
from .canvas import Canvas
from .panels import COLOURS, GREY, INK, Curve, date_panel


def draw_series(
    canvas: Canvas,
    levels: pd.DataFrame,
    breaks: Sequence[pd.Period],
    left_out: pd.PeriodIndex,
    outliers: pd.DataFrame,
    break_dates: pd.Series | None,
    say: Language,
) -> None:
    """A row for each variable: its level, and its change. Under them, the probability of each date of a break."""
    rows = levels.shape[1] + (break_dates is not None)
    grid = canvas.grid(rows, 2, height=0.95, margins=(0.85, 0.28, 0.3), gaps=(0.95, 0.48))
    for (name, level), row in zip(levels.items(), grid):
        wild = outliers.index[outliers[name]]
        changes = level.diff() * say.units[name].multiplier
        panels = {"figure.level": (level, say.value_unit(name)), "figure.change": (changes, say.change_unit(name))}
        for axes, (key, (series, unit)) in zip(row, panels.items()):
            axes.plot(levels.index.asi8, series.to_numpy(), color=INK, lw=1)
            axes.plot(left_out.asi8, series[left_out].to_numpy(), "o", ms=3.5, mfc="white", mec=INK, mew=0.7)
            axes.plot(wild.asi8, series[wild].to_numpy(), "x", ms=5, color=COLOURS[1], mew=1.3)
            _mark_breaks(axes, breaks)
            date_panel(axes, levels.index, say(key, name=say.label(name)), unit, say)
    if break_dates is not None:
        for axes in grid[-1]:
            _draw_probabilities(axes, break_dates, levels.index, say)


def draw_break_dates(canvas: Canvas, searches: Mapping[pd.Period, pd.Series], say: Language) -> None:
    """A row for each given date, with the probabilities that a search gives to all dates."""
    grid = canvas.grid(len(searches), 1, height=1.3, margins=(0.85, 0.28, 0.3), gaps=(0, 0.55))
    for (given, probabilities), (axes,) in zip(searches.items(), grid):
        _draw_probabilities(axes, probabilities, probabilities.index, say)
        _mark_breaks(axes, [given])


def _draw_probabilities(axes: Axes, probabilities: pd.Series, span: pd.PeriodIndex, say: Language) -> None:
    edges = np.r_[probabilities.index.asi8, probabilities.index.asi8[-1] + 1] - 0.5
    axes.stairs(100 * probabilities.to_numpy(), edges, fill=True, color=COLOURS[0], ec=COLOURS[0], lw=0.6)
    date_panel(axes, span, say("figure.break_probability"), PERCENT, say)


def draw_score_gaps(canvas: Canvas, gaps: Mapping[str, pd.Series], breaks: Sequence[pd.Period], say: Language) -> None:
    """Running sums of log scores, less a baseline's."""
    curves = [Curve(name, xr.Dataset(), COLOURS[(i + 2) % len(COLOURS)]) for i, name in enumerate(gaps)]
    ((axes,),) = canvas.grid(1, 1, height=2.0, margins=(0.85, canvas.legend_height(curves) + 0.3, 0.3), gaps=(0, 0))
    axes.axhline(0, color=GREY, lw=0.6)
    for curve, gap in zip(curves, gaps.values()):
        axes.plot(gap.index.asi8, gap.cumsum().to_numpy(), color=curve.colour, lw=1.5)
    _mark_breaks(axes, breaks)
    date_panel(axes, next(iter(gaps.values())).index, say("figure.score_gap"), say("unit.log_points"), say)
    canvas.legend(curves)


def _mark_breaks(axes: Axes, breaks: Sequence[pd.Period]) -> None:
    for date in breaks:
        axes.axvline(date.ordinal - 0.5, color=COLOURS[1], lw=1, dashes=(4, 2))
