import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp
from simulated import simulate

from brmacro.bvar import DriftingVAR, InterventionVAR, break_models, compare, evaluate, load_fit
from brmacro.data import BrmacroError, Notice

DATA = simulate(0, 60)[0]
FIXED = {"lags": 2, "own_lag": 0.5, "tightness": 0.3, "decay": 2}


def by_hand(data):
    """For one variable with two lags, as the docs state it: y, x, the prior's deviations, and the guess at σ."""
    a = data["a"]
    changes = (a.diff() - a.diff()[2:].mean())[2:], (a.diff().shift() - a.diff().shift()[2:].mean())[2:]
    guess = np.mean((changes[0] - changes[1] * (changes[0] @ changes[1]) / (changes[1] @ changes[1])) ** 2)
    lags = np.c_[a.shift(1), a.shift(2)][2:]
    y = (a - 0.5 * a.shift())[2:].to_numpy()
    return (
        y - y.mean(),
        np.c_[np.ones(len(y)), (lags - lags.mean(axis=0)) / guess**0.5],
        np.array([10, 0.3, 0.3 / 4]),
        guess,
    )


def test_with_no_drift_it_is_the_conjugate_posterior_at_every_date():
    fit = DriftingVAR(drift=0, level_drift=0, **FIXED).fit(DATA[["a"]], draws=20_000)
    y, x, deviations, guess = by_hand(DATA)
    scale = x * deviations**2 @ x.T + np.eye(len(y))
    assert fit.log_evidence == pytest.approx(stats.multivariate_t(shape=guess * scale, df=0.1).logpdf(y), abs=1e-8)
    assert fit.log_scores.sum() == pytest.approx(fit.log_evidence, abs=1e-8)

    spread = np.linalg.inv(x.T @ x + np.diag(deviations**-2.0))
    sigma = (0.1 * guess + y @ np.linalg.solve(scale, y)) / (0.1 + len(y) - 2)
    draws = fit.coefficient_paths(["2000-03", "2004-12"]).draws.sel(equation="a", regressor=["a(-1)", "a(-2)"])
    assert_allclose(draws[:, 0], draws[:, 1], atol=1e-9)
    assert_allclose(draws[:, 0].mean("draw"), (spread @ x.T @ y)[1:] / guess**0.5 + [0.5, 0], atol=0.003)
    assert_allclose(np.cov(draws[:, 0].T), sigma * spread[1:, 1:] / guess, rtol=0.05)
    assert fit.posterior["covariance"].mean().item() == pytest.approx(sigma, rel=0.01)


def test_the_filter_and_the_smoother_are_statsmodels():
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    settings = {"drift": 0.05, "level_drift": 0.02, "slope_drift": 1e-4, "trend": "ct", **FIXED}
    y, x, deviations, guess = by_hand(DATA)
    T, G = len(y), np.eye(4) + np.diag([1, 0, 0], 1)
    drift = np.diag([0.02, 1e-4, *(0.05 * deviations[1:] ** 2)])
    peer = MLEModel(y, k_states=4)
    peer["design"], peer["obs_cov"] = np.insert(x, 1, 0, axis=1).T[None].copy(), np.eye(1)
    peer["transition"], peer["selection"], peer["state_cov"] = G, np.eye(4), drift
    peer.initialize_known(np.zeros(4), G @ np.diag(np.insert(deviations, 1, 3 / T) ** 2) @ G.T + drift)
    expected = peer.ssm.smooth()

    for kind, states in (("smoothed", expected.smoothed_state), ("filtered", expected.filtered_state)):
        fit = DriftingVAR(coefficients=kind, **settings).fit(DATA[["a"]], draws=8000)
        assert_allclose(fit.one_step_errors["a"], expected.forecasts_error[0], atol=1e-8)
        paths = fit.coefficient_paths(fit.dates[[5, 30, -1]]).draws.sel(equation="a").mean("draw")
        assert_allclose(paths.sel(regressor="a(-1)"), states[2, [5, 30, -1]] / guess**0.5 + 0.5, atol=0.012)
        assert_allclose(paths.sel(regressor="trend"), states[1, [5, 30, -1]], atol=0.003)
    assert_allclose(fit.residuals()["a"], expected.smoothed_measurement_disturbance[0], atol=0.15)

    # One step on, the forecast has the drift of the coefficients and of the trend as well as the shock.
    a = DATA["a"]
    row = np.r_[1, 0, (a.iloc[[-1, -2]].to_numpy() - [a[1:-1].mean(), a[:-2].mean()]) / guess**0.5]
    sigma = fit.posterior["covariance"].mean().item()
    draws = fit.forecast(1).draws
    centre = row @ expected.predicted_state[:, -1] + 0.5 * a.iloc[-1] + (a - 0.5 * a.shift())[2:].mean()
    assert draws.mean().item() == pytest.approx(centre, abs=0.04)
    assert draws.var().item() == pytest.approx(
        sigma * (1 + row @ expected.predicted_state_cov[..., -1] @ row), rel=0.05
    )


def test_the_evidence_is_the_mean_over_the_prior_of_the_drift():
    fit = DriftingVAR(level_drift=0, **FIXED).fit(DATA[["a"]], draws=20)
    y, x, deviations, guess = by_hand(DATA)
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    shared, lags = np.minimum.outer(*[np.arange(1, len(y) + 1)] * 2), x[:, 1:] * deviations[1:] ** 2 @ x[:, 1:].T
    scales = [100 + lags * (1 + 0.09 / len(y) * np.exp(3 * node) * shared) + np.eye(len(y)) for node in nodes[3:-3]]
    each = [stats.multivariate_t(shape=guess * scale, df=0.1).logpdf(y) for scale in scales]
    assert fit.log_evidence == pytest.approx(logsumexp(each, b=weights[3:-3] / weights.sum()), abs=0.04)


