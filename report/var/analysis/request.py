"""What a report is asked to show."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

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
from ....errors import BrmacroError, require_known
from ....estimation.results.impulse_responses import derived_weights
from ....estimation.runtime.limits import require_horizon


@dataclass(frozen=True)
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

    def check(self, model: Model, sample: Sample, draws: int) -> None:
        """Raise now what `analyse` would raise after the fits."""
        variables = sample.variables
        check_scheme(self.scheme, sample, structure_of(model).foreign)
        for name, scheme in self.other_schemes.items():
            with about(f"other_identifications.{name}"):
                check_scheme(scheme, sample, structure_of(model).foreign)
        derived_weights(self.derived, variables)
        responses, shocks = [*variables, *self.derived], identifier_of(self.scheme).shock_names(variables)
        require_known("variable", self.cumulative, responses, "cumulative")
        for name, scenario in self.scenarios.items():
            if name == "baseline" or not isinstance(scenario, Scenario):
                raise BrmacroError(
                    f"'{name}' cannot be a scenario. Give a Scenario, under a name other than 'baseline'."
                )
            with about(f"scenarios.{name}"):
                last_step(scenario, sample, shocks)
        for name, choice in self.counterfactuals.items():
            with about(f"counterfactuals.{name}"):
                counterfactual_dates(choice, sample, shocks)
        HistoricalPaths.first_date(self.history_from, sample)
        dates = len(sample.periods(self.dates)) or structure_of(model).most_regimes
        require_horizon(self.horizon, draws, dates * len(variables) * len(responses))


@contextmanager
def about(table: str) -> Iterator[None]:
    """Names the study's table in any error."""
    try:
        yield
    except BrmacroError as error:
        raise BrmacroError(f"[{table}]: {error}") from None
