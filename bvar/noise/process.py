"""Student-t shocks with stationary stochastic volatility. docs/noise.md gives the reasons for the prior.

    e[t] = sqrt(σ exp(2 s z[t]) + floor²) t(ν)

z has unit variance and autocorrelation φ. It lives on a grid, by Rouwenhorst's method, so Hamilton's filter gives the
likelihood exactly. The grid also bounds the volatility, so a lasting change still needs a break in σ.
"""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from ...estimation.runtime.compiled import compiled

Noise = Literal["normal", "student", "robust"]
GRID_POINTS = 12
STATES = {"normal": 1, "student": 1, "robust": GRID_POINTS}
DIMENSIONS = {"normal": 0, "student": 1, "robust": 3}
_MOST_PERSISTENCE, _MOST_SPREAD = 0.97, 0.8
_PRECISION_NODES = np.arange(-13.0, 4.0, 0.8)  # of the log of a Student-t's precision, in its standard deviations
_NODE_SPACING = 0.4
_DOF_OF_A_NORMAL = 1e6  # a log density is then off by a millionth
_FEWEST_TIES, _FLOOR_SHARE = 0.05, 0.3


@compiled
def noise_parameters(normal: np.ndarray) -> tuple[float, float, float]:
    """ν, φ and s, from coordinates whose prior is standard normal. With only one, the volatility is constant.

    With none, the shocks are normal. ν is rounded up to a half, so that a density needs only square roots and products.
    """
    if len(normal) == 0:
        return _DOF_OF_A_NORMAL, 0.0, 0.0
    dof = 2 + math.ceil(16 * math.exp(min(max(normal[0], -9.0), 4.0))) / 2
    if len(normal) == 1:
        return dof, 0.0, 0.0
    persistence = min(1 / (1 + math.exp(-2 - 0.7 * normal[1])), _MOST_PERSISTENCE)
    return dof, persistence, _MOST_SPREAD / (1 + math.exp(0.6 - 1.2 * normal[2]))


def resolution_floor(changes: np.ndarray) -> float:
    """The least scale of a series' shocks. It is zero unless many changes are equal, as a policy rate's are.

    Without it the likelihood would collapse onto the dates at which such a series stands still.
    """
    rounded = np.round(changes / np.ptp(changes), 9) * np.ptp(changes)
    values, counts = np.unique(rounded, return_counts=True)
    if counts.max() < max(_FEWEST_TIES * len(changes), 3):
        return 0.0
    moves = np.abs(rounded - values[counts.argmax()])
    return _FLOOR_SHARE * float(np.quantile(moves[moves > 0], 0.25))


@compiled
def grid(states: int) -> np.ndarray:
    """The values of z."""
    return (2.0 * np.arange(states) - (states - 1)) / math.sqrt(max(states - 1, 1))


@compiled
def transition(persistence: float, states: int) -> np.ndarray:
    """The transition matrix of z: the number of `states` - 1 independent switches that are on.

    Over several periods it is that of a power of `persistence`. At zero, each row is the stationary distribution.
    """
    matrix, stays = np.zeros((states, states)), (1 + persistence) / 2
    for i in range(states):
        matrix[i, 0] = 1.0
        for switch in range(states - 1):
            on = stays if switch < i else 1 - stays
            for j in range(switch + 1, 0, -1):
                matrix[i, j] = matrix[i, j] * (1 - on) + matrix[i, j - 1] * on
            matrix[i, 0] *= 1 - on
    return matrix


@compiled
def scale_mixture(dof: float, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Student-t's with these squared `scales` (states,), as mixtures of the same few normals.

    Returns the normals' variances (nodes,), evenly spaced in logs, and each state's shares of them (states, nodes).
    """
    log_precisions = _PRECISION_NODES * math.sqrt(2 / dof)
    shares = np.exp(dof / 2 * (1 + log_precisions - np.exp(log_precisions)))
    least = math.log(scales[0]) - log_precisions[-1]
    count = int((math.log(scales[-1]) - log_precisions[0] - least) / _NODE_SPACING) + 3
    mixtures, total = np.zeros((len(scales), count)), shares.sum()
    for j in range(len(scales)):
        for c in range(len(shares)):
            place = max(math.log(scales[j]) - log_precisions[c] - least, 0.0) / _NODE_SPACING
            mixtures[j, int(place)] += (1 - place % 1) * shares[c] / total
            mixtures[j, int(place) + 1] += place % 1 * shares[c] / total
    return np.exp(least + _NODE_SPACING * np.arange(count)), mixtures


def next_states(places: np.ndarray, persistence: np.ndarray, states: int, rng: np.random.Generator) -> np.ndarray:
    """A draw of z's places on the grid, one period after `places`."""
    stays = (1 + persistence) / 2
    return rng.binomial(places, stays) + rng.binomial(states - 1 - places, 1 - stays)
