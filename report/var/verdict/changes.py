"""What changed at a break, in which equations, and how much that moves the responses."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ....bvar.comparison.bayes_factors import Comparison
from ....bvar.core.estimator import structure_of
from ....bvar.core.sample import foreign_first
from ....bvar.fit import Fit, posterior_of
from ....bvar.notices import shares_a_regime
from ...frame.grades import SOME, grade
from ...frame.language import Language
from ..analysis.comparison import Analysis
from ..sections.identification import featured_shocks

MOST_NAMED = 6
_MOST_RESPONSES, _FARTHEST = 3, 12
_CLEAR = 0.975  # stricter than the tables' 95%, since several horizons are searched
_PROBABLE = 0.8  # enough for a shock that the user singled out


def what_changed(comparison: Comparison, say: Language) -> Iterator[str]:
    factors, equations = comparison.break_evidence["log_bayes_factor"], comparison.equations

    def broken(part: str) -> Iterator[str]:
        if len(equations) > 1 and factors[part] >= SOME:
            names = equations[part].loc[lambda factor: factor >= SOME].nlargest(MOST_NAMED).index
            if names.empty:
                yield say("verdict.no_equation")
            else:
                key = "verdict.one_equation" if len(names) == 1 else "verdict.equations"
                yield say(key, names=say.join(map(say.label, names)))

    for part, factor in factors.drop("any").sort_values(ascending=False).items():
        yield say(f"verdict.part_{grade(factor)}", part=say(f"verdict.{part}"), log=say.fixed(factor, 1))
        yield from broken(str(part))
    if len(factors) == 1:
        yield from broken("any")


def whether_it_matters(analysis: Analysis, say: Language) -> Iterator[str]:
    """The responses that differ most, each at its own largest difference. The user's own shocks come first."""
    model = analysis.models[str(analysis.changing)]
    if model.differences is None or shares_a_regime(posterior_of(model.fit), list(model.shocks)):
        return
    if not structure_of(model.fit.model).coefficients_jump:
        yield _on_shock_sizes(model.fit, list(model.shocks)[-2:], say)
        return
    horizon = min(analysis.request.horizon, _FARTHEST)
    differences, responses = (
        own.sel(horizon=slice(horizon)) for own in (model.differences, model.responses["estimate"])
    )
    sure = differences["probability_positive"].clip(min=differences["probability_negative"])
    # Variables have their own units, so a difference is set against the most that all shocks move its variable.
    sizes = abs(differences["estimate"]) / (responses**2).sum("shock").max(["date", "horizon"]) ** 0.5
    table = xr.Dataset({"size": sizes, "sure": sure}).to_dataframe().reset_index()
    table = table.assign(is_featured=table["shock"].isin(featured_shocks(model, analysis.request)))
    table = table[table["sure"] >= np.where(table["is_featured"], _PROBABLE, _CLEAR)]
    count = len(table[table["sure"] >= _CLEAR].drop_duplicates(["shock", "response"]))
    table = table.sort_values(["is_featured", "size"], ascending=False).drop_duplicates(["shock", "response"])
    if table.empty:
        yield say("verdict.no_clear_change", horizon=horizon)
        return
    changes = []
    for cell in table[:_MOST_RESPONSES].itertuples():
        path = responses.sel(horizon=cell.horizon, shock=cell.shock, response=cell.response)
        changes.append(
            say(
                "verdict.a_change",
                response=say.label(cell.response),
                shock=say.label(cell.shock),
                horizon=cell.horizon,
                probability=say.probability(cell.sure),
                before=say.significant(path.sel(date=cell.baseline).item(), 2),
                after=say.significant(path.sel(date=cell.date).item(), 2),
                dates=say("verdict.between", earlier=cell.baseline, later=cell.date) if len(model.shocks) > 2 else "",
            )
        )
    total = responses.sizes["shock"] * responses.sizes["response"]
    key = "verdict.clear_change" if count else "verdict.probable_change"
    yield say(key, count=count, total=total, changes=" ".join(changes))


def _on_shock_sizes(fit: Fit, dates: list[str], say: Language) -> str:
    """Of each equation's own shock, which is what such a break changes, whatever the identification."""
    variables = foreign_first(fit.variables, structure_of(fit.model).foreign)
    responses = fit.identify(dates=dates).responses(0).summary["estimate"]
    before, after = np.einsum("dii->di", responses.sel(horizon=0, shock=variables, response=variables))
    largest = np.argsort(-np.abs(np.log(after / before)))[:MOST_NAMED]
    sizes = [f"{say.label(variables[i])} ×{say.fixed(after[i] / before[i])}" for i in largest]
    return say("verdict.shock_sizes", sizes=say.join(sizes))
