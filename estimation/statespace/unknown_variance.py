"""Learning an unknown variance from prediction errors, as in West and Harrison (1997), chapter 4."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ...errors import BrmacroError
from ..runtime.compiled import compiled


@dataclass(frozen=True)
class UnknownVariance:
    """The conjugate prior of a `DLM`'s unknown variance σ.

        σ ~ InverseGamma(ν / 2, ν s / 2)

    Parameters
    ----------
    guess : float, default 1
        s, the mean square of the observations that the prior is worth.
    degrees_of_freedom : float, default 1
        ν, the number of those observations.

    References
    ----------
    West and Harrison (1997), Bayesian Forecasting and Dynamic Models, chapter 4.

    Examples
    --------
    >>> from brmacro.estimation import DLM, UnknownVariance
    >>> model = DLM([1.0, 2.0, 3.0], trend="level", variance=UnknownVariance(guess=0.5, degrees_of_freedom=4))
    >>> model.one_step()["degrees_of_freedom"].tolist()
    [4.0, 5.0, 6.0]
    """

    guess: float = 1.0
    degrees_of_freedom: float = 1.0

    def __post_init__(self) -> None:
        if not (0 < self.guess < math.inf and 0 < self.degrees_of_freedom < math.inf):
            raise BrmacroError(f"{self} is not a proper prior. Give two positive, finite numbers.")


def learn_variance(
    errors: np.ndarray, variances: np.ndarray, guess: float, dof: float
) -> tuple[np.ndarray, np.ndarray]:
    """σ's estimate and degrees of freedom before each of T dates and after the last, as (..., T + 1).

    `variances` are those of `errors` in units of σ. An infinite `dof` means that σ is known.
    """
    before = [(0, 0)] * (errors.ndim - 1) + [(1, 0)]
    count = np.pad(np.cumsum(~np.isnan(errors), axis=-1), before)
    squares = np.pad(np.nancumsum(errors**2 / variances, axis=-1), before)
    if math.isinf(dof):
        return np.full(count.shape, guess), np.full(count.shape, dof)
    return (dof * guess + squares) / (dof + count), dof + count


def log_predictive_density(errors: np.ndarray, variances: np.ndarray, guess: float, dof: float) -> np.ndarray:
    """The Student-t log density of each error, given those before it. NaN where it is missing."""
    estimates, dofs = (values[..., :-1] for values in learn_variance(errors, variances, guess, dof))
    scales = variances * estimates
    if math.isinf(dof):
        return -0.5 * (np.log(2 * np.pi * scales) + errors**2 / scales)
    constant = gammaln((dofs + 1) / 2) - gammaln(dofs / 2) - 0.5 * np.log(np.pi * dofs * scales)
    return constant - (dofs + 1) / 2 * np.log1p(errors**2 / (dofs * scales))


def inverse_wishart_roots(root: np.ndarray, dof: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of R, where R'R is inverse-Wishart with the scale root' root, by Bartlett's decomposition."""
    n = len(root)
    bartlett = np.tril(rng.standard_normal((draws, n, n)), -1)
    bartlett[:, range(n), range(n)] = np.sqrt(rng.chisquare(dof - np.arange(n), (draws, n)))
    return np.linalg.inv(bartlett) @ root


@compiled
def log_marginal_density(count: int, log_determinant: float, squares: float, guess: float, dof: float) -> float:
    """The joint log density of `count` observations with covariance σ Q, σ integrated out.

    `log_determinant` is that of Q, and `squares` is e' Q⁻¹ e for their errors e.
    """
    if math.isinf(dof):
        return -0.5 * (count * math.log(2 * math.pi * guess) + log_determinant + squares / guess)
    constant = math.lgamma((dof + count) / 2) - math.lgamma(dof / 2) - count / 2 * math.log(math.pi * dof * guess)
    return constant - log_determinant / 2 - (dof + count) / 2 * math.log1p(squares / (dof * guess))


@compiled
def log_marginal_likelihood(y: np.ndarray, predictions: np.ndarray, guess: float, dof: float) -> float:
    """The log marginal likelihood, from the filter's one-step means and variances, `predictions` (2, T)."""
    count, log_determinant, squares = 0, 0.0, 0.0
    for t in range(len(y)):
        if not np.isnan(y[t]):
            count += 1
            log_determinant += math.log(predictions[1, t])
            squares += (y[t] - predictions[0, t]) ** 2 / predictions[1, t]
    return log_marginal_density(count, log_determinant, squares, guess, dof)
