"""Priors against posteriors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from ...dsge.priors import Prior
from ..figures.canvas import Canvas
from ..figures.panels import COLOURS, GREY, Curve, number_ticks, wrapped
from ..frame.language import Language

MOST_PARAMETERS = 60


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
    columns, margins = min(len(names), 6), (0.2, canvas.legend_height(curves) + 0.3, 0.3)
    grid = canvas.grid(-(-len(names) // columns), columns, height=0.62, margins=margins, gaps=(0.3, 0.5), widest=2.5)
    panels = [axes for row in grid for axes in row]
    for name, prior, mode, draws, axes in zip(names, priors, modes, drawn.T, panels):
        reach = np.r_[prior.quantile([0.005, 0.95]), np.quantile(draws, [0.002, 0.998]), mode]
        x = np.linspace(reach.min(), reach.max(), 150)
        density = np.nan_to_num(prior.distribution.pdf(x), posinf=0.0)
        axes.add_artist(Line2D(x, density / (density.max() or 1.0), color=GREY, lw=1, dashes=(4, 2)))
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
    for axes in panels[len(names) :]:
        axes.remove()
    canvas.legend(curves)
