"""What all results share: posterior draws on named axes, their credible bands, a table and a plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ...data.units.measure import Units
from ...errors import require_known, unknown
from ..batches import batches
from .display import html_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BANDS = {"q05": 0.05, "q16": 0.16, "q84": 0.84, "q95": 0.95}
_NUMBERS_SORTED_AT_ONCE = 100_000  # they then stay in the processor's cache


class _Summary(xr.Dataset):
    """Users of other packages write `summary()`, and expect a table."""

    __slots__ = ()

    def __call__(self, *caller: object) -> Any:
        if caller:  # xarray calls whatever is callable, as in a.where(b, summary), and wants the dataset back
            return self
        return self.to_dataframe(list(self["estimate"].dims))


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Posterior draws with named axes. A draw that is NaN, such as one with no identification, is left out."""

    draws: xr.DataArray
    """The posterior draws."""
    point: xr.DataArray | None = None
    """The point estimate, where the model has one."""
    _units: Units = field(default_factory=Units, kw_only=True)

    @cached_property
    def summary(self) -> xr.Dataset:
        """The `estimate`, and the quantiles that bound the 90% (q05, q95) and 68% (q16, q84) credible bands.

        It is an xarray dataset. Called, as in `summary()`, it gives the same as a table.
        """
        template = self.draws.isel(draw=0, drop=True)
        estimate, *bands = quantiles(self.draws.transpose("draw", ...).to_numpy(), [0.5, *BANDS.values()])
        if self.point is not None:
            estimate = self.point.to_numpy()
        elif isinstance(self, Decomposition):
            total, count = sum_and_count(self.draws)
            estimate = (total / count.where(count > 0)).to_numpy()
        columns = zip(["estimate", *BANDS], [estimate, *bands])
        return _Summary({name: template.copy(data=column) for name, column in columns})

    def to_frame(self) -> pd.DataFrame:
        """The `summary` as a tidy table.

        Returns
        -------
        pandas.DataFrame
            A column for each axis, then the `estimate` and the quantiles.
        """
        axes = [axis for axis in self.draws.dims if axis != "draw"]
        return self.summary.to_dataframe(axes).reset_index()

    def select(self, **labels: Any) -> Self:
        """Keep some labels of some axes.

        Parameters
        ----------
        **labels
            By axis, a label or a list of them, such as shock="selic" or horizon=[0, 12].

        Returns
        -------
        Result
            One of the same class. No axis is dropped.
        """
        chosen = {axis: known_labels(self, axis, wanted) for axis, wanted in labels.items()}
        draws, point = map_draws(self, lambda values: values.sel(chosen))
        return replace(self, draws=draws, point=point)

    def plot(self, *, lang: str = "en", ax: Axes | Sequence[Axes] | None = None, title: str | None = None) -> Figure:
        """Draw the estimates with their 68% and 90% credible bands, in percent, points or the series' units.

        Parameters
        ----------
        lang : {"en", "pt"}, default "en"
            The language of the text.
        ax : matplotlib.axes.Axes or array of them, optional
            Where to draw, with one for each panel. `select` narrows a result to one panel.
        title : str, optional
            The title of the panel or, if there are several, of the figure.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that the report would show.
        """
        return plot(self, lang, ax, title)

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.to_frame())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {', '.join(f'{axis}: {n}' for axis, n in self.draws.sizes.items())}>"


class Decomposition(Result):
    """A result made of parts. Its estimate is the posterior mean, since medians would not add up."""


AnyResult = TypeVar("AnyResult", bound=Result)


def units_of(result: Result) -> Units:
    return result._units


def with_units(result: AnyResult, units: Units) -> AnyResult:
    return replace(result, _units=units)


def map_draws(
    result: Result, change: Callable[[xr.DataArray], xr.DataArray]
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """Apply `change` to the draws and to the point estimate. They are the first two arguments of any result."""
    return change(result.draws), None if result.point is None else change(result.point)


def known_labels(result: Result, axis: str, wanted: Any) -> list[Any]:
    """The labels of an axis that match those `wanted` as text, or an error that lists the choices."""
    axes = [name for name in result.draws.dims if name != "draw"]
    if axis not in axes:
        raise unknown("axis", axis, axes)
    known = {str(label): label for label in result.draws[axis].to_numpy()}
    labels = [str(label) for label in (wanted if pd.api.types.is_list_like(wanted) else [wanted])]
    require_known(axis, labels, known)
    return [known[label] for label in labels]


def quantiles(draws: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Quantiles (levels, ...) of `draws` (draws, ...), as `np.nanquantile` gives them but far sooner."""
    columns, step = draws.reshape(len(draws), -1), max(_NUMBERS_SORTED_AT_ONCE // len(draws), 8)
    found = np.empty((len(levels), columns.shape[1]))
    for part in batches(columns.shape[1], step):
        rows = np.array(columns[:, part].T, float, order="C")
        rows.sort()  # NaN goes last
        last = np.full((len(rows), 1), len(draws) - 1)
        if np.isnan(rows[:, -1]).any():
            last = np.maximum(last - np.isnan(rows).sum(axis=1, keepdims=True), 0)
        ranks = last * np.array(levels)
        below = ranks.astype(int)
        low, high = (np.take_along_axis(rows, places, axis=1) for places in (below, np.minimum(below + 1, last)))
        found[:, part] = (low + (ranks - below) * (high - low)).T
    return found.reshape(len(levels), *draws.shape[1:])


def sum_and_count(draws: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Of the draws that are not NaN. Leaving those out takes a copy of all, so it is done only if there are any."""
    total = draws.sum("draw", skipna=False)
    if total.isnull().any():
        return draws.sum("draw"), draws.count("draw")
    return total, xr.full_like(total, draws.sizes["draw"])


def plot(result: Result | pd.DataFrame, lang: str, ax: Axes | Sequence[Axes] | None, title: str | None) -> Figure:
    """The one place where results reach the report. A table is one of gaps in log score."""
    from ...report.figures.notebook import plot_result

    return plot_result(result, lang, ax, title)
