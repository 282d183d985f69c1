"""A model read from a Dynare file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ..data.files.formats.decoding import read_text
from ..data.periods import Date
from ..errors import BrmacroError, collect_notices, listed, quoted
from ..estimation.equations.named_files import files_by_name, find_file
from ..estimation.equations.tape import evaluate
from ..estimation.linalg import is_semidefinite
from ..estimation.results.display import Displayed
from ..estimation.runtime.parallel import Workers
from ..estimation.sampling.randomness import Seed
from .inference.observed import Observed
from .inference.posterior import Posterior
from .language.reading import Reading, read
from .priors import PriorTable
from .solving.roots import Roots
from .solving.solution import Solution, rule_at
from .solving.system import fill

if TYPE_CHECKING:
    from .fit import DSGEFit

MOST_BYTES = 2**20
DRAWS, CHAINS, WARMUP, TARGET_ACCEPT = 2000, 4, 1000, 0.8


def builtin_models() -> dict[str, Path]:
    return files_by_name(Path(__file__).parent / "models", ".mod")


def read_model(
    source: str | Path,
    *,
    variant: str | None = None,
    define: Mapping[str, float | bool | str] | None = None,
    values: Mapping[str, float] | None = None,
) -> DSGE:
    """A linear model: "santos-leon", "endo", or the path of a .mod file.

    Args:
        variant: The value of the file's macro `variant`.
        define: Other macros. They take the place of the file's own definitions.
        values: Of parameters, as if typed in the file. The deviation of the shock e_a is `sd_a`, and that of the
            error in the observable y is `me_y`.
    """
    path = find_file(source, builtin_models(), "model")
    macros = dict(define or {}) | ({} if variant is None else {"variant": variant})
    return DSGE._of(read_text(path, most_bytes=MOST_BYTES), path.name, macros, dict(values or {}))


@dataclass(frozen=True, eq=False, repr=False)
class DSGE(Displayed):
    """A linear model at one set of values, as `read_model` returns it."""

    text: str
    _origin: str
    _macros: Mapping[str, Any]
    _given: Mapping[str, float]
    _reading: Reading

    @classmethod
    def _of(cls, text: str, origin: str, macros: Mapping[str, Any], given: Mapping[str, float]) -> DSGE:
        return cls(text, origin, macros, given, read(text, origin, macros, given))

    @property
    def variables(self) -> list[str]:
        return list(self._reading.variables)

    @property
    def shocks(self) -> list[str]:
        return list(self._reading.shocks)

    @property
    def observables(self) -> list[str]:
        return list(self._reading.observables)

    @property
    def estimated(self) -> list[str]:
        return list(self._reading.priors)

    @property
    def parameters(self) -> pd.Series:
        """With the shocks' and the errors' deviations. One that is estimated and has no value has its prior mean."""
        return pd.Series(self._reading.values, name="value", dtype=float)

    def with_values(self, values: Mapping[str, float]) -> DSGE:
        """The same model, with these in place of the file's."""
        with collect_notices():
            return DSGE._of(self.text, self._origin, self._macros, {**self._given, **dict(values)})

    @property
    def is_determinate(self) -> bool:
        """Whether there is one stable solution. Unit roots count as stable."""
        return rule_at(self._reading.system, self._inputs()) is not None

    def roots(self) -> pd.DataFrame:
        """The finite ones: `modulus`, `real`, `imaginary` and whether each is `stable`."""
        return self._roots(self._inputs()).table()

    def solve(self) -> Solution:
        """It raises an error, with the roots, unless the model `is_determinate`."""
        if not self.is_determinate:
            raise BrmacroError(self._roots(self._inputs()).explanation())
        return Solution._of(self._reading, self._inputs()[None])

    def log_likelihood(self, data: pd.DataFrame, *, observables: Iterable[str] | None = None) -> float:
        """Of `data`, which need no dates and may have gaps; minus infinity unless the model `is_determinate`.

        The filter starts from the unconditional distribution. `observables` picks some of the file's.
        """
        return Observed.of(self._reading, data, observables).log_likelihood(self._inputs())

    def log_prior(self) -> float:
        """Of the estimated parameters, by the densities as they are written, with no regard to bounds."""
        values = self.parameters[self.estimated].to_numpy()
        return PriorTable(list(self._reading.priors.values())).log_density(values)[0]

    def to_pymc(
        self, data: pd.DataFrame, *, observables: Iterable[str] | None = None, priors: Mapping[str, Any] | None = None
    ) -> Any:
        """A `pymc.Model` with a variable for each estimated parameter, and the potential `likelihood`.

        `priors` changes or adds some. Each is a number, an unnamed distribution such as `pm.Beta.dist(2, 2)`, or a
        function that is called inside the model with the parameter's name.
        """
        from .inference.pymc_model import build_model

        return build_model(Observed.of(self._reading, data, observables), self._inputs(priors or {}), priors or {})

    def fit(
        self,
        data: pd.DataFrame,
        *,
        observables: Iterable[str] | None = None,
        start: Date | None = None,
        end: Date | None = None,
        drop: Date | Iterable[Date] | None = None,
        sampler: Literal["nuts", "smc", "mode"] = "nuts",
        draws: int = DRAWS,
        chains: int = CHAINS,
        warmup: int = WARMUP,
        target_accept: float = TARGET_ACCEPT,
        seed: Seed = 0,
        workers: Workers = None,
    ) -> DSGEFit:
        """Find the posterior's mode and, unless the `sampler` is "mode", draw from it.

        Args:
            sampler: "smc" is slower than "nuts", and can cross between separate regions.
            draws: Of each chain.
            target_accept: Of NUTS. Nearer to 1, its steps are shorter and fewer paths diverge.
        """
        from .inference.estimate import Sampling, estimate

        sampling = Sampling.of(sampler, draws, chains, warmup, target_accept, seed)
        posterior = Posterior.of(Observed.of(self._reading, data, observables, start, end, drop), self._inputs())
        return estimate(self, posterior, sampling, workers)

    def _display(self) -> tuple[str, pd.DataFrame]:
        return repr(self)[1:-1], self.parameters.to_frame().assign(estimated=self.parameters.index.isin(self.estimated))

    def __repr__(self) -> str:
        return f"<DSGE {self._origin}: {len(self.variables)} variables, {len(self.shocks)} shocks>"

    def _variant(self, name: str) -> DSGE:
        """With the file's own values."""
        with collect_notices():
            return DSGE._of(self.text, self._origin, {**self._macros, "variant": name}, {})

    def _inputs(self, supplied: Iterable[str] = ()) -> np.ndarray:
        reading, values = self._reading, self.parameters
        lacking = [name for name in values.index[values.isna()] if name in reading.used]
        if missing := [name for name in lacking if name not in supplied]:
            raise BrmacroError(
                f"{self._origin}: {quoted(missing)} has no value. Add a line like '{missing[0]} = 0.5;', or set it."
            )
        inputs = values.fillna(0.0).to_numpy(copy=True)
        steps = evaluate(*reading.system[:2], inputs)
        rows = {row for row, _, step in reading.system.cells if not np.isfinite(steps[step])}
        if rows and not lacking:
            lines = listed(reading.lines[row] for row in sorted(rows) if row < len(reading.lines))
            raise BrmacroError(
                f"{self._origin}, line {lines}: a coefficient is not a finite number at these values. "
                "Look for a division by zero, or a root or log of a negative number."
            )
        if not is_semidefinite(fill(reading.system, steps)[3]):
            raise BrmacroError(f"{self._origin}: the shocks' correlations are impossible. Bring them nearer to zero.")
        return inputs

    def _roots(self, inputs: np.ndarray) -> Roots:
        system = self._reading.system
        return Roots.of(system, *fill(system, evaluate(*system[:2], inputs))[:3])
