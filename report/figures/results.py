"""Figures of results. Each draws into the figure that it is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...data.periods import periods_of
from ...estimation.results.impulse_responses import VarianceDecomposition
from ...estimation.results.paths import ConditionalForecast, Counterfactual, Forecast, HistoricalDecomposition, Paths
from ...estimation.results.result import Result
from ..frame.language import Language
from .history import draw_counterfactual, draw_history
from .panels import (
    COLOURS,
    GREY,
    INK,
    Curve,
    add_legend,
    band_values,
    date_panel,
    draw_curve,
    house_style,
    lay_out,
    legend_height,
    limits_of,
    number_ticks,
    panels_in_rows,
    readable_extent,
    wrapped,
)
from .paths import draw_paths


class _NotebookFigure(Figure):
    def _repr_html_(self) -> str | None:
        """Shown as a cell's value, it leaves pyplot, which would show it a second time."""
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return super()._repr_html_()


def plot_result(result: Result | pd.DataFrame, lang: str) -> Figure:
    from matplotlib import pyplot

    say = Language(lang)
    with house_style():
        figure = pyplot.figure(FigureClass=_NotebookFigure)
        if isinstance(result, pd.DataFrame):
            draw_score_gaps(figure, {say.model(name): result[name] for name in result}, [], say)
        elif isinstance(result, Forecast):
            curves = [Curve(say("figure.forecast"), result.summary)]
            if isinstance(result, ConditionalForecast):
                baseline = result.baseline.summary.sel(variable=result.summary["variable"])
                curves.append(Curve(say("figure.baseline"), baseline, INK, is_backdrop=True))
            draw_forecasts(figure, result.actual, curves, say)
        elif isinstance(result, HistoricalDecomposition):
            draw_history(figure, result.summary["estimate"], result.frequency, say)
        elif isinstance(result, Counterfactual):
            draw_counterfactual(figure, Curve(say("figure.counterfactual"), result.summary), result.actual, say)
        elif isinstance(result, Paths):
            draw_paths(figure, [Curve(say("figure.median"), result.summary)], result.frequency, say)
        else:
            draw_responses(
                figure, curves_by_date(result.summary), say, shares=isinstance(result, VarianceDecomposition)
            )
    return figure


def curves_by_date(summary: xr.Dataset, labels: Sequence[str] | None = None) -> list[Curve]:
    """The last date always has the first colour."""
    dates = summary["date"].to_numpy()
    return [
        Curve(
            labels[i] if labels else str(date),
            summary.isel(date=i),
            COLOURS[(len(dates) - 1 - i) % len(COLOURS)],
        )
        for i, date in enumerate(dates)
    ]


