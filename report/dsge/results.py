"""Everything that a DSGE's report shows, computed once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from ...dsge import DSGE, DSGEFit, Solution
from ...dsge.fit import estimation_of
from ...dsge.inference.smoothing import Vintages, filtered_variables
from ...dsge.model import as_model, file_of
from ...dsge.solving.solution import HORIZON
from ...errors import BrmacroError, require_known
from ...estimation.results.result import BANDS
from ...estimation.runtime.limits import require_horizon
from ...estimation.runtime.settings import Real, Settings, Whole
from ..frame.language import Worded
from .scenarios import Scenarios

SWEEP_STEPS = np.arange(0, 101, 5)
Ends = Annotated[tuple[Real, ...], Field(min_length=2, max_length=2)]


class PublishedResponse(Settings):
    """A response to the surprises in one shock that hold a variable on a path."""

    text: Worded
    shock: str
    holds: Annotated[
        dict[str, Annotated[tuple[Real, ...], Field(min_length=1, max_length=100)]], Field(min_length=1, max_length=1)
    ]
    response: str
    horizon: Annotated[Whole, Field(ge=0, le=1000)]
    value: Real

    def ours(self, solution: Solution) -> dict[str, float]:
        ((held, path),) = self.holds.items()
        draws = solution.responses(max(self.horizon, len(path))).draws.isel(date=-1).sel(shock=self.shock)
        moves, effects = (draws.sel(response=name).to_numpy() for name in (held, self.response))
        if not moves[:, 0].all():
            raise BrmacroError(
                f"The shock '{self.shock}' does not move '{held}' on impact. Scale it by another variable."
            )
        sizes = np.zeros((len(moves), self.horizon + 1))
        for step, value in enumerate(path[: self.horizon + 1]):
            sizes[:, step] = (value - (sizes[:, :step] * moves[:, step:0:-1]).sum(axis=1)) / moves[:, 0]
        totals = (sizes * effects[:, self.horizon :: -1]).sum(axis=1)
        return dict(zip(("estimate", "q05", "q95"), np.quantile(totals, [0.5, 0.05, 0.95])))


class PublishedModes(Settings):
    source: Worded
    modes: dict[str, Real]
    responses: Annotated[tuple[PublishedResponse, ...], Field(max_length=50)] = ()


@dataclass(frozen=True)
class Request:
    horizon: int = HORIZON
    shown: Sequence[str] = ()
    """The variables of the figures."""
    smoothed: Sequence[str] = ()
    experiments: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    sweeps: Mapping[str, Mapping[str, Sequence[float]]] = field(default_factory=dict)
    variants: Sequence[str] = ()
    periods: int | None = None
    seed: int = 0
    published: PublishedModes | None = None
    scenarios: Mapping[str, Any] = field(default_factory=dict)
    real_time: Sequence[str] = ()
    """The unobserved variables that the report opens with, and whose revisions it gives."""
    vintages: Vintages | None = None
    split: str | None = None
    units: Literal["fractions", "percent"] | None = None
    """Those of the model's variables, if they are known. Figures of responses are then in percent."""

    def check(self, model: DSGE) -> None:
        require_horizon(self.horizon, 1, len(model.variables) * len(model.shocks))
        if not (model.shocks or is_foreseen(model)):
            raise BrmacroError("The model has no shocks. Declare some with 'varexo'.")
        theirs = self.published.responses if self.published else ()
        compared = [name for own in theirs for name in (*own.holds, own.response)]
        named = {
            "variable": ([*self.shown, *self.smoothed, *self.real_time, *compared], model.variables),
            "shock": (
                [*(name for sizes in self.experiments.values() for name in sizes), *(own.shock for own in theirs)],
                model.shocks,
            ),
            "parameter": ([name for ends in self.sweeps.values() for name in ends], list(model.parameters.index)),
            "estimated parameter": (list(self.published.modes if self.published else ()), model.estimated),
        }
        for kind, (names, known) in named.items():
            require_known(kind, names, known, "the study")


