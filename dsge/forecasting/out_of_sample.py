"""A DSGE in an out-of-sample evaluation.

Chains at every origin would take hours. So each window climbs to its mode from that of the first window, and draws
from the normal approximation there, in the unbounded coordinates.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...data.periods import covered_by, to_period
from ...errors import BrmacroError, require_known
from ...estimation.results.break_evidence import SHORTEST_REGIME
from ...estimation.results.evaluation import Predictive
from ...estimation.sampling.randomness import stream
from ..breaks import Breaks
from ..dsge_var.posterior import VarDraws
from ..inference.mode_search import Search, peak_near
from ..inference.observed import Observed
from ..inference.posterior import Posterior, priors_in_use
from ..inference.smoothing import Smoothed
from ..model_file import ModelFile
from ..reading import Reading
from .future import Future

_MOST_SOLVED, _TRIES = 200, 5


@dataclass(frozen=True, eq=False)
class DsgeForecaster:
    file: ModelFile = field(compare=False)
    reading: Reading
    """What tells one file from another, where finished windows are kept."""
    start: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, file: ModelFile) -> DsgeForecaster:
        file.require_steady_state()
        if file.reading.options.takes_logs_of_data:
            raise BrmacroError(
                "loglinear would forecast the data's logs, and the other models the data. Evaluate the logs, and add "
                "the option logdata."
            )
        return cls(file, file.reading)

    def check(self, data: pd.DataFrame, left_out: pd.PeriodIndex) -> None:
        require_known("variable", data, self.reading.variables, "the DSGE")
        file, observed = self._observed(data, left_out)
        if priors_in_use(observed):
            Posterior.of(observed, file.inputs())
        else:
            observed.check(file.inputs())

    def prepared(self, data: pd.DataFrame, left_out: pd.PeriodIndex, seed: int) -> DsgeForecaster:
        file, observed = self._observed(data, left_out)
        if not priors_in_use(observed):
            return self
        posterior = Posterior.of(observed, file.inputs())
        mode = posterior.parameters(Search.of(posterior, stream(seed, "prior")).modes[0][1])
        return replace(self, start=dict(zip(posterior.names, mode.tolist())))

    def predictive(self, data: pd.DataFrame, left_out: pd.PeriodIndex, steps: int, draws: int, seed: int) -> Predictive:
        """Dates that are left out teach nothing of the parameters, but still tell where the economy stands."""
        file, observed = self._observed(data, left_out)
        parameters = file.inputs()[None]
        if priors_in_use(observed):
            parameters = self._drawn(Posterior.of(observed, parameters[0]), min(draws, _MOST_SOLVED), seed)
        parameters = parameters[np.arange(draws) % len(parameters)]
        smoothed, var = Smoothed.of(replace(observed, table=data), parameters, stream(seed, "smoother")), None
        if observed.reading.var.is_blend:
            var = VarDraws.of(observed, parameters, smoothed.last_space, stream(seed, "var"))
        return Future.of(smoothed, var, steps, stream(seed, "forecast")).predictive()

    def _observed(self, data: pd.DataFrame, left_out: pd.PeriodIndex) -> tuple[ModelFile, Observed]:
        """The model knows only of the breaks and the larger shocks that the window has seen."""
        file, dates = self.file, data.index
        last = dates[-1] - SHORTEST_REGIME + 1
        starts = [own for own in file.breaks.dates if dates[0] < to_period(own, dates, edge="start") <= last]
        larger = [own for own in file.breaks.larger_shocks if len(covered_by(own, dates, "date of larger shocks"))]
        if (seen := Breaks.of(starts, file.breaks.changes if starts else (), larger)) != file.breaks:
            given = {name: x for name, x in file.given.items() if seen.adds(name) or not file.breaks.adds(name)}
            file = file.again(file.macros, given, seen)
        return file, Observed(file.reading, data.mask(pd.Series(dates.isin(left_out), dates), axis=0))

    def _drawn(self, posterior: Posterior, count: int, seed: int) -> np.ndarray:
        """Draws at which the model has no solution are left out."""
        table = posterior.priors
        known = [self.start.get(name, own) for name, own in zip(posterior.names, posterior.centre)]
        margins = np.minimum(1e-3 * posterior.spreads, (table.upper - table.lower) / 4)
        start = table.unbounded(np.clip(known, table.lower + margins, table.upper - margins))
        if not np.isfinite(posterior.unbounded_log_density(start)):
            start = Search.of(posterior, stream(seed, "prior")).modes[0][1]
        centre, root, *_ = peak_near(posterior, start)
        tried = centre + stream(seed, "parameters").standard_normal((_TRIES * count, len(centre))) @ root.T
        usable = (free for free in tried if np.isfinite(posterior.unbounded_log_density(free)))
        chosen = [free for free, _ in zip(usable, range(count))] or [centre]
        return posterior.all_inputs(np.array([*map(posterior.parameters, chosen)]))
