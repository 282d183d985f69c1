"""The figure that a result's `plot` gives."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import BrmacroError
from ...estimation.results.differences import Difference
from ...estimation.results.impulse_responses import VarianceDecomposition
from ...estimation.results.paths import (
    ConditionalForecast,
    Counterfactual,
    Forecast,
    HistoricalDecomposition,
    Paths,
    VariablePaths,
)
from ...estimation.results.result import Result, units_of
from ..frame.language import Language
from .breaks import draw_score_gaps
from .canvas import Canvas, house_style
from .forecasts import draw_forecasts
from .history import draw_counterfactual, draw_history
from .panels import INK, Curve
from .paths import draw_paths
from .responses import curves_by_date, draw_responses

_TITLE_ROOM = 0.35


class _NotebookFigure(Figure):
    def _repr_html_(self) -> str | None:
        """Shown as a cell's value, it leaves pyplot, which would show it a second time."""
        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return super()._repr_html_()


def plot_result(
    result: Result | pd.DataFrame, lang: str, ax: Axes | Sequence[Axes] | None, title: str | None
) -> Figure:
    given = None if ax is None else list(np.ravel(np.array(ax, dtype=object)))
    if given is not None and not (given and all(isinstance(axes, Axes) for axes in given)):
        raise BrmacroError("'ax' should be matplotlib axes, as from figure, ax = pyplot.subplots().")
    if isinstance(result, VariablePaths):
        with suppress(BrmacroError):  # a choice of dates cannot be converted
            result = result.in_units()
    say = Language(lang) if isinstance(result, pd.DataFrame) else Language(lang, units=units_of(result))
    with house_style():
        figure = pyplot.figure(FigureClass=_NotebookFigure) if given is None else given[0].figure.figure
        _draw(Canvas(figure, headroom=_TITLE_ROOM if title else 0.0, given=given), result, say)
        panels = given or figure.axes
        if title and len(panels) == 1 and given:
            panels[0].set_title("", loc="left")
            panels[0].set_title(title, parse_math=False)
        elif title:
            figure.suptitle(title, **({} if given else {"y": 1 - 0.08 / figure.get_figheight()}))
    return figure


def _draw(canvas: Canvas, result: Result | pd.DataFrame, say: Language) -> None:
    if isinstance(result, pd.DataFrame):
        draw_score_gaps(canvas, {say.model(name): result[name] for name in result}, [], say)
    elif isinstance(result, Forecast):
        curves = [Curve(say("figure.forecast"), result.summary)]
        if isinstance(result, ConditionalForecast):
            baseline = result.baseline.summary.sel(variable=result.summary["variable"])
            curves.append(Curve(say("figure.baseline"), baseline, INK, is_backdrop=True))
        draw_forecasts(canvas, result.actual, curves, say)
    elif isinstance(result, HistoricalDecomposition):
        draw_history(canvas, result.summary["estimate"], result.frequency, say)
    elif isinstance(result, Counterfactual):
        draw_counterfactual(canvas, Curve(say("figure.counterfactual"), result.summary), result.actual, say)
    elif isinstance(result, Paths):
        draw_paths(canvas, [Curve(say("figure.median"), result.summary)], result.frequency, say)
    else:
        curves = curves_by_date(result.summary, _legend(result, say))
        draw_responses(canvas, curves, say, shares=isinstance(result, VarianceDecomposition))


def _legend(result: Result, say: Language) -> list[str]:
    dates = result.draws["date"].to_numpy()
    if isinstance(result, Difference):
        return [say("figure.less", date=date, baseline=result.baseline) for date in dates]
    return [say("figure.as_of", date=date) for date in dates] if len(dates) > 1 else [say("figure.with_bands")]
