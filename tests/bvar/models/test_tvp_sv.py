import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from simulated import IMPACT, LAGS, simulate

from brmacro.bvar import OLSVAR, InterventionVAR, VolatilityVAR, compare, evaluate, load_fit
from brmacro.bvar.models.tvp_sv.gibbs_sweep import MEANS, SHARES, VARIANCES, Walk, sweep
from brmacro.bvar.models.tvp_sv.particle_filter import predict
from brmacro.bvar.models.tvp_sv.prior import trained_walks
from brmacro.data import BrmacroError, Notice, load_series
from brmacro.estimation import DLM

BRIEF = {"lags": 1, "warmup": 300, "thin": 2}
pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


def test_the_mixture_is_the_log_of_a_chi_square():
    z = np.linspace(-15, 3, 200)
    mixture = SHARES @ stats.norm(MEANS[:, None], VARIANCES[:, None] ** 0.5).pdf(z)
    assert_allclose(mixture, stats.chi2(1).pdf(np.exp(z)) * np.exp(z), atol=5e-4)


@pytest.mark.slow
def test_the_sweep_keeps_the_joint_distribution():
    """Geweke's test: drawing new data after each sweep must leave the parameters distributed as their prior."""
    from scipy.linalg import block_diag

    rng, T, n, count = np.random.default_rng(0), 6, 3, 40_000
    x = np.ones((T, 1))
    shapes = {"B": [3], "A": [1, 2], "h": [3]}
    spread = {size: 0.5 * np.eye(size) + 0.1 for size in (1, 2, 3)}

    def from_prior(sizes, draws):
        k, roots = sum(sizes), np.zeros((draws, sum(sizes), sum(sizes)))
        for size, end in zip(sizes, np.cumsum(sizes)):
            drifts = stats.invwishart(size + 8, spread[size]).rvs(draws, random_state=rng).reshape(-1, size, size)
            roots[:, end - size : end, end - size : end] = np.linalg.cholesky(drifts).mT
        start = 0.2 + 0.6 * rng.standard_normal((draws, 1, k))
        return np.cumsum(np.concatenate([start, rng.standard_normal((draws, T, k)) @ roots], axis=1), axis=1), roots

    def features(paths, roots):
        drifts = roots.mT @ roots
        return np.c_[
            paths[:, 0], paths[:, -1], paths[:, -1] ** 2, np.log(np.einsum("dii->di", drifts)), drifts[:, -1, -2]
        ]

    walks = []
    for sizes in shapes.values():
        (path,), (root,), k = *from_prior(sizes, 1), sum(sizes)
        scale, edges = block_diag(*(spread[size] for size in sizes)), np.cumsum([0, *sizes])
        walks.append(Walk(np.full(k, 0.2), 0.6 * np.eye(k), scale, edges, np.add(sizes, 8.0), path, root.copy()))
    kept = [(np.empty((count, *walk.path.shape)), np.empty((count, *walk.drift_root.shape))) for walk in walks]
    A, below = np.tile(np.eye(n), (T, 1, 1)), np.tril_indices(n, -1)
    for draw in range(count):
        A[:, below[0], below[1]] = walks[1].path[1:]
        shocks = np.exp(walks[2].path[1:] / 2) * rng.standard_normal((T, n))
        y = walks[0].path[1:] + np.linalg.solve(A, shocks[..., None])[..., 0]
        y[3] = np.nan
        sweep(y, x, *walks, np.zeros(n), 1, rng)
        for walk, (paths, roots) in zip(walks, kept):
            paths[draw], roots[draw] = walk.path, walk.drift_root
    for sizes, chain in zip(shapes.values(), kept):
        ours, prior = features(*chain).reshape(40, count // 40, -1).mean(axis=1), features(*from_prior(sizes, count))
        errors = np.sqrt(ours.var(axis=0, ddof=1) / 40 + prior.var(axis=0) / count)
        assert np.abs((ours.mean(axis=0) - prior.mean(axis=0)) / errors).max() < 4


@pytest.mark.slow
def test_it_agrees_with_bvarsv(shared):
    folder = shared / "reference" / "var"
    data = load_series(folder / "tvp_data.csv")
    rows = data.to_numpy()[:42]
    walks = trained_walks(rows[2:], np.c_[np.ones(40), rows[1:-1], rows[:-2]], 1, 0.01, 0.1, 0.01)
    training = pd.read_csv(folder / "tvp_training.csv")
    assert_allclose(np.sort(np.concatenate([walk.mean for walk in walks])), np.sort(training["estimate"]), atol=1e-6)
    variances = np.concatenate([(walk.root**2).sum(axis=0) / 4 for walk in walks[:2]])
    assert_allclose(np.sort(variances), np.sort(training["variance"].dropna()), rtol=0.07)  # its A's are simulated

    fit = VolatilityVAR().fit(data)
    assert (fit.n_obs, fit.notices) == (153, ())
    theirs = pd.read_csv(folder / "tvp_residual_sd.csv").set_index(["date", "variable"])
    ours = fit.volatility_paths(fit.dates).draws.mean("draw").to_series()
    assert_allclose(ours[theirs.index], theirs["residual_sd"], rtol=0.07)
    gaps = [(ours - theirs["residual_sd"]) / theirs["chain_gap"]]
    theirs = (
        pd.read_csv(folder / "tvp_irf.csv").set_index(["date", "shock", "response", "horizon"]).query("chain_gap > 0")
    )
    responses = fit.identify(dates=["1975Q1", "1981Q3", "1996Q1"]).responses(20).summary
    for our_name, name in (("estimate", "q50"), ("q16", "q16"), ("q84", "q84")):
        gaps.append((responses[our_name].to_series()[theirs.index] - theirs[name]) / theirs["chain_gap"])
    for gap in gaps:
        assert gap.abs().median() < 1.5 and gap.abs().quantile(0.95) < 4


@pytest.fixture(scope="module")
def comparison():
    data, _ = simulate(0, 240, shock_ratio=3.0, break_at=140)
    models = {"tvp": VolatilityVAR(k_w=0.1, **BRIEF), "constant": InterventionVAR(lags=1), "ols": OLSVAR(lags=1)}
    return compare(data, models, draws=400, drop="2005-01")


def test_a_change_in_volatility_is_recovered_and_predicted(comparison):
    fit = comparison["tvp"]
    deviations = fit.volatility_paths(["2007-01", "2016-01"]).summary["estimate"]
    assert_allclose(deviations, np.outer([1, 3], np.linalg.norm(IMPACT, axis=1)), rtol=0.3)
    assert_allclose(fit.coefficient_paths("2016-01", summed=True).summary["estimate"][0], LAGS, atol=0.2)
    assert_allclose(fit.residuals(standardised=True).std(), 1, atol=0.12)
    table = comparison.table
    assert table["n_obs"].tolist() == [198, 238, 238] and np.isnan(table["probability"]["tvp"])
    assert fit.log_scores.mean() > comparison["constant"].log_scores[fit.dates].mean() + 0.3


def test_it_reloads_whole_and_arviz_sees_its_chains(comparison, tmp_path):
    import arviz

    fit = comparison["tvp"]
    fit.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    assert loaded.forecast(3).draws.equals(fit.forecast(3).draws)
    assert loaded.volatility_paths().draws.equals(fit.volatility_paths().draws)
    assert loaded.convergence.to_dict() == fit.convergence.to_dict()
    posterior = arviz.from_netcdf(tmp_path / "fit.nc").posterior
    assert (posterior.sizes["chain"], posterior.sizes["draw"]) == (4, 100)
    drift = np.log((posterior["coefficient_drift_root"][..., 0] ** 2).sum("coefficient_row"))[0].to_numpy()
    assert np.corrcoef(drift[1:], drift[:-1])[0, 1] > 0.2  # neighbours in the file are neighbours in a chain


def test_with_known_variances_the_filter_is_the_dlm():
    rng = np.random.default_rng(0)
    y, x, drift = rng.normal(size=(30, 1)), rng.normal(size=(30, 2)), np.diag([0.1, 0.02])
    y[7] = np.nan
    errors, scores = predict(y, x, np.zeros(2), np.eye(2), drift[None], np.log([[0.5]]), np.zeros((1, 1, 1)), rng)
    expected = DLM(y[:, 0], x, prior_covariance=1.0, drift=drift, variance=0.5).one_step()
    assert_allclose(scores, expected["log_density"], atol=1e-10)
    assert_allclose(errors[:, 0], expected["error"].fillna(0), atol=1e-10)


@pytest.mark.slow
def test_scores_are_near_those_of_refitting_and_ignore_units_and_workers():
    data, model = simulate(1, 110)[0][["a", "b"]], VolatilityVAR(**BRIEF)
    fit = model.fit(data, draws=200)
    refits = evaluate(data, {"tvp": model}, score_from=data.index[-4], horizon=2, draws=1000).forecasts
    assert_allclose(
        refits.query("model == 'tvp' and horizon == 1")["joint_log_score"][::2], fit.log_scores[-4:], atol=0.2
    )
    assert model.fit(data, draws=200, workers=1).posterior.equals(fit.posterior)
    alone = VolatilityVAR(**BRIEF).fit(data[["a"]], draws=400)
    scaled = VolatilityVAR(**BRIEF).fit(data[["a"]] / 1000, draws=400)
    assert_allclose(
        1000 * scaled.volatility_paths().summary["estimate"], alone.volatility_paths().summary["estimate"], rtol=0.03
    )


def test_poor_chains_are_told_and_bad_training_is_refused():
    data = simulate(0, 70)[0]
    with pytest.warns(Notice, match="mix poorly"):
        VolatilityVAR(warmup=0, thin=1).fit(data, draws=40)
    for settings, message in {
        (("lags", 6), ("training", 20)): "training sample is too short for its lags: it has 20 .* need 25",
        (("training", 65),): "'training' takes 65",
    }.items():
        with pytest.raises(BrmacroError, match=message):
            VolatilityVAR(**dict(settings)).fit(data)
    with pytest.raises(BrmacroError, match=r"training sample cannot set the prior\. The series 'c' is constant"):
        VolatilityVAR(exogenous="c").fit(data.assign(c=np.arange(70) > 60))