def draw_responses(
    figure: Figure,
    curves: Sequence[Curve],
    say: Language,
    shares: bool = False,
    cumulated: Sequence[str] = (),
    across: tuple[str, Sequence[int]] | None = None,
    shares_scales: bool = True,
) -> None:
    """A row for each response and a column for each shock. `across` relabels the horizon, and gives its ticks."""
    responses, shocks, horizons = (curves[0].summary[axis].to_numpy() for axis in ("response", "shock", "horizon"))
    aligned = [curve.summary.sel(response=responses, shock=shocks) for curve in curves]
    values = np.array([band_values(summary, "response", "shock") for summary in aligned]) * (100 if shares else 1)
    names = [say("figure.cumulated", name=say.label(r)) if r in cumulated else say.label(r) for r in responses]
    is_alone, height = len(shocks) == 1, 1.2 if len(shocks) > 3 else 1.6
    if is_alone:
        grid = [[axes] for axes in panels_in_rows(figure, len(responses), curves, bottom=0.5)]
        titles = [[f"{wrapped(name, 24, 1)} ← {wrapped(say.label(shocks[0]), 18, 1)}"] for name in names]
    else:
        heads = [wrapped(say("figure.shock_to", name=say.label(s)), max(90 // len(shocks), 13), 3) for s in shocks]
        top = legend_height(curves) + 0.12 + 0.15 * (1 + max(title.count("\n") for title in heads))
        grid = lay_out(
            figure,
            len(responses),
            len(shocks),
            height=height,
            margins=(1.1, top, 0.5),
            gaps=(0.16 if shares_scales else 0.7, 0.18),
        )
        titles = [heads, *[[""] * len(shocks)] * (len(responses) - 1)]
    x_label, ticks = across or (say("figure.horizon"), _horizon_ticks(horizons))
    for i, (name, row) in enumerate(zip(names, grid)):
        for j, axes in enumerate(row):
            limits = (
                (0, 100) if shares else limits_of(np.append(values[:, i] if shares_scales else values[:, i, j], 0.0))
            )
            axes.set(
                xlim=(horizons[0], horizons[-1]) if len(horizons) > 1 else horizons[0] + np.array([-1, 1]),
                ylim=limits,
            )
            axes.add_artist(Line2D(axes.get_xlim(), [0, 0], color=GREY, lw=0.6))
            for curve, curve_values in zip(curves, values[:, i, j]):
                draw_curve(axes, horizons, curve, curve_values)
            axes.xaxis.set_visible(is_alone or row is grid[-1])
            axes.yaxis.set_visible(j == 0 or not shares_scales)
            if axes.yaxis.get_visible():
                number_ticks(axes.yaxis, say)
            if axes.xaxis.get_visible():
                axes.set_xticks(ticks)
            axes.set_title(titles[i][j], y=1.0)
        if not is_alone:
            box = row[0].get_position()
            place = 0.27 / figure.get_figwidth(), box.y0 + box.height / 2
            figure.text(*place, wrapped(name, int(height * 15), 3), rotation=90, ha="center", va="center", ma="center")
    figure.text(0.55, 0.07 / figure.get_figheight(), x_label, ha="center", color=GREY)
    add_legend(figure, curves)


def draw_series(
    figure: Figure,
    levels: pd.DataFrame,
    breaks: Sequence[pd.Period],
    left_out: pd.PeriodIndex,
    outliers: pd.DataFrame,
    break_dates: pd.Series | None,
    say: Language,
) -> None:
    """A row for each variable: its level, and its change. Under them, the probability of each date of a break."""
    rows = levels.shape[1] + (break_dates is not None)
    grid = lay_out(figure, rows, 2, height=0.95, margins=(0.6, 0.28, 0.3), gaps=(0.65, 0.48))
    for (name, level), row in zip(levels.items(), grid):
        wild = outliers.index[outliers[name]]
        for axes, key, series in zip(row, ("figure.level", "figure.change"), (level, level.diff())):
            axes.plot(levels.index.asi8, series.to_numpy(), color=INK, lw=1)
            axes.plot(left_out.asi8, series[left_out].to_numpy(), "o", ms=3.5, mfc="white", mec=INK, mew=0.7)
            axes.plot(wild.asi8, series[wild].to_numpy(), "x", ms=5, color=COLOURS[1], mew=1.3)
            _mark_breaks(axes, breaks)
            date_panel(axes, levels.index, say(key, name=wrapped(say.label(name), 44, 1)), say)
    if break_dates is not None:
        for axes in grid[-1]:
            _draw_probabilities(axes, break_dates, levels.index, say)


def draw_break_dates(figure: Figure, searches: Mapping[pd.Period, pd.Series], say: Language) -> None:
    """A row for each given date, with the probabilities that a search gives to all dates."""
    grid = lay_out(figure, len(searches), 1, height=1.3, margins=(0.6, 0.28, 0.3), gaps=(0, 0.55))
    for (given, probabilities), (axes,) in zip(searches.items(), grid):
        _draw_probabilities(axes, probabilities, probabilities.index, say)
        _mark_breaks(axes, [given])


def _draw_probabilities(axes: Axes, probabilities: pd.Series, span: pd.PeriodIndex, say: Language) -> None:
    edges = np.r_[probabilities.index.asi8, probabilities.index.asi8[-1] + 1] - 0.5
    axes.stairs(100 * probabilities.to_numpy(), edges, fill=True, color=COLOURS[0], ec=COLOURS[0], lw=0.6)
    date_panel(axes, span, say("figure.break_probability"), say)


def draw_forecasts(
    figure: Figure, history: pd.DataFrame, curves: Sequence[Curve], say: Language, happened: pd.DataFrame | None = None
) -> None:
    variables = curves[0].summary["variable"].to_numpy()
    steps = [periods_of(curve.summary["date"], history.index.freq) for curve in curves]
    last = max(dates[-1] for dates in steps)
    recent = history.iloc[-max(last.ordinal - history.index[-1].ordinal, 12) :]
    for name, axes in zip(variables, panels_in_rows(figure, len(variables), curves)):
        axes.plot(recent.index.asi8, recent[name].to_numpy(), color=INK, lw=1.2)
        shown = [recent[name].to_numpy()]
        for curve, dates in zip(curves, steps):
            values = np.c_[np.full(5, recent[name].iloc[-1]), band_values(curve.summary.sel(variable=name))]
            draw_curve(axes, np.r_[recent.index.asi8[-1], dates.asi8], curve, values)
            shown.append(readable_extent(values))
        if happened is not None:
            later = happened.loc[:last, name]
            axes.plot(later.index.asi8, later.to_numpy(), "o", ms=2.5, color=INK, zorder=5)
            shown.append(later.to_numpy())
        axes.set_ylim(limits_of(np.concatenate(shown)))
        date_panel(axes, pd.period_range(recent.index[0], last), wrapped(say.label(name), 36, 1), say)
    add_legend(figure, curves)


def draw_score_gaps(figure: Figure, gaps: Mapping[str, pd.Series], breaks: Sequence[pd.Period], say: Language) -> None:
    """Running sums of log scores, less a baseline's."""
    curves = [Curve(name, xr.Dataset(), COLOURS[(i + 2) % len(COLOURS)]) for i, name in enumerate(gaps)]
    ((axes,),) = lay_out(figure, 1, 1, height=2.0, margins=(0.6, legend_height(curves) + 0.3, 0.3), gaps=(0, 0))
    axes.axhline(0, color=GREY, lw=0.6)
    for curve, gap in zip(curves, gaps.values()):
        axes.plot(gap.index.asi8, gap.cumsum().to_numpy(), color=curve.colour, lw=1.5)
    _mark_breaks(axes, breaks)
    date_panel(axes, next(iter(gaps.values())).index, say("figure.score_gap"), say)
    add_legend(figure, curves)


def _mark_breaks(axes: Axes, breaks: Sequence[pd.Period]) -> None:
    for date in breaks:
        axes.axvline(date.ordinal - 0.5, color=COLOURS[1], lw=1, dashes=(4, 2))


def _horizon_ticks(horizons: np.ndarray) -> list[int]:
    """Short of the right edge, where a label would run into the next panel's."""
    span = horizons[-1] - horizons[0]
    step = next((step for step in (1, 2, 3, 6, 12, 24, 60, 120) if span <= 4 * step), 500)
    return [tick for tick in range(horizons[0], horizons[-1] + 1, step) if tick <= horizons[0] + 0.92 * span]
