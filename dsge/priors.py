"""Priors, from means and standard deviations as Dynare converts them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from ..errors import BrmacroError
from ..estimation.runtime.compiled import compiled

SHAPES = ("beta", "gamma", "normal", "uniform", "inv_gamma", "inv_gamma1", "inv_gamma2", "weibull")
OWN, UNKNOWN = "PyMC", "unknown"
SHARES = np.r_[0.002, 0.02, np.linspace(0.05, 0.95, 19), 0.98, 0.998]


@dataclass(frozen=True)
class Prior:
    """The prior of `shift` + `scale` z, where z has the `shape`'s standard form with parameters `a` and `b`.

    The bounds cut it for estimation. Densities are not renormalised for them.
    """

    shape: str
    a: float = 0.0
    b: float = 0.0
    shift: float = 0.0
    scale: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf
    start: float = math.nan
    has_shape: bool = True
    """Whether the file gives one. If it gives none at all, it asks for maximum likelihood."""
    quantiles: tuple[float, ...] = ()
    """Of a prior of the user's own, at the `SHARES`. Its density is PyMC's to compute, and here it counts as flat."""

    @classmethod
    def own(cls, quantiles: Iterable[float], are_the_priors: bool = True) -> Prior:
        """If the prior is not known, the posterior's quantiles set the scale."""
        return cls(OWN if are_the_priors else UNKNOWN, quantiles=tuple(map(float, quantiles)))

    @classmethod
    def of_bounds(cls, start: float, lower: float, upper: float) -> Prior:
        """For a line with no shape: uniform between two bounds, and otherwise flat."""
        if math.isfinite(upper - lower):
            return cls("uniform", 0.0, 0.0, lower, upper - lower, lower, upper, start, False)
        return cls("flat", lower=lower, upper=upper, start=start, has_shape=False)

    def flattened(self) -> Prior:
        """For maximum likelihood: only the bounds and the start."""
        return Prior("flat", lower=self.lower, upper=self.upper, start=self.centre, has_shape=False)

    @classmethod
    def from_moments(cls, shape: str, mean: float, deviation: float, third: float, fourth: float) -> Prior:
        """The prior with this mean and standard deviation.

        The `third` and `fourth` parameters are the ends of the support, or NaN.
        """
        low = 0.0 if math.isnan(third) else third
        high = fourth if fourth == fourth else 1.0 if shape == "beta" else math.inf
        if shape == "uniform" and math.isfinite(fourth - third):
            return cls(shape, 0.0, 0.0, third, fourth - third, third, fourth)
        if not (math.isfinite(mean) and deviation > 1e-100 and (deviation < 1e100 or shape.startswith("inv_gamma"))):
            raise BrmacroError(
                f"The prior has a mean of {mean} and a deviation of {deviation}. Give a positive, finite deviation."
            )
        if shape == "uniform":
            return cls.from_moments(shape, mean, deviation, mean - 3**0.5 * deviation, mean + 3**0.5 * deviation)
        if shape == "normal":
            return cls(shape, 0.0, 0.0, mean, deviation, third if third == third else -math.inf, high)
        if not (low < mean < high and (spread := deviation / (mean - low)) > 1e-6) or (
            shape == "beta" and math.isinf(high)
        ):
            raise BrmacroError(
                f"No {shape} prior on ({low:g}, {high:g}) has a mean of {mean:g} and that deviation. Change them."
            )
        a, b, scale = _standard_form(shape, mean - low, min(spread, 1e6), high - low)
        return cls("inv_gamma" if shape == "inv_gamma1" else shape, a, b, low, scale, low, high)

    def check(self) -> None:
        if not self.lower < self.upper:
            raise BrmacroError(f"The bounds, {self.lower:g} and {self.upper:g}, leave no room. Widen them.")

    @property
    def centre(self) -> float:
        """The starting value, or else the mean; if that is out of bounds, the median within them."""
        if not math.isnan(self.start) or self.shape == "flat":
            return self.start
        mean = float(self.distribution.mean())
        return mean if self.lower < mean < self.upper else float(self.quantile(0.5))

    @cached_property
    def distribution(self) -> Any:
        """A flat prior has none. A normal around its start stands in, to set the scale of steps and of other starts."""
        from scipy import stats

        if self.quantiles:
            edges = np.array(self.quantiles) + 1e-12 * np.abs(self.quantiles).max(initial=1) * np.arange(len(SHARES))
            return stats.rv_histogram((np.diff(SHARES), edges), density=False)
        if self.shape == "flat":
            centre = min(max(self.start, self.lower), self.upper)
            return stats.norm(centre, abs(centre) / 2 or 0.1)
        family, arguments = {
            "normal": (stats.norm, ()),
            "uniform": (stats.uniform, ()),
            "beta": (stats.beta, (self.a, self.b)),
            "gamma": (stats.gamma, (self.a,)),
            "inv_gamma": (stats.gengamma, (self.a, -2)),
            "inv_gamma2": (stats.invgamma, (self.a,)),
            "weibull": (stats.weibull_min, (self.a,)),
        }[self.shape]
        return family(*arguments, loc=self.shift, scale=self.scale)

    @property
    def mass(self) -> float:
        """The prior probability that lies within the bounds."""
        return float(np.diff(self.distribution.cdf([self.lower, self.upper]))[0])

    def quantile(self, shares: Any) -> Any:
        """Quantiles of the prior, truncated to its bounds."""
        return self.distribution.ppf(self.distribution.cdf(self.lower) + np.asarray(shares) * self.mass)

    @property
    def terms(self) -> tuple[float, float, float, float, float]:
        """The log density of z is c + p log z + q log(1 - z) - r z^s. These are c, p, q, r and s."""
        a, b = self.a, self.b
        match self.shape:
            case "normal":
                return -math.log(2 * math.pi) / 2, 0, 0, 0.5, 2
            case "beta":
                return -special.betaln(a, b), a - 1, b - 1, 0, 1
            case "gamma":
                return -math.lgamma(a), a - 1, 0, 1, 1
            case "inv_gamma":
                return math.log(2) - math.lgamma(a), -2 * a - 1, 0, 1, -2
            case "inv_gamma2":
                return -math.lgamma(a), -a - 1, 0, 1, -1
            case "weibull":
                return math.log(a), a - 1, 0, 1, a
        return 0, 0, 0, 0, 1


