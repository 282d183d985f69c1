"""The theoretical moments of Hodrick-Prescott cycles.

The filter's gain is 1 / (1 + 1 / (λ |1 - z|⁴)). A one-sided filter with that gain gives the same moments, and may be
applied to the shocks rather than to the variables. It removes up to four unit roots.
"""

from __future__ import annotations

import numpy as np

_MOST_PERIODS, _BETWEEN_CHECKS = 20_000, 50
_NEGLIGIBLE = 1e-14


def cycle_moments(
    transitions: np.ndarray, states: np.ndarray, impact: np.ndarray, smoothing: float
) -> tuple[np.ndarray, np.ndarray]:
    """The cycles' variances by shock (draws, n, shocks), and their first autocovariances (draws, n)."""
    responses, variances, lagged = (np.zeros(impact.shape) for _ in range(3))
    total = np.zeros(impact.shape[:2])
    for period, weight in enumerate(_weights(smoothing), 1):
        earlier, responses = responses, transitions @ responses[:, states] + weight * impact
        variances += responses**2
        lagged += responses * earlier
        if period % _BETWEEN_CHECKS == 0:
            before, total = total, variances.sum(axis=-1)
            if (total - before <= _NEGLIGIBLE * total + _NEGLIGIBLE**2 * total.max()).all():
                break
    return variances, lagged.sum(axis=-1)


def _weights(smoothing: float) -> np.ndarray:
    """Of |ρ|² (1 - L)⁴ / |1 - ρL|⁴, where ρ is a root of λ (1 - z)⁴ + z² inside the unit circle."""
    from scipy.signal import lfilter

    root = min(np.roots([1, 1j / np.sqrt(smoothing) - 2, 1]), key=abs)
    weights = abs(root) ** 2 * np.eye(1, _MOST_PERIODS)[0]
    for _ in range(2):
        weights = lfilter([1, -2, 1], [1, -2 * root.real, abs(root) ** 2], weights)
    return weights
