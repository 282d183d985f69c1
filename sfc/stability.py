"""The region of parameters in which a model settles, by the two methods of Santos (2017)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..estimation.results.display import html_table
from .solving.program import Program
from .steady_states import jacobians, spectral_radii

# Periods before the first look, and between two later ones. They are even, since rounding can leave a cycle of two.
_FIRST_STRETCH, _STRETCH = 100, 400


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMap:
    """The region of parameters in which a model settles, as `SFC.stability_map` returns it.

    Attributes
    ----------
    draws : int
        The number of draws.
    counts : pandas.Series
        How many `failed` or `exploded`, `converged`, and then passed each condition in turn; and how many were accepted
        `by_simulation`, `by_roots` and by `both`.
    survivors : pandas.DataFrame
        The draws that either method accepts, with the columns of `SFC.classify`.
    varied : sequence of str
        The parameters that were drawn.
    periods, tolerance
        The settings of the simulations.

    References
    ----------
    Santos (2017).

    Examples
    --------
    >>> import brmacro
    >>> brmacro.sfc.read_model("benchmark").stability_map(2000).quartiles().columns.tolist()
    ['q25', 'q50', 'q75']
    """

    draws: int
    counts: pd.Series
    survivors: pd.DataFrame
    varied: Sequence[str]
    periods: int
    tolerance: float

    def quartiles(self) -> pd.DataFrame:
        """The quartiles of the parameters, among the draws that the simulation accepts.

        Returns
        -------
        pandas.DataFrame
            By parameter: `q25`, `q50` and `q75`.
        """
        accepted = self.survivors.loc[self.survivors["by_simulation"], list(self.varied)]
        return accepted.quantile([0.25, 0.5, 0.75]).T.set_axis(["q25", "q50", "q75"], axis=1).rename_axis("parameter")

    def _repr_html_(self) -> str:
        return html_table(f"Of {self.draws:,} draws", self.counts.to_frame())

    def __repr__(self) -> str:
        return f"<StabilityMap of {self.draws:,} draws>\n{self.counts.to_string()}"


def by_simulation(
    program: Program, rows: np.ndarray, periods: int, tolerance: float
) -> tuple[dict[str, np.ndarray], dict[str, int]]:
    """Whether each draw ends still and plausible, with its last values; and how many come how far."""
    watched = program.watched or list(dict.fromkeys(name for name, _ in program.states if name in program.equations))
    states, has_failed = _states_after(program, rows, periods - 2)
    run = program.run(rows, 2, [*watched, *_conditions(program)], states=states, is_scaled=True)
    before, last = run.values[:, 0, : len(watched)], run.values[:, 1, : len(watched)]
    has_failed |= run.failures.any(axis=1)
    has_exploded = ~has_failed & ~(np.abs(last) < 1e30).all(axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        is_left = ~has_failed & ~has_exploded & (np.abs(last - before) < tolerance).all(axis=1)
    counts = {"failed": int(has_failed.sum()), "exploded": int(has_exploded.sum()), "converged": int(is_left.sum())}
    for condition, margin in zip(program.conditions, run.values[:, 1, len(watched) :].T):
        is_left = is_left & (margin > 0)
        counts[condition.label] = int(is_left.sum())
    return {"by_simulation": is_left} | dict(zip(watched, last.T)), counts


def by_roots(program: Program, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Whether each draw has a plausible and stable fixed point, how many, and the one with the smallest `radius`."""
    owners, states = program.fixed_points(rows)
    watched = program.watched
    values = program.run(rows[owners], 1, [*watched, *_conditions(program)], states=states).values[:, 0]
    is_plausible = (values[:, len(watched) :] > 0).all(axis=1)
    owners, states, values = owners[is_plausible], states[is_plausible], values[is_plausible]
    with np.errstate(all="ignore"):
        radii = spectral_radii(jacobians(program, rows[owners], states, is_rough=True))
    order = np.flatnonzero(radii < 1)[np.argsort(-radii[radii < 1])]
    best = np.full((len(rows), len(watched) + 1), np.nan)
    best[owners[order]] = np.c_[radii[order], values[order, : len(watched)]]
    counts = np.bincount(owners[order], minlength=len(rows))
    return {"by_roots": counts > 0, "stable_points": counts} | dict(
        zip(["radius", *(f"{name}_at_root" for name in watched)], best.T)
    )


def classify(
    program: Program, rows: np.ndarray, periods: int, tolerance: float
) -> tuple[dict[str, np.ndarray], dict[str, int]]:
    """Judge each draw's stability by simulation and, if the model has a polynomial, by its roots."""
    columns, counts = by_simulation(program, rows, periods, tolerance)
    counts["by_simulation"] = int(columns["by_simulation"].sum())
    if len(program.polynomial):
        columns |= by_roots(program, rows)
        counts |= {
            "by_roots": int(columns["by_roots"].sum()),
            "both": int((columns["by_roots"] & columns["by_simulation"]).sum()),
        }
    return columns, counts


def _states_after(program: Program, rows: np.ndarray, periods: int) -> tuple[np.ndarray, np.ndarray]:
    """The states after so many periods, and whether each draw failed on the way.

    A draw that repeats to the last bit would do so for good, and is let go.
    """
    left = max(periods - _FIRST_STRETCH, 0) // 2 * 2
    _, states, failures = program.run(rows, periods - left, kept=0, is_scaled=True)
    has_failed, moving = failures[:, 0] > 0, np.arange(len(rows))
    while left and len(moving):
        for steps in (2, min(left - 2, _STRETCH)):
            before = states[moving]
            _, after, failures = program.run(rows[moving], steps, kept=0, states=before, is_scaled=True)
            states[moving], left = after, left - steps
            has_failed[moving] |= failures[:, 0] > 0
            if steps == 2:
                moving = moving[(after.view(np.int64) != before.view(np.int64)).any(axis=1)]
    return states, has_failed


def _conditions(program: Program) -> list[str]:
    return [f"condition {i}" for i in range(len(program.conditions))]
