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
from ...dsge.model import as_model, file_of
from ...dsge.solving.solution import HORIZON
from ...errors import BrmacroError, require_known
from ...estimation.results.result import BANDS
from ...estimation.runtime.limits import require_horizon
from ...estimation.runtime.settings import Real, Settings
from ..frame.language import Worded
from .scenarios import Scenarios

SWEEP_STEPS = np.arange(0, 101, 5)
Ends = Annotated[tuple[Real, ...], Field(min_length=2, max_length=2)]


class PublishedModes(Settings):
    source: Worded
    modes: dict[str, Real]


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
    units: Literal["fractions", "percent"] | None = None
    """Those of the model's variables, if they are known. Figures of responses are then in percent."""

    def check(self, model: DSGE) -> None:
        require_horizon(self.horizon, 1, len(model.variables) * len(model.shocks))
        if not (model.shocks or is_foreseen(model)):
            raise BrmacroError("The model has no shocks. Declare some with 'varexo'.")
        named = {
            "variable": ([*self.shown, *self.smoothed], model.variables),
            "shock": ([name for sizes in self.experiments.values() for name in sizes], model.shocks),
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
        if fit is not None and request.horizon:
            summaries["forecast"] = fit.forecast(request.horizon).summary
        if fit is None and request.variants:
            summaries["irf_variants"] = _variants(model, request)
        if fit is None and request.sweeps:
            summaries["sweeps"] = _sweeps(model, request)
        roots = (
            model.roots()
            if fit is None
            else file_of(model).roots(estimation_of(fit).posterior.all_inputs(_mode_or_a_draw(fit))).table()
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


def _mode_or_a_draw(fit: DSGEFit) -> np.ndarray:
    mode = fit.parameters["mode"].to_numpy()
    return mode if np.isfinite(mode).all() else estimation_of(fit).draws[0]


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
