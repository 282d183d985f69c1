"""Residual tests and lag-order advice. They equal statsmodels', which would take two seconds to import."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc

from ..data.periods import periods_per_year
from .core.specification import term_values
from .fit import Fit, likely_outliers, sample_of


@dataclass(frozen=True)
class LagAdvice:
    """Lag-order criteria and residual tests, from the least-squares VAR with the fit's variables, terms and dates."""

    most_lags: int
    """The longest VAR tried. All are compared on the dates that it can explain."""
    chosen: dict[str, int]
    """The lag order by criterion: aic, bic and hqic."""
    whiteness: float
    """The p-value of the portmanteau test of the residuals, at the fit's lag order."""
    normality: float


def ordinary_residuals(fit: Fit) -> pd.DataFrame:
    """Standardised, and without the dates that the model takes for outliers."""
    residuals = fit.residuals(standardised=True).dropna()
    is_wild = likely_outliers(fit).loc[residuals.index].any(axis=1)
    return residuals if is_wild.mean() > 0.5 else residuals[~is_wild]


def residual_tests(fit: Fit) -> pd.DataFrame:
    """Test the residuals for autocorrelation, changing volatility, normality and seasonality.

    The residuals are standardised within each regime, and outliers are set aside.

    Parameters
    ----------
    fit : Fit
        A fitted VAR.

    Returns
    -------
    pandas.DataFrame
        P-values by variable: Ljung-Box (`autocorrelation`), the same on squares (`volatility`), Jarque-Bera
        (`normality`) and, for monthly and quarterly data, an F test of equal means by season (`seasonality`).

    References
    ----------
    Ljung and Box (1978), Biometrika 65. Jarque and Bera (1980), Economics Letters 6.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> brmacro.bvar.residual_tests(fit).round(2)
               autocorrelation  volatility  normality  seasonality
    inflation             0.58        0.45        0.0         0.01
    selic                 0.00        0.00        0.0         0.67
    """
    seasons = periods_per_year(fit.dates) or 1
    lags = max(min(max(seasons, 4), fit.n_obs // 5), 1)
    rows = {}
    for name, residuals in ordinary_residuals(fit).items():
        values = residuals.to_numpy()
        rows[name] = {
            "autocorrelation": _ljung_box(values, lags),
            "volatility": _ljung_box(values**2, min(lags, 4)),
            "normality": _jarque_bera(values[:, None]),
        }
        if seasons > 1 and fit.n_obs >= 2 * seasons:
            rows[name]["seasonality"] = _equal_means(residuals, residuals.index.asi8 % seasons)
    return pd.DataFrame.from_dict(rows, orient="index")


def lag_advice(fit: Fit) -> LagAdvice | None:
    """Choose the lag order by information criteria, for the least-squares VAR on a fit's data.

    Parameters
    ----------
    fit : Fit
        A fitted VAR of any kind.

    Returns
    -------
    LagAdvice or None
        The order `chosen` by aic, bic and hqic, up to `most_lags`, and the p-values of tests of the residuals'
        `whiteness` and `normality`. None with one variable, or too few observations.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis, chapter 4.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> brmacro.bvar.lag_advice(fit).chosen
    {'aic': 5, 'bic': 4, 'hqic': 4}
    """
    n, lags, sample = len(fit.variables), fit.model.lags, sample_of(fit)
    # Least squares wants unbroken, well-scaled data: fill the gaps, and give each left-out date its own dummy.
    levels = sample.levels.iloc[sample.places(fit.dates)[0] - lags :].loc[: fit.dates[-1]].interpolate()
    levels = (levels - levels.mean() * ("c" in fit.model.trend)) / levels.diff().std()
    terms = term_values(fit.model, sample, levels.index).fillna(0.0)
    terms = terms.loc[:, [group != "constant" and name != "season 1" for group, name in terms.columns]]
    left_out = ~levels.index.isin(fit.dates) & (levels.index > fit.dates[0])
    exogenous = np.hstack([terms / terms.abs().max(), np.eye(len(levels))[:, left_out]])

    # A criterion favours any VAR that nearly exhausts the sample, so leave two observations per coefficient.
    room = (fit.n_obs - 2 * terms.shape[1]) // (2 * n + 1)
    most = min(max(periods_per_year(fit.dates) or 12, 4, lags), room)
    if n < 2 or most < 1:
        return None

    y = levels.to_numpy()
    exogenous = np.hstack([np.ones((len(y), int("c" in fit.model.trend))), exogenous])

    def residuals(order: int, presample: int) -> tuple[np.ndarray, int]:
        """And the number of regressors."""
        lagged = [y[presample - lag : len(y) - lag] for lag in range(1, order + 1)]
        x = np.hstack([exogenous[presample:, exogenous[presample:].any(axis=0)], *lagged])
        if len(x) - x.shape[1] < n:
            raise np.linalg.LinAlgError
        return y[presample:] - x @ np.linalg.lstsq(x, y[presample:], rcond=1e-15)[0], x.shape[1]

    T, orders = len(y) - most, range(0 if exogenous[most:].any() else 1, most + 1)
    try:
        fits = [residuals(order, most) for order in orders]
        misfits = np.array([2 * np.log(np.diag(np.linalg.cholesky(own.T @ own / T))).sum() for own, _ in fits])
        errors = residuals(lags, lags)[0]
        whiteness, normality = _portmanteau(errors, max(lags + 2, min(12, fit.n_obs // 4)), lags), _jarque_bera(errors)
    except np.linalg.LinAlgError:
        return None
    counts = n * np.array([count for _, count in fits]) / T
    penalties = {"aic": 2, "bic": np.log(T), "hqic": 2 * np.log(np.log(T))}
    chosen = {name: orders[int(np.argmin(misfits + penalty * counts))] for name, penalty in penalties.items()}
    return LagAdvice(int(most), chosen, whiteness, normality)


def _whitened(errors: np.ndarray) -> np.ndarray:
    centred = errors - errors.mean(axis=0)
    return np.linalg.solve(np.linalg.cholesky(centred.T @ centred / len(errors)), centred.T).T


def _ljung_box(values: np.ndarray, lags: int) -> float:
    centred, T = values - values.mean(), len(values)
    if not centred.any():
        return np.nan
    squares = [
        (centred[lag:] @ centred[:-lag] / (centred @ centred)) ** 2 / (T - lag) for lag in range(1, min(lags + 1, T))
    ]
    return float(chdtrc(lags, T * (T + 2) * sum(squares)))


def _portmanteau(errors: np.ndarray, lags: int, order: int) -> float:
    """With the correction for small samples (Lütkepohl, 2005, section 4.4.3)."""
    white, (T, n) = _whitened(errors), errors.shape
    statistic = sum(((white[lag:].T @ white[:-lag]) ** 2).sum() / (T - lag) for lag in range(1, min(lags + 1, T)))
    return float(chdtrc(n**2 * (lags - order), statistic))


def _jarque_bera(errors: np.ndarray) -> float:
    if not np.ptp(errors, axis=0).all():
        return np.nan
    white = _whitened(errors)
    skewness, kurtosis = (white**3).mean(axis=0), (white**4).mean(axis=0) - 3
    return float(chdtrc(2 * white.shape[1], len(white) * (skewness @ skewness / 6 + kurtosis @ kurtosis / 24)))


def _equal_means(values: pd.Series, groups: np.ndarray) -> float:
    """The F test of a one-way analysis of variance."""
    means, count = values.groupby(groups).transform("mean"), len(np.unique(groups))
    between, within = ((means - values.mean()) ** 2).sum(), ((values - means) ** 2).sum()
    if count < 2 or not within:
        return np.nan
    return float(fdtrc(count - 1, len(values) - count, between / (count - 1) / (within / (len(values) - count))))
