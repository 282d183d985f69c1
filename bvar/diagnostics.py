"""Residual tests and lag-order advice, from statsmodels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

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
    from scipy.stats import f_oneway
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import jarque_bera

    seasons = periods_per_year(fit.dates) or 1
    lags = max(min(max(seasons, 4), fit.n_obs // 5), 1)
    rows = {}
    for name, residuals in ordinary_residuals(fit).items():
        values = residuals.to_numpy()
        rows[name] = {
            "autocorrelation": acorr_ljungbox(values, [lags])["lb_pvalue"].iloc[0],
            "volatility": acorr_ljungbox(values**2, [min(lags, 4)])["lb_pvalue"].iloc[0],
            "normality": jarque_bera(values)[1],
        }
        if seasons > 1 and fit.n_obs >= 2 * seasons:
            groups = [group for _, group in residuals.groupby(residuals.index.asi8 % seasons)]
            rows[name]["seasonality"] = f_oneway(*groups).pvalue if len(groups) > 1 else np.nan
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
    from statsmodels.tsa.vector_ar.var_model import VAR

    n, lags, sample = len(fit.variables), fit.model.lags, sample_of(fit)
    # statsmodels wants unbroken, well-scaled data: fill the gaps, and give each left-out date its own dummy.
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

    def model(presample: int) -> VAR:
        return VAR(
            levels.to_numpy(),
            exogenous[:, exogenous[presample:].any(axis=0)] if exogenous[presample:].any() else None,
        )

    trend = "c" if "c" in fit.model.trend else "n"
    try:
        orders = model(most).select_order(most, trend=trend).selected_orders
        ols = model(lags).fit(lags, trend=trend)
        whiteness = ols.test_whiteness(max(lags + 2, min(12, fit.n_obs // 4)), adjusted=True).pvalue
        normality = ols.test_normality().pvalue
    except (ValueError, np.linalg.LinAlgError):
        return None
    chosen = {criterion: int(orders[criterion]) for criterion in ("aic", "bic", "hqic")}
    return LagAdvice(int(most), chosen, float(whiteness), float(normality))