def _standard_form(shape: str, mean: float, spread: float, width: float) -> tuple[float, float, float]:
    """The parameters of a standard distribution. `spread` is the standard deviation over the mean."""
    if shape == "beta":
        if (total := (width / mean - 1) / spread**2 - 1) <= 0:
            raise BrmacroError("No beta prior has that mean and so large a deviation. Lower the deviation.")
        return total * mean / width, total * (1 - mean / width), width
    if shape == "gamma":
        return spread**-2, 0.0, mean * spread**2
    if shape == "inv_gamma2":
        return (a := 2 + spread**-2), 0.0, mean * (a - 1)

    def log_mean(a: float) -> float:
        return math.lgamma(1 + 1 / a) if shape == "weibull" else -math.log(special.poch(a - 0.5, 0.5))

    def gap(log_part: float) -> float:
        log_square = math.lgamma(1 + 2 / math.exp(log_part)) if shape == "weibull" else -log_part
        return log_square - 2 * log_mean(least + math.exp(log_part)) - math.log1p(spread**2)

    least = 0 if shape == "weibull" else 1
    a = least + math.exp(optimize.brentq(gap, -4 if shape == "weibull" else -40, 30, xtol=1e-14))
    return a, 0.0, mean / math.exp(log_mean(a))


@dataclass(eq=False, init=False)
class PriorTable:
    """Several priors at once, as the `columns` that kernels take, and their unbounded coordinates."""

    priors: list[Prior]

    def __init__(self, priors: Sequence[Prior]) -> None:
        self.priors = list(priors)
        ends = dict.fromkeys(["normal", "flat", OWN, UNKNOWN], (-math.inf, math.inf)) | {
            "beta": (0, 1),
            "uniform": (0, 1),
        }
        rows = [(p.lower, p.upper, p.shift, p.scale, *ends.get(p.shape, (0, math.inf)), *p.terms) for p in priors]
        self.columns = np.array(rows, float).reshape(-1, 11)
        self.lower, self.upper = self.columns.T[:2]

    def log_density(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return log_prior(np.array(x, float), self.columns)

    def bounded(self, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values at unbounded coordinates, and their slopes."""
        return bounded(np.array(free, float), self.columns)[:2]

    def unbounded(self, x: np.ndarray) -> np.ndarray:
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        with np.errstate(all="ignore"):
            above, below = np.log(x - self.lower), np.log(self.upper - x)
            return np.select([has_lower & has_upper, has_lower, has_upper], [above - below, above, below], x)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return np.column_stack([prior.quantile(rng.uniform(1e-12, 1 - 1e-12, count)) for prior in self.priors])


def unbounded_log_prior(free: np.ndarray, columns: np.ndarray) -> tuple[float, np.ndarray]:
    """The log prior density of the unbounded coordinates, and its gradient."""
    x, slopes, bends = bounded(free, columns)
    value, gradient = log_prior(x, columns)
    return value + np.log(np.abs(slopes)).sum(), gradient * slopes + bends


@compiled
def log_prior(x: np.ndarray, columns: np.ndarray) -> tuple[float, np.ndarray]:
    """The log prior density, and its gradient."""
    total, gradient = 0.0, np.zeros(len(x))
    for i in range(len(x)):
        _, _, shift, scale, least, most, c, p, q, r, s = columns[i]
        z = (x[i] - shift) / scale
        if not least <= z <= most:
            return -np.inf, gradient
        total += c - np.log(scale) + (p * np.log(z) if p else 0.0) + (q * np.log1p(-z) if q else 0.0) - r * z**s
        gradient[i] = ((p / z if p else 0.0) - (q / (1 - z) if q else 0.0) - r * s * z ** (s - 1)) / scale
    return total if np.isfinite(total) else -np.inf, gradient


@compiled
def bounded(free: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Map unbounded coordinates to parameters. Returns those, their derivatives, and the log Jacobian's gradient."""
    x, slopes, bends = free.copy(), np.ones(len(free)), np.zeros(len(free))
    for i in range(len(free)):
        lower, upper = columns[i, 0], columns[i, 1]
        if np.isfinite(upper - lower):
            share, rest = 1 / (1 + np.exp(-free[i])), 1 / (1 + np.exp(free[i]))
            x[i], slopes[i], bends[i] = lower + (upper - lower) * share, (upper - lower) * share * rest, rest - share
        elif np.isfinite(lower) or np.isfinite(upper):
            slopes[i], bends[i] = np.exp(free[i]) * (1 if np.isfinite(lower) else -1), 1.0
            x[i] = (lower if np.isfinite(lower) else upper) + slopes[i]
    return x, slopes, bends
