"""What changed at a break, in which equations, and how much that moves the responses."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....bvar.comparison.bayes_factors import Comparison
from ....bvar.core.estimator import structure_of
from ....bvar.core.sample import foreign_first
from ....bvar.fit import Fit, posterior_of
from ....bvar.notices import shares_a_regime
from ...frame.grades import SOME, grade
from ...frame.language import Language
from ..analysis.question import FARTHEST, largest_changes
from ..sections.responses import shock_name
from ..view import View

MOST_NAMED = 6
_MOST_RESPONSES = 3


def what_changed(comparison: Comparison, say: Language) -> Iterator[str]:
    factors = comparison.break_evidence["log_bayes_factor"]

    def broken(part: str) -> Iterator[str]:
        if len(comparison.equations) > 1 and factors[part] >= SOME:
            if names := broken_equations(comparison, part):
                key = "verdict.one_equation" if len(names) == 1 else "verdict.equations"
                yield say(key + "_alone" * (part == "any"), names=say.join(map(say.label, names)))
            else:
                yield say("verdict.no_equation")

    for part, factor in factors.drop("any").sort_values(ascending=False).items():
        yield say(f"verdict.part_{grade(factor)}", part=say(f"verdict.{part}"), log=say.fixed(factor, 1))
        yield from broken(str(part))
    if len(factors) == 1:
        yield from broken("any")


def broken_equations(comparison: Comparison, part: str) -> list[str]:
    if len(comparison.equations) < 2:
        return []
    return comparison.equations[part].loc[lambda factor: factor >= SOME].nlargest(MOST_NAMED).index.tolist()


def whether_it_matters(view: View) -> Iterator[str]:
    say, model = view.say, view.analysis.models[str(view.analysis.changing)]
    if model.differences is None or shares_a_regime(posterior_of(model.fit), list(model.shocks)):
        return
    if not structure_of(model.fit.model).coefficients_jump:
        yield _on_shock_sizes(model.fit, list(model.shocks)[-2:], say)
        return
    changes = largest_changes(model, view.analysis.request)
    if changes.empty:
        yield say("verdict.no_clear_change", periods=say.periods(min(view.analysis.request.horizon, FARTHEST)))
        return
    count, total = changes["is_clear"].sum(), model.responses.sizes["shock"] * model.responses.sizes["response"]
    sentences = " ".join(_a_change(view, cell) for _, cell in changes[:_MOST_RESPONSES].iterrows())
    yield say(
        "verdict.clear_change" if count else "verdict.probable_change", count=count, total=total, changes=sentences
    )


def main_change(view: View) -> str:
    """The shortest answer to whether the break matters."""
    model = view.analysis.models[str(view.analysis.changing)]
    if model.differences is None or shares_a_regime(posterior_of(model.fit), list(model.shocks)):
        return ""
    if not structure_of(model.fit.model).coefficients_jump:
        return view.say("short.only_sizes")
    changes = largest_changes(model, view.analysis.request)
    return view.say("short.no_response") if changes.empty else _a_change(view, changes.iloc[0])


def _a_change(view: View, cell: pd.Series) -> str:
    say, model, name = view.say, view.analysis.models[str(view.analysis.changing)], cell["response"]
    path = model.responses["estimate"].sel(horizon=cell["horizon"], shock=cell["shock"], response=name)
    values = path.sel(date=[cell["baseline"], cell["date"]]).to_numpy()
    one, other = (say.change_and_unit(name, value, abs(values).max()) for value in values)
    return say(
        "verdict.a_change",
        response=say.label(name),
        shock=shock_name(view, cell["shock"]),
        when=say.after(cell["horizon"]),
        probability=say.probability(cell["sure"]),
        one=one,
        other=other,
        dates=say("verdict.between", earlier=cell["baseline"], later=cell["date"]) if len(model.shocks) > 2 else "",
    )


def _on_shock_sizes(fit: Fit, dates: list[str], say: Language) -> str:
    """Of each equation's own shock, which is what such a break changes, whatever the identification."""
    variables = foreign_first(fit.variables, structure_of(fit.model).foreign)
    responses = fit.identify(dates=dates).responses(0).summary["estimate"]
    before, after = np.einsum("dii->di", responses.sel(horizon=0, shock=variables, response=variables))
    largest = np.argsort(-np.abs(np.log(after / before)))[:MOST_NAMED]
    sizes = [f"{say.label(variables[i])} ×{say.fixed(after[i] / before[i])}" for i in largest]
    return say("verdict.shock_sizes", sizes=say.join(sizes))
