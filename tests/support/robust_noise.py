"""Robust noise as the manual states it, written without the package."""

import numpy as np
import pandas as pd
from scipy.special import expit


def monthly(values, **columns):
    frame = pd.DataFrame(values, **columns)
    return frame.set_axis(pd.period_range("2000-01", periods=len(frame), freq="M")).rename(columns=str)


def prior_of_the_noise(normal, noise):
    """ν, φ and s, as the manual states them."""
    spread = 0.8 * expit(-0.6 + 1.2 * normal[..., 2]) * (noise == "robust")
    return 2 + np.ceil(16 * np.exp(normal[..., 0])) / 2, np.minimum(expit(2 + 0.7 * normal[..., 1]), 0.97), spread


def volatility(persistence, periods, rng):
    """z (draws, periods), as the standardised sum of eleven switches."""
    flips = rng.random((periods, len(persistence), 11)) < (1 - persistence[:, None]) / 2
    flips[0] = rng.random(flips[0].shape) < 0.5
    return (2 * (flips.cumsum(axis=0) % 2).sum(axis=-1).T - 11) / np.sqrt(11)
