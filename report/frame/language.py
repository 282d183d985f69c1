"""The report's wording and number formats, in English or Portuguese."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from ...errors import BrmacroError, Notice, require_known, unknown
from ...translation import LANGUAGES, catalogue

Wording = str | Mapping[str, str]

_SUPERSCRIPTS = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def _wording(value: Any) -> Any:
    texts = list(value.values()) if isinstance(value, Mapping) else [value]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise BrmacroError('Give text, or text by language, like { en = "Prices", pt = "Preços" }.')
    require_known("language", value if isinstance(value, Mapping) else (), LANGUAGES)
    return value


Worded = Annotated[Wording, BeforeValidator(_wording)]


class Language:
    """`labels` are the user's wording for the names of variables and models."""

    def __init__(self, code: str, labels: Mapping[str, Wording] | None = None) -> None:
        if code not in LANGUAGES:
            raise unknown("language", code, LANGUAGES)
        self.code = code
        self._labels = labels or {}

    def __call__(self, key: str, /, **values: object) -> str:
        return catalogue(self.code)[key].format(**values)

    def choose(self, wording: Wording | Notice) -> str:
        if isinstance(wording, Notice):
            return str(getattr(wording, self.code))
        return wording if isinstance(wording, str) else wording.get(self.code, next(iter(wording.values()), ""))

    def label(self, name: object) -> str:
        return self.choose(self._labels.get(str(name), catalogue(self.code).get(f"source.{name}", str(name))))

    def model(self, name: str) -> str:
        return self.label(name) if name in self._labels else catalogue(self.code).get(f"model.{name}", name)

    def columns(self, keys: str) -> list[str]:
        return [self(f"column.{key}") for key in keys.split()]

    def join(self, items: Iterable[object], word: str = "word.and") -> str:
        *first, last = map(str, items)
        return f"{', '.join(first)} {self(word)} {last}" if first else last

    def digits(self, text: str) -> str:
        """A formatted number, with this language's decimal mark and a true minus."""
        return text.replace(".", self("word.decimal_mark")).replace("-", "−")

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

    def banded(self, row: Mapping[str, float]) -> str:
        return f"{self.significant(row['estimate'])} ({self.band(row)})"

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
