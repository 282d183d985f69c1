"""A .mod file, read at one set of macros and values. `DSGE` is its face for users."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BrmacroError, collect_notices, listed, quoted
from ..estimation.equations.tape import evaluate
from ..estimation.linalg import is_semidefinite
from .language.reading import Reading, read
from .solving.roots import Roots
from .solving.system import fill


@dataclass(frozen=True, eq=False)
class ModelFile:
    text: str
    origin: str
    """The file's name, for messages."""
    macros: Mapping[str, Any]
    given: Mapping[str, float]
    """The values that replace the file's."""
    reading: Reading

    @classmethod
    def of(cls, text: str, origin: str, macros: Mapping[str, Any], given: Mapping[str, float]) -> ModelFile:
        return cls(text, origin, macros, given, read(text, origin, macros, given))

    def variant(self, name: str) -> ModelFile:
        """Another variant of the model, with the file's own values."""
        with collect_notices():
            return ModelFile.of(self.text, self.origin, {**self.macros, "variant": name}, {})

    def inputs(self, supplied: Iterable[str] = ()) -> np.ndarray:
        reading, values = self.reading, pd.Series(self.reading.values, dtype=float)
        lacking = [name for name in values.index[values.isna()] if name in reading.used]
        if missing := [name for name in lacking if name not in supplied]:
            raise BrmacroError(
                f"{self.origin}: {quoted(missing)} has no value. Add a line like '{missing[0]} = 0.5;', or set it."
            )
        inputs = values.fillna(0.0).to_numpy(copy=True)
        steps = evaluate(*reading.system[:2], inputs)
        rows = {row for row, _, step in reading.system.cells if not np.isfinite(steps[step])}
        if rows and not lacking:
            lines = listed(reading.lines[row] for row in sorted(rows) if row < len(reading.lines))
            raise BrmacroError(
                f"{self.origin}, line {lines}: a coefficient is not a finite number at these values. "
                "Look for a division by zero, or a root or log of a negative number."
            )
        if not is_semidefinite(fill(reading.system, steps)[3]):
            raise BrmacroError(f"{self.origin}: the shocks' correlations are impossible. Bring them nearer to zero.")
        return inputs

    def roots(self, inputs: np.ndarray) -> Roots:
        system = self.reading.system
        return Roots.of(system, *fill(system, evaluate(*system[:2], inputs))[:3])