def drifting_data(seed, length=400):
    rng, persistence = np.random.default_rng(seed), np.linspace(0.9, -0.5, length)
    y = np.zeros((length, 2))
    for t in range(1, length):
        y[t] = [persistence[t] * y[t - 1, 0], 0.5 * y[t - 1, 1]] + np.array([[1, 0], [0.5, 1]]) @ rng.standard_normal(2)
    return pd.DataFrame(y, pd.period_range("1990-01", periods=length, freq="M"), ["a", "b"]), persistence


@pytest.mark.slow
def test_drift_is_recovered_and_favoured_only_where_it_is():
    data, persistence = drifting_data(0)
    models = {
        "drifting": DriftingVAR(lags=1, own_lag=0),
        "still": DriftingVAR(lags=1, own_lag=0, drift=0, level_drift=0),
    }
    comparison = compare(data, models, draws=300, drop=["2000-01", "2000-02"])
    assert comparison.table["probability"]["drifting"] > 0.999
    fit, rows = comparison["drifting"], [40, 120, 200, 280, 360]
    paths = fit.coefficient_paths(data.index[rows], summed=True).summary
    own = paths.sel(equation="a", regressor="a")
    assert_allclose(own["estimate"], persistence[rows], atol=0.2)
    assert ((own["q05"] < persistence[rows]) & (persistence[rows] < own["q95"])).sum() >= 4
    assert_allclose(paths["estimate"].sel(equation="b", regressor="b"), 0.5, atol=0.15)
    responses = fit.identify(dates=data.index[[40, 360]]).responses(1).summary["estimate"].sel(shock="a")
    assert_allclose(responses.sel(horizon=0), [[1, 0.5]] * 2, atol=0.12)
    assert_allclose(responses.sel(horizon=1, response="a"), persistence[[40, 360]], atol=0.2)
    still = [compare(simulate(seed, 200)[0], models, draws=20).table["probability"]["still"] for seed in range(3)]
    assert min(still) > 0.25 and np.mean(still) > 0.5


@pytest.mark.slow
def test_rescaling_changes_only_units_and_a_saved_fit_gives_the_same_at_any_date(tmp_path):
    model = DriftingVAR(trend="ct", seasonal=True, exogenous=["c"], own_lag={"a": 0.5})
    fit, other = (model.fit(data, draws=50, end="2004-09") for data in (DATA, DATA.assign(b=100 * DATA["b"] + 7)))
    assert other.log_evidence == pytest.approx(fit.log_evidence - fit.n_obs * np.log(100), abs=1e-6)
    assert_allclose(*(one.identify(dates="2002-01").variance_shares(3).draws for one in (fit, other)), atol=1e-6)

    fit.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    assert loaded.model == model
    assert loaded.forecast(3).draws.equals(fit.forecast(3).draws)
    assert loaded.forecast(3).draws[:, :2].equals(fit.forecast(2).draws)
    both = loaded.identify(dates=["2002-01", "2004-09"]).responses(2).draws
    assert both[:, :1].equals(fit.identify(dates="2002-01").responses(2).draws)
    assert_allclose(both[:, 1:], fit.identify().responses(2).draws)


def test_it_stands_in_the_table_of_breaks_without_being_one_and_is_scored_out_of_sample():
    data = DATA[["a"]]
    four = compare(data, break_models("2002-07", noise="normal"), draws=20)
    five = compare(data, break_models("2002-07", noise="normal") | {"drifting": DriftingVAR()}, draws=20)
    assert five.break_evidence.equals(four.break_evidence) and five.table["probability"].notna().all()
    models = {"drifting": DriftingVAR(drift=0.05, level_drift=0.02, **FIXED), "constant": InterventionVAR()}
    scores = evaluate(data, models, score_from="2004-11", horizon=2, draws=4000).forecasts.query("model == 'drifting'")
    last = models["drifting"].fit(data, draws=20).log_scores.iloc[-1]
    assert scores.query("horizon == 1")["log_score"].iloc[-1] == pytest.approx(last, abs=0.05)
    with pytest.raises(BrmacroError, match="Unknown variable 'x' in own_lag"):
        DriftingVAR(own_lag={"x": 0}).fit(data)


def test_revised_responses_are_those_of_the_models_moving_average_form():
    """A local level is an IMA(1, 1), whose errors' variance and lasting part follow from two autocovariances."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"a": rng.normal(0, 0.7, 400).cumsum() + rng.normal(size=400)}, simulate(0, 400)[0].index)
    settings = {"lags": 1, "own_lag": 0.0, "tightness": 1e-6, "drift": 0, "level_drift": 0.49}
    with pytest.warns(Notice, match="absorb part of each shock to 'a' .50%.*fade too soon"):
        fixed = DriftingVAR(**settings).fit(data, draws=50).identify().responses(6).draws.squeeze()
    with pytest.warns(Notice, match="The responses include that part"):
        revised = (
            DriftingVAR(**settings, responses="revised").fit(data, draws=50).identify().responses(6).draws.squeeze()
        )
    theta = min(np.roots([1, -(2 + 0.49), 1]))
    assert_allclose(fixed[:, 1:], 0, atol=1e-4)
    assert_allclose(revised[:, 0] ** 2 * theta, fixed[:, 0] ** 2)
    assert_allclose(revised[:, 1:] / revised[:, 0], 1 - theta, atol=1e-4)
