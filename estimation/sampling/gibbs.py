"""Running a Gibbs sampler, and the Monte Carlo error of a mean over its draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import DTypeLike

from ..runtime.parallel import stop_if_abandoned

SWEEPS_AT_ONCE = 200  # between two chances to be interrupted
BATCHES = 20


def run_gibbs(
    sweep: Callable[[int], Mapping[str, np.ndarray]],
    warmup: int,
    draws: int,
    thin: int = 1,
    dtype: DTypeLike | None = None,
) -> dict[str, np.ndarray]:
    """Discard `warmup` sweeps, and then keep one in every `thin`. Returns each block's draws, on a first axis.

    `sweep(times)` draws each block from its conditional posterior, so many times, and returns their current values.
    """

    def advance(times: int) -> Mapping[str, np.ndarray]:
        state: Mapping[str, np.ndarray] = {}
        for done in range(0, times, SWEEPS_AT_ONCE):
            stop_if_abandoned()
            state = sweep(min(times - done, SWEEPS_AT_ONCE))
        return state

    advance(warmup)
    kept: dict[str, np.ndarray] = {}
    for draw in range(draws):
        for name, values in advance(thin).items():
            if draw == 0:
                kept[name] = np.empty((draws, *values.shape), dtype or values.dtype)
            kept[name][draw] = values
    return kept


def relative_error_of_mean(values: np.ndarray) -> float:
    """The standard error of the mean of a chain's positive `values`, over that mean, by batch means."""
    means = [batch.mean() for batch in np.array_split(values, BATCHES)]
    return float(np.std(means, ddof=1) / values.mean() / np.sqrt(BATCHES))


def effective_draws(chains: Sequence[np.ndarray]) -> float:
    """The least effective sample size among the columns of `chains`, from the means of each chain's fifths."""
    means = [batch.mean(axis=0) for chain in chains for batch in np.array_split(chain, 5)]
    return float(np.min(len(means) * np.vstack(chains).var(axis=0) / (np.var(means, axis=0, ddof=1) + 1e-300)))
