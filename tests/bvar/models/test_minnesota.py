import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import logsumexp, multigammaln
from simulated import simulate

from brmacro.bvar import InterventionVAR, MinnesotaVAR, compare, load_fit
from brmacro.bvar.core.estimator import estimator_of
from brmacro.bvar.core.sample import select_sample
from brmacro.bvar.models.minnesota.regression import Regression
from brmacro.data import BrmacroError, Notice, load_series

SCALES = [1.1, 0.7, 0.5]
PLAIN = {"decay": 2, "constant_variance": 1e4, "sum_of_coefficients": False, "single_unit_root": False}
FIXED = PLAIN | {"tightness": 0.3, "scales": SCALES}


def textbook(y, lags, tightness, own_lag=1.0, soc=None, sur=None, scales=SCALES):
    """The log evidence, mean coefficients and mean covariance, by the matrix-t formulas."""
    n = y.shape[1]
    X = np.column_stack([np.ones(len(y) - lags), *(y[lags - k : -k] for k in range(1, lags + 1))])
    omega = np.r_[1e4, [tightness**2 / k**2 / scale for k in range(1, lags + 1) for scale in scales]]
    mean, start = np.eye(len(omega), n, k=-1) * own_lag, y[:lags].mean(axis=0)
    rows = [np.r_[0, np.tile(row, lags), own_lag * row] / soc for row in np.diag(start) if soc]
    dummies = np.reshape(rows + ([np.r_[1, np.tile(start, lags + 1)] / sur] if sur else []), (-1, len(omega) + n))

    def update(table):
        X, Y, T = table[:, :-n], table[:, -n:], len(table)
        spread, errors = np.eye(T) + X * omega @ X.T, Y - X @ mean
        S = np.diag(scales) + errors.T @ np.linalg.solve(spread, errors)
        value = multigammaln((T + n + 2) / 2, n) - n / 2 * (T * np.log(np.pi) + np.linalg.slogdet(spread)[1])
        value -= (T + n + 2) / 2 * np.linalg.slogdet(S)[1]
        return value, mean + omega[:, None] * X.T @ np.linalg.solve(spread, errors), S / (T + 1)

    value, *moments = update(np.vstack([dummies, np.c_[X, y[lags:]]]))
    return value - update(dummies)[0], *moments


def coefficients(fit):
    """(draws, regressors, equations)"""
    posterior = fit.posterior.isel(regime=0)
    lags = posterior["lag_matrices"].to_numpy().mT.reshape(posterior.sizes["draw"], -1, len(fit.variables))
    return np.concatenate([posterior["term_coefficients"].to_numpy().mT, lags], axis=1)


def assert_mean_is(draws, expected):
    assert np.abs((draws.mean(axis=0) - expected) / draws.std(axis=0)).max() * np.sqrt(len(draws)) < 4.5


@pytest.mark.parametrize(
    ("own_lag", "soc", "sur"), [(1.0, None, None), (1.0, 2.0, 0.5), (np.array([1, 0, 0.5]), 0.7, 3.0)]
)
@pytest.mark.parametrize("length", [60, 9])
def test_fixed_hyperparameters_give_the_closed_form(own_lag, soc, sur, length):
    data = simulate(0, length)[0]
    changes = {
        "sum_of_coefficients": soc or False,
        "single_unit_root": sur or False,
        "own_lag": np.ravel(own_lag * np.ones(3)).tolist(),
    }
    fit = MinnesotaVAR(**FIXED | changes).fit(data, draws=6000)
    evidence, mean, covariance = textbook(data.to_numpy(), 2, 0.3, own_lag, soc, sur)
    assert (fit.log_evidence, fit.log_evidence_se) == pytest.approx((evidence, 0), abs=1e-6)
    assert fit.log_scores.sum() == pytest.approx(evidence, abs=1e-6)
    assert_mean_is(coefficients(fit), mean)
    assert_mean_is(fit.posterior["covariance"].to_numpy()[:, 0], covariance)
    before = textbook(data.to_numpy()[:-1], 2, 0.3, own_lag, soc, sur)[1]
    assert_allclose(fit.one_step_errors.iloc[-1], data.iloc[-1] - np.r_[1, data.iloc[-2], data.iloc[-3]] @ before, 1e-5)


