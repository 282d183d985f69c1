"""The figures that only a DSGE has: priors against posteriors, slices at the mode, and foreseen paths."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from ...dsge.priors import UNKNOWN, Prior
from ..figures.canvas import Canvas
from ..figures.panels import COLOURS, GREY, Curve, label_panel, limits_of, number_ticks, wrapped
from ..frame.language import Language

MOST_PARAMETERS = 60
_SLICE_DEPTH = 6.0  # log points; a normal falls by 4.5 in three standard errors


def draw_posteriors(
    canvas: Canvas, priors: Sequence[Prior], modes: pd.Series, drawn: np.ndarray, say: Language
) -> None:
    """Each curve is drawn to the same height, so that a narrow posterior does not flatten its prior."""
    names, has_draws = modes.index[:MOST_PARAMETERS], len(drawn) > 1
    curves = [
        Curve(say("figure.prior"), xr.Dataset(), GREY, is_backdrop=True),
        Curve(say("figure.mode"), xr.Dataset(), COLOURS[1]),
    ]
    if has_draws:
        curves.append(Curve(say("figure.posterior"), xr.Dataset(), COLOURS[0], is_area=True))
    panels = _small_panels(canvas, len(names), curves)
    for name, prior, mode, draws, axes in zip(names, priors, modes, drawn.T, panels):
        reach = np.r_[prior.quantile([0.005, 0.95]), np.quantile(draws, [0.002, 0.998]), mode]
        x = np.linspace(np.nanmin(reach), np.nanmax(reach), 150)
        density = np.nan_to_num(prior.distribution.pdf(x), posinf=0.0)
        axes.add_artist(
            Line2D(x, density / (density.max() or 1.0), color=GREY, lw=1, dashes=(4, 2), visible=prior.shape != UNKNOWN)
        )
        if has_draws:
            counts, edges = np.histogram(draws, 30, (np.quantile(draws, 0.002), np.quantile(draws, 0.998)))
            axes.add_artist(
                Polygon(np.c_[edges.repeat(2), np.r_[0, counts.repeat(2), 0] / counts.max()], color=COLOURS[0], lw=0)
            )
        axes.add_artist(Line2D([mode, mode], [0, 1], color=COLOURS[1], lw=0.9))
        axes.set(xlim=(x[0], x[-1]), ylim=(0, 1.05))
        axes.yaxis.set_visible(False)
        axes.spines["left"].set_visible(False)
        number_ticks(axes.xaxis, say, 3)
        axes.set_title(wrapped(name, 18, 1), y=1.0, pad=3)
    canvas.legend(curves)


def draw_slices(canvas: Canvas, slices: pd.DataFrame, modes: pd.Series, has_priors: bool, say: Language) -> None:
    """Both curves are drawn through zero at the mode, so that their shapes can be compared."""
    kinds = {"log_posterior": COLOURS[0], "log_likelihood": GREY} if has_priors else {"log_likelihood": COLOURS[0]}
    curves = [Curve(say(f"figure.{kind}"), xr.Dataset(), colour, colour == GREY) for kind, colour in kinds.items()]
    curves.append(Curve(say("figure.mode"), xr.Dataset(), COLOURS[1]))
    modes = modes[:MOST_PARAMETERS]
    for (name, mode), axes in zip(modes.items(), _small_panels(canvas, len(modes), curves)):
        own = slices[slices["parameter"] == name]
        heights = own[list(kinds)] - own.loc[(own["value"] - mode).abs().idxmin(), list(kinds)].astype(float)
        for kind, colour in kinds.items():
            axes.add_artist(
                Line2D(own["value"], heights[kind], color=colour, lw=1.2, ls="--" if colour == GREY else "-")
            )
        axes.axvline(mode, color=COLOURS[1], lw=0.9)
        axes.set(xlim=limits_of(own["value"].to_numpy()), ylim=(-_SLICE_DEPTH, _SLICE_DEPTH / 3))
        axes.yaxis.set_visible(False)
        axes.spines["left"].set_visible(False)
        number_ticks(axes.xaxis, say, 2)
        axes.set_title(wrapped(str(name), 18, 1), y=1.0, pad=3)
    canvas.legend(curves)


def draw_foresight(canvas: Canvas, paths: Mapping[str, pd.DataFrame], names: Sequence[str], say: Language) -> None:
    curves = [Curve(label, xr.Dataset(), COLOURS[i % len(COLOURS)]) for i, label in enumerate(paths)]
    curves.append(Curve(say("figure.initial_level"), xr.Dataset(), GREY, is_backdrop=True))
    for name, axes in zip(names, canvas.panels(len(names), curves, below=0.18)):
        own = [(curve, table[name]) for curve, table in zip(curves, paths.values()) if name in table]
        for curve, path in own:
            axes.add_artist(Line2D(path.index, path.to_numpy(), color=curve.colour, lw=1.5))
        axes.axhline(own[0][1].iloc[0], color=GREY, lw=0.8, dashes=(4, 2))
        axes.set(xlim=(0, own[0][1].index[-1]), ylim=limits_of(np.concatenate([path for _, path in own])))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.set_xlabel(say("figure.period"))
        label_panel(axes, say.label(name), say("unit.model_level"), say)
    canvas.legend(curves)


def _small_panels(canvas: Canvas, count: int, curves: Sequence[Curve]) -> list[Axes]:
    columns, margins = min(count, 6), (0.2, canvas.legend_height(curves) + 0.3, 0.3)
    grid = canvas.grid(-(-count // columns), columns, height=0.62, margins=margins, gaps=(0.3, 0.5), widest=2.5)
    panels = [axes for row in grid for axes in row]
    for axes in panels[count:]:
        axes.remove()
    return panels[:count]
