"""The question that a report opens with, and the one number that answers it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ....bvar.core.estimator import structure_of
from ....bvar.core.sample import foreign_first
from ....bvar.fit import sample_of
from ....bvar.forecasting.scenario import held_variables
from ....bvar.identification.scheme import identifier_of
from ....data.periods import periods_of
from ....data.units.measure import POLICY_RATE, PRICES
from ....estimation.results.derived_paths import derived_data
from ....estimation.results.impulse_responses import inflation_names
from ....estimation.results.paths import year_ends
from .effects import largest_moves
from .fit import ModelResults
from .request import Request

FARTHEST = 12  # the last horizon at which regimes are compared
CLEAR = 0.975  # stricter than the tables' 95%, since several horizons are searched
_PROBABLE = 0.8  # enough for a shock that the user singled out
_HIGH_INFLATION = 100  # percent a year, above which people quote it by the month


@dataclass(frozen=True)
class Question:
    kind: str
    """One of QUESTIONS, or `drift` for a model that drifts, or `models` for a comparison that tests no break."""
    model: str
    shock: str
    quantity: str
    """A response to the shock, a ratio, or what is forecast."""
    horizon: int
    """Of the response or the ratio."""
    date: str | None = None
    """Of the forecast."""


def pose(kind: str, name: str, model: ModelResults, request: Request) -> Question:
    horizon = key_horizon(model, request)
    if kind == "ratios":
        ratio, asked = next(iter(request.ratios.items()))
        return Question(kind, name, asked.shock, ratio, horizon)
    shock, response = _shock_and_response(kind, model, request)
    if kind == "forecasts":
        return Question(kind, name, shock, _forecast_target(model, request), horizon, _forecast_date(model, request))
    return Question(kind, name, shock, response, horizon)


def key_horizon(model: ModelResults, request: Request) -> int:
    return min(sample_of(model.fit).units.per_year or 12, request.horizon)


def featured_shocks(model: ModelResults, request: Request) -> list[str]:
    return request.featured_shocks(model.responses["shock"].to_numpy().tolist(), model.fit.variables)


def own_variable(model: ModelResults, request: Request, shock: str) -> str | None:
    variables = foreign_first(model.fit.variables, structure_of(model.fit.model).foreign)
    return identifier_of(request.scheme).own_variable(shock, variables)


def strongest_link(model: ModelResults, horizon: int) -> tuple[str, str]:
    """The shock that explains most of another variable's variance, and that variable."""
    variables = model.fit.variables
    shares = model.shares["estimate"].isel(date=-1).sel(horizon=horizon, response=variables).to_pandas()
    shares = shares.loc[model.responses["shock"].to_numpy()].fillna(0.0)
    return shares.mask(shares.index.to_numpy()[:, None] == variables, -1.0).stack().idxmax()


def largest_changes(model: ModelResults, request: Request) -> pd.DataFrame:
    """The responses that differ between regimes, each at its own largest difference. The user's shocks come first."""
    assert model.differences is not None
    within = {"horizon": slice(min(request.horizon, FARTHEST))}
    differences, responses = model.differences.sel(within), model.responses["estimate"].sel(within)
    sure = differences["probability_positive"].clip(min=differences["probability_negative"])
    sizes = abs(differences["estimate"]) / largest_moves(responses)
    table = xr.Dataset({"size": sizes, "sure": sure}).to_dataframe().reset_index()
    table["is_featured"] = table["shock"].isin(featured_shocks(model, request))
    table["is_clear"] = table.groupby(["shock", "response"])["sure"].transform("max") >= CLEAR
    table = table[table["sure"] >= np.where(table["is_featured"], _PROBABLE, CLEAR)]
    return table.sort_values(["is_featured", "size"], ascending=False).drop_duplicates(["shock", "response"])


def _shock_and_response(kind: str, model: ModelResults, request: Request) -> tuple[str, str]:
    quantities = request.quantities(sample_of(model.fit))
    inflation = {quantities.variables[column]: name for name, column in inflation_names(quantities).items()}
    shock, linked = strongest_link(model, request.horizon)
    featured = featured_shocks(model, request)
    shock, is_chosen = next(iter(featured), shock), not featured
    if kind == "verdict" and model.differences is not None:
        changes = largest_changes(model, request)
        if len(changes := changes[changes["shock"] == shock] if featured else changes):
            shock, linked, is_chosen = changes["shock"].iloc[0], changes["response"].iloc[0], True
    own, known = own_variable(model, request, shock), model.shown(request)["response"].to_numpy()
    shares = model.shares["estimate"].isel(date=-1, horizon=-1).sel(shock=shock).to_pandas().fillna(0.0)
    by_share = shares[model.fit.variables].sort_values(ascending=False).index
    usual = [inflation.get(name, name) for name in ([linked] if is_chosen else [*inflation, *by_share]) if name != own]
    return shock, next(iter([name for name in request.shown if name in known and name != own] + usual), linked)


def _forecast_target(model: ModelResults, request: Request) -> str:
    """Inflation, or else the policy rate, unless the scenarios set it."""
    sample = sample_of(model.fit)
    quantities = request.quantities(sample)
    held = {name for scenario in request.scenarios.values() for name in held_variables(scenario, quantities)}
    ranks = {PRICES: 0, POLICY_RATE: 1}
    usual = min(sample.variables, key=lambda name: (name in held, ranks.get(sample.units[name].role, 2)))
    if request.ranges:
        return next(iter(request.ranges))
    name = next(iter(request.shown), usual)
    yearly, *others = quantities.quoted.get(name, [name])
    is_high = others and not derived_data(sample.past, quantities, [yearly])[yearly].iloc[-1] <= _HIGH_INFLATION
    return others[0] if is_high else yearly


def _forecast_date(model: ModelResults, request: Request) -> str:
    """The last year's end, unless that leaves out most of the forecast."""
    dates = periods_of(model.projections["baseline"].path["date"], model.fit.dates.freq)
    ends = year_ends(dates)
    return str(ends[-1] if len(ends) and (request.ranges or ends[-1] >= dates[len(dates) // 2]) else dates[-1])