def test_the_tightness_is_integrated_as_by_quadrature():
    data = simulate(1, 50)[0]
    fit, grid = MinnesotaVAR(**PLAIN, scales=SCALES).fit(data, draws=4000), np.linspace(0.005, 3, 400)
    shape = (2 + 0.25 + np.sqrt(4.25 * 0.25)) / 2  # for a mode of 0.2 and a deviation of 0.4
    prior = stats.gamma(shape, scale=0.4 / np.sqrt(shape))
    logs = [textbook(data.to_numpy(), 2, value)[0] for value in grid] + prior.logpdf(grid)
    weights = np.exp(logs - logs.max())
    assert fit.log_evidence == pytest.approx(logs.max() + np.log(integrate.simpson(weights, x=grid)), abs=0.04)
    drawn = fit.posterior["hyperparameters"].sel(hyperparameter="tightness")
    assert drawn.mean() == pytest.approx(weights @ grid / weights.sum(), rel=0.02)
    assert fit.log_scores.sum() == pytest.approx(fit.log_evidence, abs=0.5)


def test_units_change_nothing_but_the_scale():
    data = simulate(2, 80)[0].assign(x=np.random.default_rng(0).standard_normal(80))
    model = MinnesotaVAR(seasonal=True, trend="ct", exogenous="x")
    one, other = (model.fit(frame, draws=100) for frame in (data, data * [100, 1, 1, 1e-3]))
    assert other.log_evidence == pytest.approx(one.log_evidence - one.n_obs * np.log(100), abs=1e-6)
    assert_allclose(other.scales / one.scales, [1e4, 1, 1])
    assert_allclose(other.posterior["hyperparameters"], one.posterior["hyperparameters"], 1e-6)
    first, second = (fit.identify().responses(4) for fit in (one, other))
    assert_allclose(second.variance_shares().draws, first.variance_shares().draws, atol=1e-6)
    assert_allclose(second.draws.sel(response="a"), 100 * first.draws.sel(response="a"), atol=1e-5)


@pytest.mark.parametrize(
    ("base", "settings", "is_doubted"), [(1, {}, True), (100, {}, False), (1, {"sum_of_coefficients": False}, False)]
)
def test_an_index_that_starts_at_one_turns_the_dummies_off_and_is_told_so(base, settings, is_doubted):
    series = load_series("brazil-monthly").loc[:"2019", ["cambio_ptax", "ipca"]].dropna()
    with warnings.catch_warnings(action="ignore"):
        fit = MinnesotaVAR(**settings).fit(100 * np.log(base * series / series.iloc[0]), draws=50)
    assert any("nearly off for 'cambio_ptax', 'ipca'" in str(notice) for notice in fit.notices) == is_doubted


def test_default_scales_are_those_of_autoregressions():
    from statsmodels.tsa.ar_model import AutoReg

    data = simulate(3, 80)[0]
    fit = MinnesotaVAR(**FIXED | {"scales": {"b": 2.0}}).fit(data, draws=20)
    expected = [(AutoReg(data[name].to_numpy(), 2).fit().resid ** 2).sum() / 75 for name in "ac"]
    assert_allclose(fit.scales[["a", "c", "b"]], [*expected, 2.0])


def with_gaps(data, *cells):
    holed = data.copy()
    for row, column in cells:
        holed.iloc[row, column] = np.nan
    return holed


@pytest.mark.slow
def test_gaps_are_drawn_as_by_quadrature(tmp_path):
    data, cells = simulate(4, 30)[0], [(27, 0), (28, 1)]
    with pytest.warns(Notice, match="'a': 2002-04; 'b': 2002-05.*drawn"):
        fit = MinnesotaVAR(**FIXED).fit(with_gaps(data, *cells), draws=2000)
    assert fit.n_obs == 28
    steps = np.linspace(-6, 6, 31)
    grid = np.stack(np.meshgrid(*(data.iloc[cell] + steps for cell in cells)), -1).reshape(-1, 2)
    logs, y = [], data.to_numpy().copy()
    for values in grid:
        y[27, 0], y[28, 1] = values
        logs.append(textbook(y, 2, 0.3)[0])
    evidence, weights = logsumexp(logs) + 2 * np.log(0.4), np.exp(logs - logsumexp(logs))
    assert abs(fit.log_evidence - evidence) < 4 * fit.log_evidence_se < 0.1
    drawn = fit.posterior["missing_values"].to_numpy()
    assert_allclose(drawn.mean(axis=0), weights @ grid, atol=0.08)
    assert_allclose(drawn.var(axis=0), weights @ (grid - weights @ grid) ** 2, rtol=0.15)
    assert fit.log_scores.isna().tolist() == [False] * 25 + [True] * 3

    fit.save(tmp_path / "fit.nc")
    assert_allclose(load_fit(tmp_path / "fit.nc").forecast(3).draws, fit.forecast(3).draws)
    assert np.isfinite(fit.forecast(3).draws).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
