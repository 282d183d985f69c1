import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.stats import f_oneway
from simulated import simulate
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.api import VAR

from brmacro.bvar import OLSVAR, lag_advice, residual_tests
from brmacro.bvar.fit import posterior_of
from brmacro.data import BrmacroError

DATA, _ = simulate(0, 120)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("extras", [False, True], ids=["plain", "seasonal and exogenous"])
def test_results_equal_statsmodels(trend, extras):
    x = pd.Series(np.random.default_rng(1).normal(3, 1, 126), pd.period_range("2000-01", periods=126, freq="M"))
    outside = np.c_[np.eye(12)[x.index.month - 1, 1:] - 1 / 12, x]
    model = OLSVAR(lags=3, trend=trend, seasonal=extras, exogenous=["x"] * extras)
    fit = model.fit(DATA.join(x.rename("x"), how="outer") if extras else DATA, end="2009-12", draws=50)
    peer = VAR(DATA.to_numpy(), outside[:120] if extras else None).fit(3, trend=trend)

    structural = fit.identify()
    estimates = structural.responses(8).summary["estimate"][0].transpose("horizon", "response", "shock")
    assert_allclose(estimates, peer.orth_ma_rep(8), atol=1e-9)
    shares = structural.variance_shares(8).summary["estimate"][0].transpose("response", "horizon", "shock")
    assert_allclose(shares, peer.fevd(9).decomp, atol=1e-9)
    expected = peer.forecast(DATA.to_numpy()[-3:], 6, outside[120:] if extras else None)
    assert_allclose(fit.forecast(6).summary["estimate"], expected, atol=1e-8)
    assert_allclose(fit.residuals(), peer.resid, atol=1e-9)
    assert fit.log_evidence is None


def test_draws_have_the_flat_priors_moments():
    posterior = OLSVAR(lags=1).fit(DATA[:40], draws=100_000).posterior.isel(regime=0)
    peer = VAR(DATA[:40].to_numpy()).fit(1)
    inflation = peer.df_resid / (peer.df_resid - 4)
    assert_allclose(posterior["covariance"].mean("draw"), peer.sigma_u * inflation, atol=0.005)
    assert_allclose(posterior["lag_matrices"].mean("draw"), peer.coefs, atol=0.003)
    assert_allclose(posterior["lag_matrices"].std("draw")[0], peer.stderr[1:].T * inflation**0.5, rtol=0.015)


def test_forecast_bands_hold_shocks_and_parameters():
    fit = OLSVAR(lags=1).fit(DATA[["a"]][:25], draws=200_000)
    x, y = np.c_[np.ones(24), DATA["a"][:24]], DATA["a"][1:25]
    beta, squares, *_ = np.linalg.lstsq(x, y)
    last = np.array([1, y.iloc[-1]])
    scale = np.sqrt(squares[0] / 22 * (1 + last @ np.linalg.solve(x.T @ x, last)))
    bands = fit.forecast(1).to_frame()[["q05", "q16", "q84", "q95"]].iloc[0]
    assert_allclose(bands, stats.t(22, last @ beta, scale).ppf([0.05, 0.16, 0.84, 0.95]), atol=0.02)


def test_one_step_errors_are_those_of_refitting_at_each_date():
    fit = OLSVAR(lags=2).fit(DATA, draws=20)
    for t in (20, 60, 119):
        past = DATA.to_numpy()[:t]
        expected = DATA.iloc[t] - VAR(past).fit(2).forecast(past[-2:], 1)[0]
        assert_allclose(fit.one_step_errors.loc[DATA.index[t]], expected, atol=1e-8)
    assert fit.one_step_errors[:7].isna().all(axis=None)


def test_a_dropped_date_leaves_the_likelihood_and_still_serves_as_a_lag():
    dropped = OLSVAR().fit(DATA, drop=["2004-07", "2004-08"], draws=20)
    pulses = {f"d{month}": (DATA.index.astype(str) == f"2004-0{month}") * 1.0 for month in (7, 8)}
    dummied = OLSVAR(exogenous=list(pulses)).fit(DATA.assign(**pulses), draws=20)
    assert dropped.n_obs == 116
    assert_allclose(*(fit.identify().responses().point for fit in (dropped, dummied)), atol=1e-10)


def test_missing_future_values_are_asked_for_by_name():
    fit = OLSVAR(exogenous=["c"]).fit(DATA, end="2009-10", draws=20)
    assert fit.forecast(2).draws.shape == (20, 2, 2)
    with pytest.raises(BrmacroError, match="'c': 2010-01"):
        fit.forecast(3)
    low, high = (fit.forecast(3, exogenous=pd.DataFrame({"c": [c]}, ["2010-01"])).point for c in (0.0, 1.0))
    effect = posterior_of(fit).estimates.point["term_coefficients"].sel(term="c")[0, 0]
    assert_allclose(high - low, [[0, 0], [0, 0], effect], atol=1e-12)


def test_lag_advice_is_statsmodels_and_ignores_dropped_outliers():
    advice = lag_advice(OLSVAR().fit(DATA, draws=20))
    peer = VAR(DATA.to_numpy())
    assert advice.chosen.items() <= peer.select_order(advice.most_lags).selected_orders.items()
    assert advice.chosen["bic"] == 1
    assert advice.whiteness == pytest.approx(peer.fit(2).test_whiteness(12, adjusted=True).pvalue)
    assert advice.normality == pytest.approx(peer.fit(2).test_normality().pvalue)

    wild = DATA.copy()
    wild.loc["2009-12", "a"] += 30
    assert lag_advice(OLSVAR().fit(wild, draws=20)).normality < 1e-6
    assert lag_advice(OLSVAR().fit(wild, drop="2009-12", draws=20)).normality > 0.01


def test_lag_advice_with_seasons_is_statsmodels():
    advice = lag_advice(OLSVAR(seasonal=True).fit(DATA, draws=20))
    peer = VAR(DATA.to_numpy(), np.eye(12)[DATA.index.month - 1, 1:])
    assert advice.chosen.items() <= peer.select_order(advice.most_lags).selected_orders.items()
    assert advice.whiteness == pytest.approx(peer.fit(2).test_whiteness(12, adjusted=True).pvalue)


def test_residual_tests_are_statsmodels():
    fit = OLSVAR().fit(DATA, draws=20)
    own = fit.residuals(standardised=True)["a"].dropna()
    peers = [acorr_ljungbox(x, [lags])["lb_pvalue"].item() for x, lags in ((own, 12), (own**2, 4))]
    peers += [jarque_bera(own)[1], f_oneway(*(group for _, group in own.groupby(own.index.month))).pvalue]
    assert residual_tests(fit).loc["a"].tolist() == pytest.approx(peers)


def test_residual_tests_find_a_planted_season():
    data = DATA.assign(b=DATA["b"] + 5.0 * (DATA.index.month == 12))
    assert residual_tests(OLSVAR().fit(data, draws=20)).loc["b", "seasonality"] < 1e-6
    assert residual_tests(OLSVAR(seasonal=True).fit(data, draws=20)).loc["b"].min() > 0.01
