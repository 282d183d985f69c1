"""Figures of impulse responses, of their ratios and differences, and of variance shares."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..frame.language import Language
from .canvas import Canvas
from .panels import COLOURS, GREY, INK, Curve, band_values, draw_curve, label_panel, limits_of, number_ticks, wrapped


def curves_by_date(summary: xr.Dataset, labels: Sequence[str]) -> list[Curve]:
    """The last date always has the first colour."""
    colours = [COLOURS[i % len(COLOURS)] for i in reversed(range(len(labels)))]
    return [Curve(label, summary.isel(date=i), colours[i]) for i, label in enumerate(labels)]


def draw_responses(
    canvas: Canvas,
    curves: Sequence[Curve],
    say: Language,
    shares: bool = False,
    across: tuple[str, Sequence[int]] | None = None,
    shares_scales: bool = True,
) -> None:
    """A panel for each response to one shock; for several, a column each. `across` relabels the horizon."""
    responses, shocks, horizons = (curves[0].summary[axis].to_numpy() for axis in ("response", "shock", "horizon"))
    aligned = [curve.summary.sel(response=responses, shock=shocks) for curve in curves]
    multipliers = np.array([100.0 if shares else say.units[name].multiplier for name in responses])
    values = np.array([band_values(own, "response", "shock") for own in aligned]) * multipliers[:, None, None, None]
    units = [say("unit.of_variance") if shares else say.change_unit(name) for name in responses]
    x_label, ticks = across or (say.horizon_label, _horizon_ticks(horizons))
    legend = list(curves)
    if len(shocks) == 1:
        legend.insert(0, Curve(say("figure.shock_to", name=say.label(shocks[0])), xr.Dataset(), "none"))
        grid = [[axes] for axes in canvas.panels(len(responses), legend, below=0.18)]
        for (axes,), name, unit in zip(grid, responses, units):
            label_panel(axes, say.response(name), unit, say)
            axes.set_xlabel(x_label)
    else:
        grid = _grid(canvas, curves, responses, units, shocks, x_label, shares_scales, say)
    for i, row in enumerate(grid):
        for j, axes in enumerate(row):
            shown = values[:, i] if shares_scales else values[:, i, j]
            axes.set(
                xlim=(horizons[0], horizons[-1]) if len(horizons) > 1 else horizons[0] + np.array([-1, 1]),
                ylim=(0, 100) if shares else limits_of(np.append(shown, 0.0)),
            )
            axes.add_artist(Line2D(axes.get_xlim(), [0, 0], color=GREY, lw=0.6))
            for curve, curve_values in zip(curves, values[:, i, j]):
                draw_curve(axes, horizons, curve, curve_values)
            if axes.xaxis.get_visible():
                axes.set_xticks(ticks if across or len(shocks) > 1 else _horizon_ticks(horizons, to_the_edge=True))
    canvas.legend(legend)


def _grid(
    canvas: Canvas,
    curves: Sequence[Curve],
    responses: np.ndarray,
    units: Sequence[str],
    shocks: np.ndarray,
    x_label: str,
    shares_scales: bool,
    say: Language,
) -> list[list[Axes]]:
    height = 1.2 if len(shocks) > 3 else 1.6
    heads = [wrapped(say("figure.shock_to", name=say.label(name)), max(90 // len(shocks), 13), 3) for name in shocks]
    top = canvas.legend_height(curves) + 0.12 + 0.15 * (1 + max(head.count("\n") for head in heads))
    gaps = 0.16 if shares_scales else 0.7, 0.18
    grid = canvas.grid(len(responses), len(shocks), height=height, margins=(1.1, top, 0.5), gaps=gaps)
    for name, unit, row in zip(responses, units, grid):
        for head, axes in zip(heads, row):
            axes.xaxis.set_visible(row is grid[-1])
            axes.yaxis.set_visible(axes is row[0] or not shares_scales)
            if axes.yaxis.get_visible():
                number_ticks(axes.yaxis, say)
            axes.set_title(head if row is grid[0] else "", y=1.0, parse_math=False)
        text = f"{wrapped(say.response(name), int(height * 16), 2)}\n({wrapped(unit, int(height * 16), 1)})"
        row[0].set_ylabel(text, color=INK, parse_math=False)
    for axes in grid[-1] if len(shocks) < 5 else [grid[-1][len(shocks) // 2]]:
        axes.set_xlabel(x_label)
    return grid


def _horizon_ticks(horizons: np.ndarray, to_the_edge: bool = False) -> list[int]:
    """In a grid they stop short of the right edge, where a label would run into the next panel's."""
    span = horizons[-1] - horizons[0]
    step = next((step for step in (1, 2, 3, 6, 12, 24, 60, 120) if span <= 4 * step), 500)
    last = horizons[0] + (1 if to_the_edge else 0.92) * span
    return [tick for tick in range(horizons[0], horizons[-1] + 1, step) if tick <= last]
