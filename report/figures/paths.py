"""Figures of things that move over dates: parameters, responses and scenarios."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ...data.periods import periods_of
from ..frame.language import Language
from .canvas import Canvas
from .panels import (
    GREY,
    Curve,
    band_values,
    date_panel,
    draw_curve,
    limits_of,
    number_ticks,
    readable_extent,
    wrapped,
)


def draw_paths(
    canvas: Canvas, curves: Sequence[Curve], frequency: str, say: Language, are_changes: bool = True
) -> None:
    """A panel for each variable or shock, or a grid of equations and regressors. Changes are drawn with zero."""
    axes_names = [name for name in curves[0].summary["estimate"].dims if name != "date"]
    labels = [curves[0].summary[name].to_numpy() for name in axes_names]
    is_undated = periods_of(curves[0].summary["date"], frequency)[0].year < 1000
    if len(labels) == 1:
        panels = canvas.panels(len(labels[0]), curves, below=0.18 * is_undated)
    else:
        margins = (0.75, canvas.legend_height(curves) + 0.35, 0.3)
        grid = canvas.grid(len(labels[0]), len(labels[1]), height=1.1, margins=margins, gaps=(0.55, 0.6))
        panels = [axes for row in grid for axes in row]
    for place, axes in zip(np.ndindex(*map(len, labels)), panels):
        chosen = {name: values[i] for name, values, i in zip(axes_names, labels, place)}
        name, multiplier = next(iter(chosen.values())), 1.0
        title, unit = say.label(name), say("unit.deviations") if "shock" in chosen else say.value_unit(name)
        if "regressor" in chosen:
            title = say("figure.coefficient_of", equation=title, regressor=say.label(chosen["regressor"]))
            unit = "" if place[1] else say("unit.coefficient")
        elif "variable" in chosen and are_changes:
            unit, multiplier = say.change_unit(name), say.units[name].multiplier
        shown = [np.zeros(int(are_changes))]
        for curve in curves:
            dates = periods_of(curve.summary["date"], frequency)
            values = band_values(curve.summary.sel(chosen)) * multiplier
            draw_curve(axes, dates.asi8, curve, values)
            shown.append(readable_extent(values) if curve.has_bands else values[0])
        axes.axhline(0, color=GREY, lw=0.6)
        axes.set_ylim(limits_of(np.concatenate(shown)))
        date_panel(axes, dates, title, unit, say, most_ticks=6 if len(panels) < 9 else 3)
        if is_undated:
            axes.set_xlabel(say("figure.period"))
    canvas.legend(curves)


def draw_response_map(canvas: Canvas, responses: xr.DataArray, frequency: str, say: Language) -> None:
    """Median responses by date and horizon. A row shares its colours."""
    values = responses.transpose("response", "shock", "horizon", "date").to_numpy()
    values = values * np.reshape(
        [say.units[name].multiplier for name in responses["response"].to_numpy()], (-1, 1, 1, 1)
    )
    dates, horizons = periods_of(responses["date"], frequency), responses["horizon"].to_numpy()
    rows, columns = values.shape[:2]
    grid = canvas.grid(rows, columns, height=1.1, margins=(1.05, 0.45, 0.3), gaps=(0.14, 0.16), right=1.1)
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
            title = say("figure.shock_to", name=say.label(shock))
            date_panel(axes, dates, "" if i else title, "", say, most_ticks=3)
            axes.yaxis.set_visible(j == 0)
            axes.xaxis.set_visible(row is grid[-1])
        horizon = say.horizon_label.split()[0].lower()
        row[0].set_ylabel(f"{wrapped(say.response(response), 18, 2)}\n({horizon})")
        box, inch = row[-1].get_position(), 1 / canvas.figure.get_figwidth()
        scale = canvas.figure.add_axes((box.x1 + 0.1 * inch, box.y0, 0.1 * inch, box.height))
        canvas.figure.colorbar(image, cax=scale, label=wrapped(say.change_unit(response), 18, 2))
        number_ticks(scale.yaxis, say)