@dataclass(frozen=True, eq=False)
class Results:
    model: DSGE
    fit: DSGEFit | None
    solution: Solution
    roots: pd.DataFrame
    moments: pd.DataFrame
    decomposition: pd.DataFrame
    summaries: Mapping[str, xr.Dataset]
    """By the name of their file."""
    slices: pd.DataFrame | None
    scenarios: Scenarios

    @classmethod
    def of(cls, subject: DSGE | DSGEFit, request: Request) -> Results:
        fit, model = (subject, subject.model) if isinstance(subject, DSGEFit) else (None, subject)
        solution = model.solve() if fit is None else fit.solution
        responses = solution.responses(request.horizon)
        summaries = {"irf": responses.summary, "fevd": responses.variance_shares().summary}
        if responses.draws.sizes["date"] > 1:
            summaries["irf_difference"] = responses.difference(list(responses.draws["date"].to_numpy()[1:])).summary
        if request.experiments:
            summaries["experiments"] = solution.experiments(request.experiments, request.horizon).summary
        if fit is not None:
            summaries["historical"] = fit.history().draws.mean("draw").to_dataset(name="estimate")
            summaries |= {"shocks": fit.shock_paths().summary, "smoothed": fit.smoothed().summary}
        if fit is not None and file_of(model).reading.var.is_blend:
            summaries["irf_var"] = fit.var_responses(request.horizon).summary
        if fit is not None and request.real_time:
            posterior, point = estimation_of(fit).posterior, estimation_of(fit).mode_or_a_draw
            filtered = filtered_variables(posterior.observed, posterior.all_inputs(point), request.vintages)
            summaries["filtered"] = filtered.summary[["estimate"]]
        if fit is not None and request.horizon:
            summaries["forecast"] = fit.forecast(request.horizon).summary
        if fit is None and request.variants:
            summaries["irf_variants"] = _variants(model, request)
        if fit is None and request.sweeps:
            summaries["sweeps"] = _sweeps(model, request)
        roots = (
            model.roots()
            if fit is None
            else file_of(model)
            .roots(estimation_of(fit).posterior.all_inputs(estimation_of(fit).mode_or_a_draw))
            .table()
        )
        return cls(
            model,
            fit,
            solution,
            roots,
            solution.moments(),
            solution.unconditional_shares(),
            summaries,
            fit and fit.slices(),
            Scenarios.of(fit, request.scenarios, request.horizon) if fit else Scenarios({}),
        )

    @property
    def sized_shocks(self) -> list[str]:
        """Those that move something. Files often switch on one at a time."""
        sizes = abs(self.summaries["irf"]["estimate"]).max(["date", "response", "horizon"]).to_series()
        return list(sizes.index[sizes > 0])


def shown_variables(model: DSGE, request: Request) -> list[str]:
    """Those that were asked for, here or by the file's command. Otherwise all, from the observables."""
    listed = file_of(model).reading.options.shown
    return list(request.shown or listed or dict.fromkeys([*model.observables, *model.variables]))


def is_foreseen(subject: DSGE | DSGEFit) -> bool:
    return isinstance(subject, DSGE) and file_of(subject).reading.foresight is not None


def _responses(model: DSGE, horizon: int) -> xr.Dataset:
    """NaN without one stable solution."""
    axes = {"shock": model.shocks, "response": model.variables, "horizon": np.arange(horizon + 1)}
    try:
        return model.solve().responses(horizon).summary.isel(date=-1, drop=True)
    except BrmacroError:
        return xr.Dataset(dict.fromkeys(["estimate", *BANDS], xr.DataArray(np.nan, axes, list(axes))))


def _variants(model: DSGE, request: Request) -> xr.Dataset:
    """Values that were set apply to all of them, but for those that tell them apart."""
    plain = [as_model(file_of(model).variant(name)) for name in request.variants]
    values = pd.DataFrame([variant.parameters for variant in plain])
    given = {
        name: value for name, value in file_of(model).given.items() if name not in values or values[name].nunique() < 2
    }
    parts = [_responses(variant.with_values(given), request.horizon) for variant in plain]
    return xr.concat(parts, pd.Index(request.variants, name="variant"), join="inner")


def _sweeps(model: DSGE, request: Request) -> xr.Dataset:
    def impact(ends: Mapping[str, Sequence[float]], percent: float) -> xr.Dataset:
        values = {name: first + (last - first) * percent / 100 for name, (first, last) in ends.items()}
        return _responses(model.with_values(values), 0).isel(horizon=0, drop=True)

    steps = pd.Index(SWEEP_STEPS, name="percent")
    parts = [xr.concat([impact(ends, step) for step in steps], steps) for ends in request.sweeps.values()]
    return xr.concat(parts, pd.Index(list(request.sweeps), name="sweep"))
