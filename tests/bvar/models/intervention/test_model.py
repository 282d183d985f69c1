import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp
from simulated import IMPACT, LAG_JUMP, LAGS, simulate

from brmacro.bvar import InterventionVAR

DATA, BREAK = simulate(0, 120, jump=1.0, shock_ratio=2.0)
MODEL = InterventionVAR(lags=2, breaks=[BREAK])


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(DATA, draws=400)


def test_evidence_equals_brute_force_over_the_prior_as_the_docs_state_it():
    """Dense Student-t densities, averaged over draws from the prior, with none of the package's algebra."""
    data, date = simulate(1, 26, jump=0.5, shock_ratio=1.5)
    levels = data[["a", "b"]]
    fit = InterventionVAR(lags=2, breaks=[date]).fit(levels, drop=date, draws=20)

    kept = levels.index[2:].drop(pd.Period(date))
    changes, after = levels.diff(), kept >= date
    raw = pd.concat([levels.shift(), changes.shift(), changes], axis=1).loc[kept].to_numpy()
    raw = raw - raw.mean(axis=0)
    rng, count, total, variance = np.random.default_rng(0), 40_000, 0.0, 0.0
    for i in range(2):
        y, x = raw[:, 4 + i], np.c_[np.ones(len(kept)), (raw / raw.std(axis=0))[:, : 4 + i]]
        guess = np.mean((y - np.polyval(np.polyfit(raw[:, 2 + i], y, 1), raw[:, 2 + i])) ** 2)
        level, own, other, current = np.exp(rng.normal(np.log([0.2, 0.4, 0.15, 0.3]), 1.3, (count, 4))).T
        sizes = np.array([np.full(count, 10.0), level, level, *[own, other][:: 1 - 2 * i], current][: 5 + i]).T
        constant, slopes = np.exp(rng.multivariate_normal(np.log([0.5, 0.2]), 1.21 * (0.5 + np.eye(2) / 2), count)).T
        jumps = np.array([constant, *[slopes] * (4 + i)]).T
        noise = np.exp(rng.normal(0, 1.5, (count, 1)) * (after - 0.5))

        z = x * after[:, None]
        scale = guess * (
            x * sizes[:, None] ** 2 @ x.T + z * jumps[:, None] ** 2 @ z.T + noise[:, None] * np.eye(len(y))
        )
        distance = np.linalg.solve(scale, y) @ y
        standard = stats.multivariate_t(np.zeros(len(y)), df=0.1).logpdf(np.sqrt(distance)[:, None] * np.eye(len(y))[0])
        densities = standard - np.linalg.slogdet(scale)[1] / 2
        total += logsumexp(densities, b=1 / count)
        variance += np.exp(densities - logsumexp(densities, b=1 / count)).var() / count
    error = np.hypot(np.sqrt(variance), fit.log_evidence_se)
    assert error < 0.03
    assert fit.log_evidence == pytest.approx(total, abs=4 * error)


@pytest.mark.slow
def test_each_regimes_parameters_are_recovered():
    data, date = simulate(2, 6000, jump=1.0, shock_ratio=2.0)
    fit = InterventionVAR(lags=1, breaks=[date]).fit(data, draws=400)
    responses = fit.identify().responses(3).summary["estimate"].transpose("date", "horizon", "response", "shock")
    for estimate, lags, ratio in zip(responses, [LAGS, LAGS + LAG_JUMP], [1, 2]):
        truth = [np.linalg.matrix_power(lags, step) @ IMPACT for step in range(4)]
        assert_allclose(estimate / ratio, truth, atol=0.06)
    assert_allclose(fit.forecast(60).draws[:, 20:].mean(["draw", "date"]), [10, -5, 2], atol=0.2)
    assert (fit.stability["explosive_share"] == 0).all()


