"""What a report is asked to show."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ....bvar.core.estimator import structure_of
from ....bvar.core.sample import Sample
from ....bvar.forecasting.scenario import Scenario, last_step
from ....bvar.identification.historical_decomposition import HistoricalPaths, Without, counterfactual_dates
from ....bvar.identification.scheme import Scheme, identifier_of
from ....bvar.identification.structural_posterior import check_scheme
from ....bvar.identification.triangular import Recursive
from ....bvar.model import Model
from ....bvar.structural_var import HORIZON
from ....data.periods import Date
from ....data.units.quantities import Quantities
from ....errors import BrmacroError, require_known
from ....estimation.results.derived_paths import derived_data
from ....estimation.results.impulse_responses import inflation_names
from ....estimation.runtime.limits import require_horizon
from ....estimation.runtime.settings import Settings, Texts, is_number

QUESTIONS = ("verdict", "responses", "ratios", "forecasts")


class Ratio(Settings):
    """The arguments of `ImpulseResponses.ratio`."""

    shock: str
    response: str
    over: str
    cumulative: bool | Texts = False


@dataclass(frozen=True, kw_only=True)
class Request:
    scheme: Scheme = field(default_factory=Recursive)
    horizon: int = HORIZON
    derived: Mapping[str, str] = field(default_factory=dict)
    cumulative: Sequence[str] = ()
    """The responses that figures show cumulated."""
    dates: Sequence[Date] = ()
    sensitivity: bool | None = None
    """None for yes, unless a model searches for several dates, which takes long to repeat."""
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)
    other_schemes: Mapping[str, Scheme] = field(default_factory=dict)
    counterfactuals: Mapping[str, Without] = field(default_factory=dict)
    history_from: Date | None = None
    checks: bool = True
    ratios: Mapping[str, Ratio] = field(default_factory=dict)
    ranges: Mapping[str, Sequence[float]] = field(default_factory=dict)
    shocks: Sequence[str] = ()
    shown: Sequence[str] = ()
    question: str | None = None
    """One of QUESTIONS. With None, it follows from the rest."""
    split: Date | None = None
    """The first origin of the later part of an evaluation."""
    specifications: Mapping[str, tuple[Model, Sample]] = field(default_factory=dict)
    leads: bool = True
    """Whether the report opens with these models."""

    def for_models(self, models: Iterable[Model]) -> Request:
        structures = list(map(structure_of, models))
        if self.scenarios or self.counterfactuals or self.ranges:
            min(structures, key=lambda own: own.is_projected).require_dynamics()
        others = {name: identifier_of(own).for_models(structures) for name, own in self.other_schemes.items()}
        return replace(self, scheme=identifier_of(self.scheme).for_models(structures), other_schemes=others)

    def quantities(self, sample: Sample) -> Quantities:
        return Quantities.of(sample.variables, sample.units, self.derived)

    def linear_derived(self, sample: Sample) -> dict[str, str]:
        """The derived variables that have impulse responses."""
        quantities = self.quantities(sample)
        return {name: text for name, text in self.derived.items() if quantities.is_linear(quantities.trees[name])}

    def featured_shocks(self, names: Sequence[str], variables: Sequence[str]) -> list[str]:
        """Those that the user singled out: by picking, naming or scaling them, or by identifying no others."""
        is_partial = len(names) < len(variables)
        own = [name for name in names if is_partial or name not in variables or name in self.scheme.scale]
        return list(dict.fromkeys(self.shocks or [*(ratio.shock for ratio in self.ratios.values()), *own]))

    def check(self, model: Model, sample: Sample, draws: int) -> None:
        """Raise now what `analyse` would raise after the fits."""
        variables, quantities = sample.variables, self.quantities(sample)
        check_scheme(self.scheme, sample, structure_of(model))
        for name, scheme in self.other_schemes.items():
            with about(f"other_identifications.{name}"):
                check_scheme(scheme, sample, structure_of(model))
        for name in self.derived:
            with about(f"derived.{name}"):
                derived_data(sample.past, quantities, [name])
        responses = [*variables, *self.linear_derived(sample)]
        shocks = identifier_of(self.scheme).shock_names(variables)
        require_known("variable", self.cumulative, responses, "cumulative")
        require_known("shock", self.shocks, shocks, "shocks")
        require_known("variable", self.shown, quantities.names, "shown")
        for name, ratio in self.ratios.items():
            with about(f"ratios.{name}"):
                _check_ratio(name, ratio, shocks, quantities)
        for name, ends in self.ranges.items():
            _check_range(name, ends, quantities)
        for name, scenario in self.scenarios.items():
            if name == "baseline" or not isinstance(scenario, Scenario):
                raise BrmacroError(
                    f"'{name}' cannot be a scenario. Give a Scenario, under a name other than 'baseline'."
                )
            with about(f"scenarios.{name}"):
                last_step(scenario, sample, shocks, self.derived)
        for name, choice in self.counterfactuals.items():
            with about(f"counterfactuals.{name}"):
                counterfactual_dates(choice, sample, shocks)
        HistoricalPaths.first_date(self.history_from, sample)
        dates = len(sample.periods(self.dates)) or structure_of(model).most_regimes
        require_horizon(self.horizon, draws, dates * len(variables) * len(responses))
        self._check_question()

    def _check_question(self) -> None:
        require_known("question", filter(None, [self.question]), QUESTIONS)
        if self.question == "ratios" and not self.ratios:
            raise BrmacroError("The question is 'ratios', and none is given. Add one under [ratios].")
        if (self.question == "forecasts" or self.ranges) and not (self.horizon or self.scenarios):
            raise BrmacroError("A forecast needs a horizon of at least 1. Raise 'horizon'.")


def _check_ratio(name: str, ratio: Ratio, shocks: Sequence[str], quantities: Quantities) -> None:
    if name in quantities.names:
        raise BrmacroError(f"The ratio '{name}' has a variable's name. Give it another.")
    require_known("shock", [ratio.shock], shocks)
    if not isinstance(ratio.cumulative, bool):
        require_known("variable", ratio.cumulative, [ratio.response, ratio.over], "cumulative")
    for text in (ratio.response, ratio.over):
        if text not in inflation_names(quantities) and not quantities.is_linear(quantities.read(text, "the ratio")):
            raise BrmacroError(
                f"'{text}' is not linear in the variables, so it has no impulse response. Write a weighted sum of "
                "them and their lags, like 'c - p' or 'diff(p, 12)'."
            )


def _check_range(name: str, ends: Any, quantities: Quantities) -> None:
    require_known("variable", [name], quantities.names, "[ranges]")
    if not (isinstance(ends, list | tuple) and len(ends) == 2 and all(map(is_number, ends)) and ends[0] < ends[1]):
        raise BrmacroError(f"The range of '{name}' is {ends}. Give its two ends, the lower first, like [1.5, 4.5].")


@contextmanager
def about(table: str) -> Iterator[None]:
    """Names the study's table in any error."""
    try:
        yield
    except BrmacroError as error:
        raise BrmacroError(f"[{table}]: {error}") from None
