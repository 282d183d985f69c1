"""Which of an analysis's variables, shocks and models a report draws, and what it calls their curves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
import xarray as xr

from ...bvar.fit import posterior_of
from ...data.expressions.parser import Name
from ...estimation.results.derived_paths import derived_data
from ...estimation.results.impulse_responses import inflation_names
from ..figures.panels import COLOURS, INK, MOST_DRAWN, Curve
from ..figures.responses import curves_by_date
from ..frame.language import Language
from .analysis.comparison import Analysis
from .analysis.fit import ModelResults


@dataclass(frozen=True, eq=False)
class View:
    analysis: Analysis
    language: Language
    later_data: pd.DataFrame | None = None
    """The variables after the study's end."""
    prefix: str = ""
    """Of the figures' names."""

    @cached_property
    def say(self) -> Language:
        return self.language.knowing(self.analysis.units)

    @cached_property
    def say_of_responses(self) -> Language:
        """It knows which responses are shown cumulated."""
        return self.language.knowing(self.analysis.units, self.analysis.request.cumulative)

    @property
    def main(self) -> ModelResults:
        return self.analysis.models[self.analysis.main]

    @cached_property
    def variables(self) -> list[str]:
        quantities = self.analysis.quantities
        needed = [own for name in self.analysis.request.shown for own in quantities.needs(Name(name))]
        return [name for name in quantities.variables if name in needed or not needed][:MOST_DRAWN]

    @cached_property
    def shocks(self) -> list[str]:
        return list(dict.fromkeys(self.analysis.request.shocks or self.main.responses["shock"].to_numpy()))[:MOST_DRAWN]

    @cached_property
    def responses(self) -> list[str]:
        """Those of one shock: the variables, each price followed by its inflation, and the derived ones."""
        request, quantities = self.analysis.request, self.analysis.quantities
        known = self.main.shown(request)["response"].to_numpy()
        if chosen := [name for name in dict.fromkeys(request.shown) if name in known]:
            return chosen[: 2 * MOST_DRAWN]
        inflation = {quantities.variables[column]: name for name, column in inflation_names(quantities).items()}
        names = [own for name in self.variables for own in (name, inflation.get(name)) if own]
        return names + [name for name in request.derived if name in known][:MOST_DRAWN]

    @cached_property
    def forecast_names(self) -> list[str]:
        request, quoted = self.analysis.request, self.analysis.quantities.quoted
        asked = request.shown or [*self.variables, *list(request.derived)[:MOST_DRAWN]]
        names = [own for name in asked for own in quoted.get(name, [name])]
        return list(dict.fromkeys([*request.ranges, *names]))[: 2 * MOST_DRAWN]

    def history(self, names: Sequence[str]) -> pd.DataFrame:
        return derived_data(self.analysis.sample.past, self.analysis.quantities, names)

    def happened(self, names: Sequence[str]) -> pd.DataFrame | None:
        if self.later_data is None:
            return None
        past = self.analysis.sample.past
        whole = pd.concat([past, self.later_data[past.columns]])
        whole = (
            whole.reindex(pd.period_range(whole.index[0], whole.index[-1])) if self.analysis.units.per_year else whole
        )
        return derived_data(whole, self.analysis.quantities, names)[len(past) :]

    def backdrop(self, model: str) -> str | None:
        """The model that another is drawn against."""
        if self.analysis.constant and self.analysis.constant != model:
            return self.analysis.constant
        if self.analysis.changing == model:
            return None
        return next((name for name in self.analysis.models if name not in (model, *self.analysis.projections)), None)

    def curves(self, model: str, pick: Callable[[ModelResults], xr.Dataset], with_backdrop: bool = True) -> list[Curve]:
        """One for each regime of a model."""
        say, results = self.say, self.analysis.models[model]
        regimes = self.regimes(results)
        labels = [f"{say.model(model)}, {regime}" for regime in regimes] if len(regimes) > 1 else [self.legend(model)]
        curves = curves_by_date(pick(results), labels)
        if with_backdrop and (other := self.backdrop(model)):
            curves.append(
                Curve(say.model(other), pick(self.analysis.models[other]).isel(date=-1), INK, is_backdrop=True)
            )
        return curves

    def checks(self, model: str, pick: Callable[[ModelResults], xr.Dataset]) -> list[Curve]:
        """The local projections, in their last regime, to be drawn over a VAR's responses."""
        return [
            Curve(self.say.model(name), pick(self.analysis.models[name]).isel(date=-1), colour, is_backdrop=True)
            for name, colour in zip(self.analysis.projections, COLOURS[2:])
            if model not in self.analysis.projections
        ]

    def legend(self, model: str) -> str:
        """A lone model needs no name."""
        return self.say.model(model) if len(self.analysis.models) > 1 else self.say("figure.with_bands")

    def bands(self, model: str, with_backdrop: bool = True) -> str:
        """The caption of `curves`."""
        if len(self.analysis.models) == 1:
            return self.say("caption.lone_bands")
        text, other = self.say("caption.bands", model=self.say.model(model)), with_backdrop and self.backdrop(model)
        return f"{text} {self.say('caption.backdrop', model=self.say.model(other))}" if other else text

    def regimes(self, model: ModelResults) -> list[str]:
        """For each date of the results, the regime that it stands for, or else the date."""
        regimes = zip(posterior_of(model.fit).regime_dates, model.fit.regimes.itertuples())
        spans = {str(date): f"{regime.start} – {regime.end}" for date, regime in regimes if model.drift is None}
        return [self.say.date(spans.get(date, date)) for date in model.shocks]
