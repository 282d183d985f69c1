"""Figures of things that move over dates: parameters, responses and scenarios."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...data.periods import periods_of
from ..frame.language import Language
from .panels import (
    GREY,
    Curve,
    add_legend,
    band_values,
    date_panel,
    draw_curve,
    lay_out,
    legend_height,
    limits_of,
    number_ticks,
    panels_in_rows,
    readable_extent,
    wrapped,
)


def draw_paths(figure: Figure, curves: Sequence[Curve], frequency: str, say: Language, with_zero: bool = True) -> None:
    """A panel for each label of the axes beside `date`: one axis is wrapped into rows, and two make a grid."""
    axes_names = [name for name in curves[0].summary["estimate"].dims if name != "date"]
    labels = [curves[0].summary[name].to_numpy() for name in axes_names]
    if len(labels) == 1:
        panels = panels_in_rows(figure, len(labels[0]), curves)
    else:
        margins = (0.6, legend_height(curves) + 0.3, 0.3)
        grid = lay_out(figure, len(labels[0]), len(labels[1]), height=1.1, margins=margins, gaps=(0.55, 0.5))
        panels = [axes for row in grid for axes in row]
    width = 36 if len(labels) == 1 else max(110 // len(labels[1]), 8)
    for place, axes in zip(np.ndindex(*map(len, labels)), panels):
        chosen = {name: values[i] for name, values, i in zip(axes_names, labels, place)}
        shown = [np.zeros(int(with_zero))]
        for curve in curves:
            dates = periods_of(curve.summary["date"], frequency)
            values = band_values(curve.summary.sel(chosen))
            draw_curve(axes, dates.asi8, curve, values, with_band=not curve.is_backdrop)
            shown.append(values[0] if curve.is_backdrop else readable_extent(values))
        axes.axhline(0, color=GREY, lw=0.6)
        axes.set_ylim(limits_of(np.concatenate(shown)))
        title = " ← ".join(wrapped(say.label(name), width // len(chosen), 1) for name in chosen.values())
        date_panel(axes, dates, title, say, most_ticks=6 if len(panels) < 9 else 3)
    add_legend(figure, curves)


def draw_response_map(figure: Figure, responses: xr.DataArray, frequency: str, say: Language) -> None:
    """Median responses by date and horizon. A row shares its colours."""
    values = responses.transpose("response", "shock", "horizon", "date").to_numpy()
    dates, horizons = periods_of(responses["date"], frequency), responses["horizon"].to_numpy()
    rows, columns = values.shape[:2]
    grid = lay_out(figure, rows, columns, height=1.1, margins=(0.85, 0.45, 0.3), gaps=(0.14, 0.16), right=0.9)
    for i, (response, row) in enumerate(zip(responses["response"].to_numpy(), grid)):
        largest = np.nanmax(np.abs(values[i])) or 1.0
        for j, (shock, axes) in enumerate(zip(responses["shock"].to_numpy(), row)):
            extent = dates.asi8[0], dates.asi8[-1], horizons[0] - 0.5, horizons[-1] + 0.5
            image = axes.imshow(
                values[i, j],
                "RdBu_r",
                aspect="auto",
                vmin=-largest,
                vmax=largest,
                origin="lower",
                extent=extent,
                interpolation="none",
            )
            title = wrapped(say("figure.shock_to", name=say.label(shock)), max(100 // columns, 10), 2)
            date_panel(axes, dates, "" if i else title, say, most_ticks=3)
            axes.yaxis.set_visible(j == 0)
            axes.xaxis.set_visible(row is grid[-1])
        row[0].set_ylabel(wrapped(say.label(response), 16, 2))
        box, inch = row[-1].get_position(), 1 / figure.get_figwidth()
        scale = figure.add_axes((box.x1 + 0.1 * inch, box.y0, 0.1 * inch, box.height))
        figure.colorbar(image, cax=scale)
        number_ticks(scale.yaxis, say)
