"""The paper's test that the price level is absent from the equations (δ = 0)."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ....data.expressions.linear_combinations import linear_weights
from ....errors import BrmacroError
from ...core.design import build_design
from ...fit import Fit, sample_of
from .model import InterventionVAR
from .paper.groups import sole_variable
from .paper.method import PaperMethod


def price_level_test(fit: Fit) -> pd.DataFrame:
    """Test that the lagged price level is absent from the equations of the nominal variables (δ = 0).

    These are F tests on the least-squares equations. As in the paper, unemployment and the seasonals are left out. The
    p-values take the level as stationary, so under a unit root they are too small.

    Parameters
    ----------
    fit : Fit
        An `InterventionVAR` whose `levels` leave out the price level, as "c - p" does.

    Returns
    -------
    pandas.DataFrame
        By the `start` from which the level enters, the sample's and then each break: the `statistic`, its
        `restrictions` and `degrees_of_freedom`, and the `p_value`.

    References
    ----------
    Moreira, Fiorencio and Lima (1998), IPEA Texto para Discussão 579.

    Examples
    --------
    >>> import brmacro
    >>> data = brmacro.derive_series(brmacro.load_series("brazil-monthly"), {"c": "log(cambio_ptax)", "p": "log(ipca)"})
    >>> fit = brmacro.InterventionVAR(levels=["c - p"], breaks="2020-03").fit(data, start="2012-01", draws=200)
    >>> brmacro.bvar.price_level_test(fit).index.tolist()
    ['2012-01', '2020-03']
    """
    if not has_price_level_test(fit):
        raise BrmacroError("The test needs an intervention VAR whose 'levels' leave out the price level, like c - p.")
    assert isinstance(fit.model, InterventionVAR)
    roles, sample = (fit.model.paper or PaperMethod()).roles, sample_of(fit)
    design = build_design(fit.model, sample, fit.model.levels)
    is_nominal = [
        regressor.group != "seasonal" and sole_variable(regressor, design) != roles.unemployment
        for regressor in design.regressors[: design.common]
    ]
    x = design.columns(design.common)[:, is_nominal]
    y = design.changes[:, [name != roles.unemployment for name in design.variables]]
    level = sample.levels[roles.prices].shift()[sample.dates].to_numpy()

    def log_spread(regressors: np.ndarray) -> float:
        residuals = y - regressors @ np.linalg.lstsq(regressors, y)[0]
        return float(np.linalg.slogdet(residuals.T @ residuals)[1])

    n, rows = y.shape[1], {}
    left = len(y) - x.shape[1] - n
    for start in fit.regimes["start"]:
        gain = log_spread(x) - log_spread(np.column_stack([x, level * (sample.dates >= start)]))
        statistic = np.expm1(gain) * left / n  # Wilks' ratio is exactly F for one added regressor
        rows[str(start)] = (statistic, n, left, fdtrc(n, left, statistic))
    columns = ["statistic", "restrictions", "degrees_of_freedom", "p_value"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="start"), columns)


def has_price_level_test(fit: Fit) -> bool:
    model = fit.model
    if not isinstance(model, InterventionVAR) or model.levels is None:
        return False
    prices = (model.paper or PaperMethod()).roles.prices
    if prices not in fit.variables:
        return False
    weights = [linear_weights(text, fit.variables, "levels") for text in (*model.levels, prices)]
    return bool(np.linalg.matrix_rank(weights) == len(weights))
