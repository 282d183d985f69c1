"""Figures of the past: stacked contributions, and a counterfactual against the data."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.patches import Polygon

from ...data.periods import periods_of
from ...estimation.results.impulse_responses import UNIDENTIFIED
from ..frame.language import Language
from .canvas import Canvas
from .panels import (
    COLOURS,
    GREY,
    INK,
    Curve,
    band_values,
    date_panel,
    draw_curve,
    limits_of,
)

_STACKED = [*COLOURS, "#f0e442", "#7b5ea7"]
_PALE = "#c9ced6"


def draw_history(canvas: Canvas, parts: xr.DataArray, frequency: str, say: Language) -> None:
    """`parts` are (date, variable, source). The first state and the seasonals would dwarf the rest: they go."""
    sources = parts["source"].to_numpy().tolist()
    shown = [name for name in sources if name not in ("initial", "seasonal")] or sources
    own = [name for name in shown if name not in (UNIDENTIFIED, "gaps", "measurement_error")][: len(_STACKED)]
    layers = {say.label(name): (parts.sel(source=name), colour) for name, colour in zip(own, _STACKED)}
    if rest := [name for name in shown if name not in own]:
        label = say.label(rest[0]) if len(rest) == 1 else say("figure.other_sources")
        layers[label] = parts.sel(source=rest).sum("source", skipna=False), _PALE
    curves = [Curve(label, xr.Dataset(), colour, is_area=True) for label, (_, colour) in layers.items()]
    curves.append(Curve(say("figure.sum_of_sources"), xr.Dataset(), INK))

    dates, variables = periods_of(parts["date"], frequency), parts["variable"].to_numpy()
    margins = 0.85, canvas.legend_height(curves) + 0.3, 0.3
    grid = canvas.grid(len(variables), 1, height=1.25, margins=margins, gaps=(0, 0.5), widest=np.inf)
    edges = (dates.asi8[:, None] + np.array([-0.5, 0.5])).ravel()
    for variable, (axes,) in zip(variables, grid):
        values = (
            np.array([layer.sel(variable=variable) for layer, _ in layers.values()]) * say.units[variable].multiplier
        )
        extent = [np.zeros(1)]
        for side in (np.nan_to_num(values).clip(min=0), np.nan_to_num(values).clip(max=0)):
            extent.append((tops := side.cumsum(axis=0))[-1])
            # Each layer is drawn from zero, under the ones before it, so it needs one edge alone.
            for top, curve in zip(tops[::-1], curves[-2::-1]):
                outline = np.c_[np.r_[edges[0], edges, edges[-1]], np.r_[0, top.repeat(2), 0]]
                axes.add_artist(Polygon(outline, facecolor=curve.colour, lw=0))
        axes.axhline(0, color=GREY, lw=0.6)
        axes.plot(dates.asi8, values.sum(axis=0), color=INK, lw=1)
        axes.set_ylim(limits_of(np.concatenate(extent)))
        date_panel(axes, dates, say.label(variable), say.change_unit(variable), say, most_ticks=10)
    canvas.legend(curves)


def draw_counterfactual(canvas: Canvas, curve: Curve, actual: pd.DataFrame, say: Language) -> None:
    dates = periods_of(curve.summary["date"], actual.index.freq)
    variables, curves = curve.summary["variable"].to_numpy(), [curve, Curve(say("figure.data"), xr.Dataset(), INK)]
    for name, axes in zip(variables, canvas.panels(len(variables), curves)):
        values, happened = band_values(curve.summary.sel(variable=name)), actual.loc[dates, name].to_numpy()
        draw_curve(axes, dates.asi8, curve, values)
        axes.plot(dates.asi8, happened, color=INK, lw=1.1, zorder=5)
        axes.set_ylim(limits_of(np.r_[values.ravel(), happened]))
        date_panel(axes, dates, say.label(name), say.value_unit(name), say)
    canvas.legend(curves)
