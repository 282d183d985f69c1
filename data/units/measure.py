"""How a variable was made from its series, and so what its values and its changes mean."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

PRICES, EXCHANGE_RATE, POLICY_RATE = "prices", "exchange rate", "policy rate"
INDEX, PERCENT, POINTS = "index", "%", "percentage points"
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12}


@dataclass(frozen=True)
class Measure:
    """A variable is `factor` times the `form` of a series that is quoted in `unit`.

    ============  ==========================================
    form          of the series x
    ============  ==========================================
    level         x
    log           log x
    log_rate      log(1 + x / 100)
    gap           log x, less its trend
    growth        100 (x[t] / x[t - span] - 1)
    log_change    log x[t] - log x[t - span]
    ratio         x / 100, where x is a ratio of responses
    ============  ==========================================
    """

    form: str = "level"
    unit: str = ""
    """Empty if it is not known."""
    factor: float = 1.0
    span: int = 0
    role: str = ""
    """PRICES, EXCHANGE_RATE, POLICY_RATE or nothing."""
    series: str = ""
    """The name under which the package knows the series, if it does."""
    quotes: str = ""
    """The variable that this one restates, such as p for p_12m."""

    @property
    def is_change(self) -> bool:
        return self.form in ("growth", "log_change")

    @property
    def is_percentage(self) -> bool:
        """Whether the series is a rate or a share, whose changes are in points."""
        return self.unit.startswith(PERCENT) or self.unit == POINTS

    @property
    def multiplier(self) -> float:
        """What turns a change in the variable into percent, points or the series' unit."""
        return (1.0 if self.form in ("level", "growth") else 100.0) / self.factor

    @property
    def cumulated(self) -> Measure:
        """Of the sum of the variable's responses. For a growth rate, that is the response of the log level."""
        if self.is_change and self.span == 1:
            return replace(self, form="log", unit=INDEX, factor=100 / self.multiplier, span=0)
        return replace(self, form="gap" if self.form == "log" else self.form, role="")


@dataclass(frozen=True)
class Units:
    """The measures of some variables, and the frequency of their dates."""

    measures: Mapping[str, Measure] = field(default_factory=dict)
    frequency: str = ""
    """One of Y, Q, M, W and D; empty for a model without dates."""
    default: Measure = field(default_factory=Measure)

    def __getitem__(self, name: object) -> Measure:
        return self.measures.get(str(name), self.default)

    @property
    def per_year(self) -> int | None:
        return _PER_YEAR.get(self.frequency)

    def adding(self, measures: Mapping[str, Measure]) -> Units:
        return Units({**self.measures, **measures}, self.frequency, self.default)


MODEL_UNITS = Units(default=Measure(unit="model"))
"""Of a model whose variables are written as equations, and not made from series."""
