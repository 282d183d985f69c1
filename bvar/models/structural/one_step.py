"""One-step predictions of a block, each from the dates before it alone.

A chain goes through the sample, and takes in one more date after every few sweeps. Each sweep gives a predictive
density, with θ and the next volatility integrated out. The chain stays in the region that the whole sample favours.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ....estimation.runtime.compiled import compiled
from ....estimation.runtime.parallel import parallel_map, stop_if_abandoned
from ....estimation.sampling.importance_sampling import WeightedSample
from ...noise.process import noise_parameters, scale_mixture, transition
from ..intervention.robust.density import empty_factor, factor_precision, squared_scales
from ..intervention.robust.gibbs_sweep import weigh
from .chains import Chains
from .density import Block, equation_of, log_jacobian, stage_counts
from .gibbs_sweep import State, sweep

_FIRST_SWEEPS = 100
_DRAWS, _MOST_DRAWS, _ENOUGH = 10, 60, 6.0  # of each chain at a date; and the effective draws that stop it
# Early in a regime each date moves the posterior more, and the chain needs more sweeps to follow it.
_SHORT_REGIME, _MOST_THINNING = 150, 8
_SHARE_UNSCORED, _FEWEST_ROWS = 0.25, 12


class Predictions(NamedTuple):
    """At each date from `first_row` on, a few draws."""

    log_densities: np.ndarray  # (dates,)
    patterns: np.ndarray  # (dates, draws, M)
    errors: np.ndarray  # (dates, draws, n): the equations' shocks, in their units


def first_row(rows: int) -> int:
    """Before it the posterior is too vague for so few draws to stand for it."""
    return min(max(int(_SHARE_UNSCORED * rows), _FEWEST_ROWS), rows - 1)


def predict_block(chains: Chains, rng: np.random.Generator, threads: int) -> Predictions:
    arrays, (centres, roots) = chains.block.arrays, chains.proposals
    cells, T = chains.cells, len(arrays.columns)
    regimes = arrays.first.regimes
    thins = np.minimum(
        -(-_SHORT_REGIME // (1 + np.arange(T) - np.searchsorted(regimes, regimes))), _MOST_THINNING
    ).tolist()

    def run(task: tuple[State, np.random.Generator]) -> tuple[np.ndarray, ...]:
        state, stream, dates = _copy(task[0]), task[1], range(first_row(T), T)
        logs, patterns, errors = [], [], np.empty((len(dates), _DRAWS, len(arrays.floors)))
        sweep(arrays, cells, state, centres, roots, dates[0], _FIRST_SWEEPS, stream)
        for t, own_errors in zip(dates, errors):
            stop_if_abandoned()
            densities, states = WeightedSample({}, np.empty(0)), list[State]()
            # Few draws would miss those that explain a surprising date.
            while not states or (densities.effective_size < _ENOUGH and len(states) < _MOST_DRAWS):
                drawn = []
                for draw in range(_DRAWS):
                    sweep(arrays, cells, state, centres, roots, t, thins[t], stream)
                    drawn.append(predict(arrays, state, t, own_errors[draw]))
                    states.append(_copy(state))
                densities = WeightedSample({}, np.r_[densities.log_weights, drawn])
            logs.append([densities.log_value])
            patterns.append([own.pattern for own in states[-_DRAWS:]])
            state = states[densities.pick(1, stream)[0]]  # a draw given that date too
        return np.array(logs), np.array(patterns), errors

    runs = parallel_map(run, list(zip(chains.states, rng.spawn(len(chains.states)))), threads, None)
    logs, patterns, errors = (np.concatenate(parts, axis=1) for parts in zip(*runs))
    units = np.log([own.regression.unit for own in chains.block.equations]).sum()
    return Predictions(logsumexp(logs, axis=1, b=1 / logs.shape[1]) - units, patterns, errors)


def _copy(state: State) -> State:
    return State(*map(np.copy, state))


@compiled
def predict(block: Block, state: State, t: int, errors: np.ndarray) -> float:
    """The log density of row `t`, given a `state` of the rows before it. It fills the equations' `errors`."""
    total = log_jacobian(block, state.pattern, stage_counts(block, t, t + 1), np.zeros(len(state.pattern)))
    (_, k), K, regime, factor = (
        block.first.x.shape,
        state.thetas.shape[1],
        block.first.regimes[t],
        empty_factor(block.first),
    )
    for i in range(len(errors)):
        equation, point, path = equation_of(block, state.pattern, i, t), state.points[i], state.paths[i][:t]
        factor_precision(equation, point, weigh(equation, point, path, state.precisions[i][:t])[0], factor)
        row, error, spread = np.zeros(K), equation_of(block, state.pattern, i, t + 1).y[t], 0.0
        for j in range(min(regime + 1, K // k) * k):
            row[j] = block.first.x[t, j % k]
        for j in range(K):
            row[j] /= factor[j, j]
            error, spread = error - row[j] * factor[j, K], spread + row[j] ** 2
            for later in range(j + 1, K):
                row[later] -= factor[j, later] * row[j]
        dof, persistence, _ = noise_parameters(point[equation.level + 1 :])
        variances, mixtures = scale_mixture(dof, squared_scales(equation, point)[regime])
        chances, density = transition(persistence ** block.first.steps[t], equation.states)[path[-1]], 0.0
        for c in range(len(variances)):
            variance = variances[c] + spread
            height = math.exp(-min(error**2 / variance / 2, 500)) / math.sqrt(2 * math.pi * variance)
            for j in range(len(chances)):
                density += chances[j] * mixtures[j, c] * height
        errors[i], total = error, total + math.log(density)
    return total
