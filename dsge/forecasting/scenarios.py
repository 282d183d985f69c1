"""A DSGE's forecast under a scenario, which is written and read as a VAR's is."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...bvar.core.sample import Sample
from ...bvar.forecasting.forecast import scenario_notices
from ...bvar.forecasting.scenario import Scenario, conditions_of, last_step
from ...errors import BrmacroError, notify, quoted
from ...estimation.dynamics.outlook import largest_shock, require_met
from ...estimation.results.paths import ConditionalForecast, Paths
from ...estimation.runtime.limits import require_memory
from ..inference.observed import Observed
from .future import Future


def steps_of(scenario: Scenario, observed: Observed) -> int:
    """Check a scenario, and return the last step that has a condition."""
    if not isinstance(scenario, Scenario):
        raise BrmacroError("Give the scenario as a Scenario, like Scenario(paths={'r': [1.0, 1.0]}).")
    return last_step(scenario, _sample(observed.table), observed.reading.shocks)


def under(future: Future, scenario: Scenario, rng: np.random.Generator) -> ConditionalForecast:
    """The shocks that meet it surprise the agents, each in its own period."""
    outlook, names, table = future.outlook, future.smoothed.observed.reading.shocks, future.table
    (draws, steps, n), q = outlook.trajectory.shape, outlook.shocks.shape[-1]
    conditions = [
        own._replace(weights=np.pad(own.weights, [(0, 0), (0, n - table.shape[1])]))
        for own in conditions_of(scenario, _sample(table), steps)
    ]
    what = f"{draws:,} draws under {len(conditions)} conditions"
    require_memory(6.0 * draws * steps * max(n, q) * len(conditions), what, "Ask for fewer draws.")
    usable = np.isin([*names, *[""] * (q - len(names))], scenario.shocks or []) | (scenario.shocks is None)
    who = "the shocks" if scenario.shocks is None else f"shocks to {quoted(scenario.shocks)}"
    met, needed, p_value = outlook.given(conditions, rng, np.tile(usable, (steps, 1)), who)
    require_met(met.paths)
    baseline = future.forecast()
    result = ConditionalForecast(
        future.labelled(met.paths, "variable", list(table)),
        None,
        baseline.frequency,
        table,
        baseline=baseline,
        needed_shocks=Paths(future.labelled(needed, "shock", names), None, baseline.frequency),
        p_value=p_value,
        largest_shock=largest_shock(needed, scenario.shocks is not None),
    )
    notify(*scenario_notices(result, scenario, table[:0]))
    return result


def _sample(table: pd.DataFrame) -> Sample:
    return Sample(table, table[[]], table.index)
