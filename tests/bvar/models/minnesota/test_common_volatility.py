"""The Minnesota VAR with Student-t or robust noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from robust_noise import monthly, prior_of_the_noise, volatility
from scipy import stats
from scipy.special import logsumexp, multigammaln, softmax

from brmacro import InterventionVAR, MinnesotaVAR, compare
from brmacro.bvar import load_fit
from brmacro.bvar.fit import posterior_of, sample_of
from brmacro.bvar.models.minnesota.prior import gamma_parameters

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::brmacro.Notice")]


@pytest.mark.parametrize("noise", ["student", "robust"])
def test_the_marginal_likelihood_and_the_posterior_are_those_of_brute_force(noise):
    """Given the weights and the tightness, which come from their priors, the data are matrix-variate Student-t."""
    rng, draws, scales = np.random.default_rng(0), 100_000, np.array([1.0, 0.5])
    data = monthly((rng.standard_normal((12, 2)) * np.r_[np.full(8, 0.5), 1.5, 2, 1, 0.5][:, None]).cumsum(axis=0))
    settings = {"trend": "n", "sum_of_coefficients": False, "single_unit_root": False, "decay": 2, "scales": scales}
    fit = MinnesotaVAR(lags=1, noise=noise, **settings).fit(data, drop="2000-06", draws=4000)
    y, x, T = data.diff().loc[fit.dates].to_numpy(), data.shift().loc[fit.dates].to_numpy(), fit.n_obs

    shape, scale = gamma_parameters(0.2, 0.4)
    tightness = rng.gamma(shape, scale, draws)
    dof, persistence, spread = prior_of_the_noise(rng.standard_normal((draws, 3)), noise)
    z = volatility(persistence, len(data), rng)[:, data.index.get_indexer(fit.dates)]
    variances = np.exp(2 * spread[:, None] * z) * dof[:, None] / rng.chisquare(dof[:, None], z.shape)
    across = tightness[:, None, None] ** 2 * (x / scales @ x.T) + variances[:, None] * np.eye(T)
    squares = np.diag(scales) + y.T @ np.linalg.solve(across, y[None])
    logs = multigammaln((T + 4) / 2, 2) - multigammaln(2, 2) - T * np.log(np.pi) + 2 * np.log(scales).sum()
    logs -= np.linalg.slogdet(across)[1] + (T + 4) / 2 * np.linalg.slogdet(squares)[1]

    weights = softmax(logs)
    error = np.hypot(np.sqrt((weights**2).sum()), fit.log_evidence_se)
    assert error < 0.06 and fit.log_evidence == pytest.approx(logsumexp(logs) - np.log(draws), abs=3 * error)
    assert np.log(fit.posterior["degrees_of_freedom"]).mean() == pytest.approx(weights @ np.log(dof), abs=0.08)
    typical = stats.t(dof).ppf(stats.norm.cdf(1)) ** 2 * squares[:, 0, 0] / (T + 1)
    assert fit.posterior["covariance"][:, 0, 0, 0].mean() == pytest.approx(weights @ typical, rel=0.08)


@pytest.fixture(scope="module")
def crisis():
    """Both shocks are six times as large in the last eight months."""
    shocks = np.random.default_rng(0).standard_normal((150, 2)) * np.r_[np.ones(142), np.full(8, 6)][:, None]
    data = monthly((shocks @ [[1, 0.5], [0, 1]]).cumsum(axis=0), columns=["a", "b"])
    models = {"normal": MinnesotaVAR(), "robust": MinnesotaVAR(noise="robust"), "own": InterventionVAR(noise="robust")}
    return compare(data, models, draws=1000)


def test_it_stands_in_the_table_and_its_scores_add_up_to_its_evidence(crisis):
    evidence, fit = crisis.table["log_evidence"], crisis["robust"]
    assert evidence["robust"] > evidence["normal"] + 50
    (notice,) = fit.notices  # the random walks start at zero; there is none on convergence
    assert "sum-of-coefficients prior is nearly off" in str(notice)
    assert fit.log_scores.sum() == pytest.approx(fit.log_evidence, abs=2.0)
    impact = fit.identify().responses(0).summary["estimate"].squeeze().transpose("response", "shock")
    assert_allclose(impact, [[1, 0], [0.5, 1]], atol=0.25)


def test_all_equations_share_one_volatility_in_the_past_and_in_forecasts(crisis, tmp_path):
    crisis["robust"].save(tmp_path / "fit.nc")
    fit = load_fit(tmp_path / "fit.nc")
    assert fit.forecast().draws.equals(crisis["robust"].forecast().draws)
    past = fit.volatility_paths([fit.dates[70], fit.dates[-1]]).draws.to_numpy()
    assert_allclose(*(past[:, 1] / past[:, 0]).T)
    assert np.median(past[:, 1] / past[:, 0]) > 3
    ratios = (
        posterior_of(fit).future(3, np.random.default_rng(0))[-1].covariance / fit.posterior["covariance"].data[:, 0]
    )
    assert_allclose(ratios[:, 0, 1], ratios[:, 1, 1])


def test_dummy_observations_and_a_foreign_block_become_normal_as_the_noise_does(crisis, monkeypatch):
    """With ν at its largest and no volatility, the importance sampler of normal noise is a second route."""
    monkeypatch.setattr("brmacro.bvar.models.minnesota.robust_sampler.noise_parameters", lambda _: (400.0, 0.0, 0.0))
    data = sample_of(crisis["robust"]).levels[:100] + 20
    normal, student = (MinnesotaVAR(foreign="b", noise=noise).fit(data, draws=20) for noise in ("normal", "student"))
    assert student.log_evidence == pytest.approx(normal.log_evidence, abs=0.2)