def test_two_breaks_give_three_regimes_in_any_order():
    data, _ = simulate(3, 900)
    data.iloc[300:600] = (data.iloc[300:600] - data.mean()) * 3 + data.mean()
    fit = InterventionVAR(lags=1, breaks=["2050-01", "2025-01"], jumps="variances").fit(data, draws=400)
    assert fit.regimes["end"].astype(str).tolist() == ["2024-12", "2049-12", "2074-12"]
    posterior = fit.posterior
    assert_allclose(posterior["covariance"].mean("draw")[:, 0, 0] ** 0.5, [1, 3, 1], rtol=0.12)
    assert_allclose(posterior["lag_matrices"].std("regime"), 0, atol=1e-12)


def test_level_terms_are_the_only_levels_in_every_draw():
    fit = InterventionVAR(lags=3, levels=["a - 2 * b"], breaks=[BREAK], seasonal=True).fit(DATA, draws=50)
    long_run = fit.posterior["lag_matrices"].sum("lag").to_numpy() - np.eye(3)
    assert_allclose(long_run[..., 1], -2 * long_run[..., 0], atol=1e-12)
    assert_allclose(long_run[..., 2], 0, atol=1e-12)
    assert np.abs(long_run[..., 0]).min() > 0
    assert fit.stability["largest_root"].min() == pytest.approx(1, abs=1e-9)


def test_imposed_unit_roots_are_not_explosive_and_growing_series_are():
    assert InterventionVAR(lags=1, levels=[]).fit(DATA, draws=50).stability["explosive_share"].item() == 0
    growing = DATA[["a"]].add(1.04 ** np.arange(120) * 10, axis=0)
    assert InterventionVAR(lags=1).fit(growing, draws=200).stability["explosive_share"].item() > 0.99


def test_rescaling_a_series_changes_only_its_units(fit):
    other = MODEL.fit(DATA.assign(b=100 * DATA["b"] + 1e4), draws=400)
    assert other.log_evidence == pytest.approx(fit.log_evidence - fit.n_obs * np.log(100), abs=1e-6)
    assert_allclose(other.posterior["prior_size"], fit.posterior["prior_size"], rtol=1e-6)
    ours, theirs = (one.identify().responses(6) for one in (fit, other))
    assert_allclose(theirs.draws / np.array([1, 100, 1])[:, None], ours.draws, atol=1e-6)
    assert_allclose(theirs.variance_shares().draws, ours.variance_shares().draws, atol=1e-6)


def test_the_seed_alone_decides_the_numbers(fit):
    assert MODEL.fit(DATA, draws=400, workers=1).posterior.equals(fit.posterior)
    other = MODEL.fit(DATA, draws=400, seed=np.random.default_rng(1))
    assert other.log_evidence != fit.log_evidence
    assert other.log_evidence == pytest.approx(fit.log_evidence, abs=5 * fit.log_evidence_se)


def test_log_scores_from_the_filter_add_up_to_the_evidence_from_cross_products(fit):
    assert fit.log_scores.sum() == pytest.approx(fit.log_evidence, abs=0.5)


def test_one_step_errors_are_those_of_a_forecast_from_the_date_before():
    data, _ = simulate(4, 400)
    model = InterventionVAR(lags=2)
    forecast = model.fit(data[:-1], draws=20_000).forecast(1).draws.mean("draw")[0]
    assert_allclose(model.fit(data, draws=20).one_step_errors.iloc[-1], data.iloc[-1] - forecast, atol=0.03)


def test_a_break_on_a_dropped_date_still_happens():
    on_it = MODEL.fit(DATA, drop=BREAK, draws=20)
    after_it = InterventionVAR(lags=2, breaks=[pd.Period(BREAK) + 1]).fit(DATA, drop=BREAK, draws=20)
    assert on_it.log_evidence == after_it.log_evidence


@pytest.mark.parametrize("trend", ["n", "ct"])
def test_the_smallest_models_fit(trend):
    fit = InterventionVAR(lags=1, levels=[], trend=trend, breaks=[BREAK]).fit(DATA[["a"]], draws=2000)
    deviations = fit.posterior["covariance"].mean("draw").to_numpy().ravel() ** 0.5
    changes = DATA["a"].diff()
    assert_allclose(deviations, [changes[:60].std(), changes[60:].std()], rtol=0.08)