def test_with_a_gap_the_hyperparameters_are_still_integrated():
    data = simulate(5, 30)[0]
    model = MinnesotaVAR(**PLAIN, scales=SCALES)
    fit, logs, means = model.fit(with_gaps(data, (10, 2)), draws=1500), [], []
    for step in np.linspace(-4, 4, 17):
        whole = model.fit(data + step * with_gaps(data, (10, 2)).isna(), draws=500)
        logs.append(whole.log_evidence)
        means.append(whole.posterior["hyperparameters"][:, 0].mean())
    assert fit.log_evidence == pytest.approx(logsumexp(logs) + np.log(0.5), abs=0.06)
    assert fit.posterior["hyperparameters"][:, 0].mean() == pytest.approx(
        np.exp(logs - logsumexp(logs)) @ means, rel=0.05
    )


def test_gaps_are_dropped_beside_a_model_that_cannot_draw_them():
    data = with_gaps(simulate(6, 60)[0], (30, 1))
    with pytest.warns(Notice, match="3 rows that need them were dropped"):
        table = compare(data, {"one": MinnesotaVAR(**FIXED), "other": InterventionVAR()}, draws=20).table
    assert table["n_obs"].tolist() == [55, 55]
    assert table["probability"].sum() == pytest.approx(1)
    with pytest.warns(Notice, match="were dropped"):  # a missing value needs its own equation
        assert MinnesotaVAR(**FIXED).fit(data, drop=data.index[30], draws=20).n_obs == 55


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scales": [1, 2]}, "one for each of 'a', 'b', 'c'"),
        ({"scales": {"d": 1}}, "Unknown variable 'd' in scales"),
        ({"scales": [1, 0, 1]}, "positive variances"),
        ({"tightness": False}, "should be a number"),
        ({"sum_of_coefficients": 0}, "false to turn it off"),
        ({"foreign": "z"}, "Unknown variable 'z' in foreign"),
        ({"foreign": ["a", "b", "c"]}, "lists every variable"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(BrmacroError, match=message):
        MinnesotaVAR(**settings).fit(simulate(0, 40)[0])


@pytest.mark.parametrize(("name", "lags"), [("bvar", 4), ("monthly", 6)])
def test_against_the_r_package(shared, name, lags):
    def table(part):
        return pd.read_csv(shared / "reference" / "var" / f"{name}_{part}.csv")

    data = load_series(shared / "reference" / "var" / f"{name}_data.csv")
    common = PLAIN | {"lags": lags, "constant_variance": 1e7, "scales": table("psi")["psi"].tolist()}
    for case in table("log_ml").rename(columns={"lambda": "tightness"}).fillna(0).itertuples():
        dummies = {"sum_of_coefficients": case.soc or False, "single_unit_root": case.sur or False}
        prior = estimator_of(MinnesotaVAR(**common | dummies, tightness=case.tightness))._prior(
            select_sample(data, lags)
        )
        if case.y0 == "insample":
            prior = replace(prior, start=data[lags : 2 * lags].mean().to_numpy())
        evidence = Regression(prior, prior.design.raw, None, 1).log_evidence(np.zeros((1, 0)))
        assert evidence == pytest.approx(case.log_ml, abs=1e-4)

    for case, rows in table("coefficients").groupby("case"):
        dummies = {"sum_of_coefficients": "soc" in case and 1, "single_unit_root": "sur" in case and 1}
        fit = MinnesotaVAR(**common | dummies, tightness=0.2).fit(data, draws=4000)
        assert_mean_is(coefficients(fit), rows[list(data)].to_numpy())
        assert_mean_is(
            fit.posterior["covariance"].to_numpy()[:, 0], table("sigma").query("case == @case")[list(data)].to_numpy()
        )

    fits = {
        "minnesota": MinnesotaVAR(**common).fit(data, draws=6000),
        "soc_sur": MinnesotaVAR(**common | {"sum_of_coefficients": True, "single_unit_root": None}).fit(data),
    }
    names = {"lambda": "tightness", "soc": "sum_of_coefficients", "sur": "single_unit_root"}
    for row in table("hyperparameters").itertuples():
        drawn = fits[row.case].posterior["hyperparameters"].sel(hyperparameter=names[row.parameter])
        assert_allclose(np.quantile(drawn, [0.16, 0.5, 0.84]), [row.q16, row.q50, row.q84], atol=0.15 * row.sd)
    theirs = table("irf").rename(columns={"q50": "estimate"}).set_index(["shock", "response", "horizon"])
    ours = fits["minnesota"].identify().responses(24).to_frame().set_index(theirs.index.names).loc[theirs.index]
    assert (ours[list(theirs)] - theirs).abs().le(0.06 * (theirs["q84"] - theirs["q16"]) + 1e-9, axis=0).all(axis=None)
