"""The report's wording and number formats, in English or Portuguese."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from ...data.units.measure import INDEX, MODEL_UNITS, PERCENT, PRICES, Measure, Units
from ...errors import BrmacroError, Notice, require_known, unknown
from ...translation import LANGUAGES, catalogue, filled, language_code, local_dates

Wording = str | Mapping[str, str]

# The names that `compare` and `fit` give to models, as a warning may begin with them.
_OUR_MODELS = re.compile(
    r"\b(no|variance|coefficient|full)_break\b|^(ols|intervention|minnesota|drifting|tvp_sv|structural|local_projection)(?=:)"
)
_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def _wording(value: Any) -> Any:
    texts = list(value.values()) if isinstance(value, Mapping) else [value]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise BrmacroError('Give text, or text by language, like { en = "Prices", pt = "Preços" }.')
    require_known("language", value if isinstance(value, Mapping) else (), LANGUAGES)
    return value


Worded = Annotated[Wording, BeforeValidator(_wording)]


def _code(value: Any) -> Any:
    return language_code(value) if isinstance(value, str) else value


Lang = Annotated[Literal["en", "pt"], BeforeValidator(_code)]


def size_of(row: Mapping[str, float]) -> float:
    """What sets the decimals of an estimate and of its band."""
    return max(abs(row["estimate"]), (row["q95"] - row["q05"]) / 2)


class Language:
    """`labels` are the user's wording for the names of variables and models."""

    def __init__(
        self,
        code: str,
        labels: Mapping[str, Wording] | None = None,
        units: Units = MODEL_UNITS,
        cumulated: Collection[str] = (),
    ) -> None:
        self.code = language_code(str(code))
        if self.code not in LANGUAGES:
            raise unknown("language", code, LANGUAGES)
        self._labels = labels or {}
        self.units = units
        self._cumulated = cumulated

    def __call__(self, key: str, /, **values: object) -> str:
        return filled(key, self.code, values)

    def knowing(self, units: Units, cumulated: Collection[str] = ()) -> Language:
        """The same, for variables with these `units`, some of whose responses are shown `cumulated`."""
        shown = units.adding({name: units[name].cumulated for name in cumulated})
        return Language(self.code, self._labels, shown, cumulated)

    def choose(self, wording: Wording | Notice) -> str:
        if isinstance(wording, Notice):
            return wording.en if self.code == "en" else _OUR_MODELS.sub(lambda name: self.model(name[0]), wording.pt)
        return wording if isinstance(wording, str) else wording.get(self.code, next(iter(wording.values()), ""))

    def label(self, name: object) -> str:
        """The user's label, or else that of the variable's series, if no other variable shares it."""
        name, measure = str(name), self.units[name]
        if name in self._labels:
            return self.choose(self._labels[name])
        if measure.quotes not in ("", name):
            return self._quotation(measure)
        sharing = sum(own.series == measure.series and not own.quotes for own in self.units.measures.values())
        key = f"series.{measure.series}" if measure.series and sharing == 1 else f"source.{name}"
        return catalogue(self.code).get(key, name)

    def has_label(self, name: str) -> bool:
        return name in self._labels

    def response(self, name: object) -> str:
        return self("figure.cumulated", name=self.label(name)) if name in self._cumulated else self.label(name)

    def change_unit(self, name: object) -> str:
        """Of a response or a difference, once it is multiplied by its measure's `multiplier`."""
        measure = self.units[name]
        if measure.form == "ratio":
            return measure.unit or self("unit.ratio")
        if measure.form in ("log", "gap"):
            return PERCENT
        if measure.is_change:
            return self("unit.points") if measure.quotes not in ("", name) else self._over(self("unit.points"), measure)
        return self("unit.points") if measure.is_percentage else self._unit(measure.unit, "index_points")

    def value_unit(self, name: object) -> str:
        """Of the variable's own values."""
        measure = self.units[name]
        if measure.form in ("log", "log_rate") or not math.isclose(measure.multiplier, 1):
            is_log = measure.form not in ("level", "growth")
            unit = "log" if is_log else self._unit(measure.unit or PERCENT)
            return unit if measure.factor == 1 else f"{self.significant(measure.factor)} × {unit}"
        is_in_the_label = measure.span > 1 and self.has_label(str(name)) and str(measure.span) in self.label(name)
        if measure.is_change and measure.quotes in ("", name) and not is_in_the_label:
            return self._over(PERCENT, measure)
        return PERCENT if measure.is_change or measure.form == "gap" else self._unit(measure.unit)

    def change(self, name: object, value: float, like: float | None = None, signed: bool = False) -> str:
        """A response in its unit, with the decimals that give `like`, or else itself, at least two digits."""
        value, size = (self.units[name].multiplier * x for x in (value, abs(value if like is None else like)))
        decimals = 1 - math.floor(math.log10(size)) if 1e-4 <= size < 1e6 else None
        text = self.significant(value, 2) if decimals is None else self.fixed(value, max(decimals, int(size < 100)))
        return f"+{text}" if signed and value > 0 else text

    def value(self, name: object, value: float) -> str:
        """With the decimals that the Banco Central gives: one for a change over a year, and two for the rest."""
        if not 0.01 <= abs(value) < 1e6 and not (self.units[name].is_change and abs(value) < 1):
            return self.significant(value)
        is_rough = self.units[name].span > 1 or abs(value) >= 100
        return self.fixed(value, 0 if abs(value) >= 1000 else 1 if is_rough else 2)

    def with_unit(self, number: str, unit: str) -> str:
        if unit in (self("unit.own"), self("unit.model"), self("unit.ratio")):
            return number
        return number + unit if unit.startswith(PERCENT) else f"{number} {unit}"

    def change_and_unit(self, name: object, value: float, like: float | None = None, signed: bool = False) -> str:
        return self.with_unit(self.change(name, value, like, signed), self.change_unit(name))

    def change_band(self, name: object, row: Mapping[str, float], joiner: str = "…") -> str:
        return f" {joiner} ".join(self.change(name, row[key], size_of(row)) for key in ("q05", "q95"))

    def banded_change(self, name: object, row: Mapping[str, float]) -> str:
        """Such as −0.23 p.p. (−0.45 to −0.05)."""
        band = self.change_band(name, row, self("word.to"))
        return f"{self.change_and_unit(name, row['estimate'], size_of(row))} ({band})"

    def value_band(self, name: object, row: Mapping[str, float], joiner: str = "…") -> str:
        return f" {joiner} ".join(self.value(name, row[key]) for key in ("q05", "q95"))

    def periods(self, count: int) -> str:
        """Such as 12 months."""
        return self(f"{'period' if count == 1 else 'periods'}.{self._frequency}", count=count)

    def after(self, horizon: int) -> str:
        return self("word.after", periods=self.periods(horizon)) if horizon else self("word.on_impact")

    def date(self, date: object) -> str:
        return local_dates(str(date), self.code)

    @property
    def horizon_label(self) -> str:
        return self(f"horizon.{self._frequency}")

    @property
    def _frequency(self) -> str:
        return self.units.frequency or "any"

    def _quotation(self, measure: Measure) -> str:
        """Such as 12-month IPCA inflation."""
        name, frequency = self.label(measure.quotes), self._frequency
        if not measure.is_change:
            return name
        span = self(f"each.{frequency}") if measure.span == 1 else self(f"span.{frequency}", count=measure.span)
        prices = sum(own.role == PRICES and not own.quotes for own in self.units.measures.values())
        kind = "change" if measure.role != PRICES else "acronym" if name.isupper() else "of" if prices > 1 else "alone"
        text = self(f"quotation.{kind}", name=name, span=span)
        return text if kind == "change" else text[0].upper() + text[1:]

    def _over(self, text: str, measure: Measure) -> str:
        """Such as % over 12 months."""
        if measure.span == 1:
            return f"{text} {self(f'in_the_period.{self._frequency}')}"
        return f"{text} {self('word.over', periods=self.periods(measure.span))}"

    def _unit(self, unit: str, of_an_index: str = "index") -> str:
        key = of_an_index if unit == INDEX else unit or "own"
        return catalogue(self.code).get(f"unit.{key}", unit)

    def model(self, name: str) -> str:
        return self.label(name) if name in self._labels else catalogue(self.code).get(f"model.{name}", name)

    def setting(self, key: str) -> str:
        """What a study's key means, and the key."""
        words = catalogue(self.code).get(f"key.{key.removeprefix('paper.')}")
        return f"{words} ({key})" if words else key

    def option(self, value: str) -> str:
        """The value of a study's key, in words."""
        return catalogue(self.code).get(f"option.{value}", self.date(self.model(value)))

    def columns(self, keys: str) -> list[str]:
        return [self(f"column.{key}") for key in keys.split()]

    def join(self, items: Iterable[object], word: str = "word.and") -> str:
        *first, last = [*map(str, items)] or [""]
        return f"{', '.join(first)} {self(word)} {last}" if first else last

    def digits(self, text: str) -> str:
        """A formatted number, with this language's decimal mark and a true minus."""
        return self.decimals(text).replace("-", "−")

    def decimals(self, text: str) -> str:
        return text.replace(".", self("word.decimal_mark"))

    def fixed(self, value: float, decimals: int = 2) -> str:
        return "–" if math.isnan(value) else self.digits(f"{value:z.{decimals}f}")

    def significant(self, value: float, digits: int = 3) -> str:
        if not math.isfinite(value):
            return "–"
        if abs(value) >= 1e6 or 0 < abs(value) < 1e-4:
            mantissa, exponent = f"{value:.1e}".split("e")
            return f"{self.digits(mantissa)}×10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
        return self.digits(f"{float(f'{value:.{digits}g}'):zg}")

    def band(self, row: Mapping[str, float]) -> str:
        return f"{self.significant(row['q05'])} … {self.significant(row['q95'])}"

    def probability(self, value: float) -> str:
        """Never rounded to certainty."""
        if math.isnan(value):
            return "–"
        return "<1%" if value < 0.005 else ">99%" if value >= 0.995 else f"{value:.0%}"

    def p_value(self, value: float) -> str:
        return f"<{self.fixed(0.001, 3)}" if value < 0.001 else self.fixed(value, 3)

    def factor(self, log_factor: float) -> str:
        """The larger of exp(log_factor) and its inverse, as roughly as it is known."""
        powers = abs(log_factor) / math.log(10)
        if powers >= 4:
            return "10" + str(round(powers)).translate(_SUPERSCRIPTS)
        return self.digits(f"{float(f'{10**powers:.2g}'):g}")
