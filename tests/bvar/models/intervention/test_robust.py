"""Student-t and robust noise. Compiling and sampling take a while, so these tests are among the slow ones."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from robust_noise import monthly, prior_of_the_noise, volatility
from scipy import stats
from scipy.special import digamma, logsumexp, softmax
from simulated import simulate

from brmacro import BrmacroError, InterventionVAR, break_models, compare, derive_series, evaluate
from brmacro.bvar import Recursive, Scenario, SignRestrictions, load_fit
from brmacro.bvar.core.design import Regressor, build_design
from brmacro.bvar.core.estimates import Job
from brmacro.bvar.core.estimator import fit_one
from brmacro.bvar.core.regimes import date_priors
from brmacro.bvar.fit import as_fit, posterior_of, sample_of
from brmacro.bvar.models.intervention.prior import NARROW_JUMPS, EquationPrior, variance_prior
from brmacro.bvar.models.intervention.robust.chains import Regression
from brmacro.bvar.models.intervention.robust.gibbs_sweep import State, sweep
from brmacro.bvar.noise import effort
from brmacro.bvar.noise.process import resolution_floor

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::brmacro.Notice")]


@pytest.mark.parametrize(("noise", "breaks"), [("student", []), ("robust", []), ("robust", ["2000-08"])])
def test_the_marginal_likelihood_is_that_of_brute_force(noise, breaks):
    """Everything is drawn from the prior, but for the coefficients, which are integrated out by dense algebra."""
    changes = [0.0, 0.5, 0.0, -1.0, 0.0, 0.25, 0.0, 6.0, -2.0, 9.9, 0.5, 3.0, -1.5, 1.0]
    model = InterventionVAR(lags=1, breaks=breaks, noise=noise)
    fit = model.fit(monthly(100 * np.cumsum(changes)), drop="2000-10")
    design, rng, draws = build_design(model, sample_of(fit)), np.random.default_rng(0), 150_000
    y, x, regimes = design.changes[:, 0], design.columns(2), (fit.dates >= "2000-08").astype(int) * len(breaks)
    prior = EquationPrior("0", design.regressors[:2], 1 + len(breaks), bool(breaks), bool(breaks), jumps=NARROW_JUMPS)

    normal, guess = rng.standard_normal((draws, prior.dimension)), variance_prior(design, 0).guess
    proposal = stats.norm(np.log(guess) - 1, 1.5)
    sigma = np.exp(proposal.rvs(draws, rng))
    log_weights = (
        stats.invgamma(0.05, scale=0.05 * guess).logpdf(sigma) + np.log(sigma) - proposal.logpdf(np.log(sigma))
    )
    dof, persistence, spread = prior_of_the_noise(rng.standard_normal((draws, 3)), noise)
    z = volatility(persistence, len(changes), rng)[:, fit.dates.month - 1 + 12 * (fit.dates.year - 2000)]
    scales = sigma[:, None] * prior.ratios(normal)[:, regimes] * np.exp(2 * spread[:, None] * z)
    variances = (scales + resolution_floor(y) ** 2) * dof[:, None] / rng.chisquare(dof[:, None], z.shape)
    wide = np.hstack([x * (regimes >= stage)[:, None] for stage in range(prior.regimes)])
    covariances = (wide * (sigma[:, None] * prior.variances(normal).reshape(draws, -1))[:, None]) @ wide.T
    covariances += variances[:, None] * np.eye(len(y))
    squares = np.linalg.solve(covariances, y) @ y
    log_weights -= (np.linalg.slogdet(2 * np.pi * covariances)[1] + squares) / 2

    weights = np.exp(log_weights - log_weights.max())
    error = np.hypot(weights.std() / weights.mean() / np.sqrt(draws), fit.log_evidence_se)
    assert resolution_floor(y) > 0 and error < 0.06
    assert fit.log_evidence == pytest.approx(logsumexp(log_weights) - np.log(draws), abs=3 * error)


def test_the_sweep_passes_gewekes_joint_test():
    """Drawing data given the parameters, and sweeping, in turn, must leave the prior as it is."""
    rng, T, draws = np.random.default_rng(0), 6, 60_000
    prior = EquationPrior("a", [Regressor("lags", "a", 1), Regressor("lags", "b", 1)], 2, True, True)
    x, steps = 0.5 * rng.standard_normal((T, 2)), np.array([np.inf, 1, 1, 2, 1, 1])
    equation = Regression(np.arange(T), x, steps, 1.0, prior, "robust", 0.6).at(np.array([2]))
    equation, regimes = equation._replace(floor=0.3, variance_dof=10.0), [0, 0, 1, 1, 1, 1]
    d, ratio, level = len(equation.to_normal), equation.first_ratio, equation.level
    state, seen = State(np.zeros(d), np.zeros(4), np.zeros(T, np.int8), np.ones(T)), np.empty((draws, d + 5))
    for row in seen:
        coefficients_break, variance_breaks = state.point[:2] > stats.norm.ppf(0.4)
        normal = equation.to_normal[:, :-1] @ np.where((np.arange(d) == ratio) & ~variance_breaks, 0, state.point)
        sigma, sizes = np.exp(normal[level]), normal[None, 2:level]
        dof, persistence, spread = prior_of_the_noise(normal[level + 1 :], "robust")
        variances = np.where(
            [True, True, *[coefficients_break] * 2], sigma * prior.variances(sizes).ravel(), np.exp(-50)
        )
        row[:] = [*normal, *state.theta / np.sqrt(variances), (2 * state.path[2] - 11) / 11**0.5]
        row[ratio] = state.point[ratio] / (1 if variance_breaks else 0.4)
        z = volatility(np.array([persistence]), T + 1, rng)[0, [0, 1, 2, 4, 5, 6]]
        scales = np.sqrt(sigma * prior.ratios(sizes)[0, regimes] * np.exp(2 * spread * z) + 0.3**2)
        coefficients = state.theta.reshape(2, 2).cumsum(axis=0)[regimes]
        equation.y[:] = (x * coefficients).sum(axis=1) + scales * rng.standard_t(dof, T)
        sweep(equation, state, np.full(d, 0.2), np.eye(d), rng)

    seen[:, level] = stats.norm.ppf(stats.invgamma(5, scale=5).cdf(np.exp(seen[:, level])))
    batches = np.c_[seen, seen**2 - 1].reshape(40, draws // 40, -1).mean(axis=1)
    errors = batches.std(axis=0, ddof=1) / np.sqrt(40)
    assert np.abs(batches.mean(axis=0) / errors).max() < 3.5 and errors.max() < 0.08


@pytest.fixture(scope="module")
def crisis():
    """Calm, but for the last six months."""
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((150, 2)) * np.r_[np.ones(144), np.full(6, 8)][:, None] ** [1, 0]
    data = monthly((shocks @ [[1, 0.5], [0, 1]]).cumsum(axis=0), columns=["a", "b"])
    return InterventionVAR(lags=1, noise="robust").fit(data, draws=1000)


def test_ten_seeds_agree_within_the_stated_error():
    data, date = simulate(0, 120, jump=1.0, shock_ratio=2.0)
    model = InterventionVAR(lags=1, breaks=date, noise="robust")
    fits = [model.fit(data, draws=20, seed=seed) for seed in range(10)]
    ratio = np.std([fit.log_evidence for fit in fits], ddof=1) / np.mean([fit.log_evidence_se for fit in fits])
    assert stats.chi2(9).ppf(0.005) < 9 * ratio**2 < stats.chi2(9).ppf(0.995)


def test_one_step_scores_add_up_to_the_marginal_likelihood():
    """The filter shares no code with the sampler but the prior. It is an approximation, good to a few tenths."""
    data, date = simulate(1, 120, jump=1.0, shock_ratio=2.0)
    for breaks in ([], [date]):
        fit = InterventionVAR(lags=1, breaks=breaks, noise="robust").fit(data, draws=20)
        assert fit.log_scores.sum() == pytest.approx(fit.log_evidence, abs=1.0)


def test_a_shock_is_a_typical_one_and_the_volatility_shows_the_crisis(crisis):
    impact = crisis.identify().responses(0).summary["estimate"].squeeze().transpose("response", "shock")
    assert_allclose(impact, [[1, 0], [0.5, 1]], atol=0.2)
    deviations = crisis.volatility_paths([crisis.dates[70], crisis.dates[-1]]).summary["estimate"].sel(variable="a")
    assert deviations[1] > 3 * deviations[0]
    assert crisis.residuals(standardised=True)["a"].abs().max() < crisis.residuals()["a"].abs().max() / 3


def test_forecasts_start_from_the_last_volatility_and_return_to_the_usual(crisis):
    """A shock's log variance, over the typical one's, has the mean 2 s φ^h z[T] + E log(ν / χ²) - 2 log(typical)."""
    draws = crisis.posterior.sel(variable="a")
    dof, last = draws["degrees_of_freedom"], (2 * draws["volatility_state"][:, -1] - 11) / np.sqrt(11)
    tails = np.log(dof / 2) - digamma(dof / 2) - 2 * np.log(stats.t(dof).ppf(stats.norm.cdf(1)))
    forms = posterior_of(crisis).future(40, np.random.default_rng(0))
    for step in (1, 5, 40):
        logs = np.log(forms[step - 1].covariance[:, 0, 0] / draws["covariance"][:, 0, 0])
        gaps = logs - tails - 2 * draws["volatility_spread"] * draws["volatility_persistence"] ** step * last
        assert abs(gaps.mean()) < 3 * gaps.std() / np.sqrt(len(gaps))
    assert stats.iqr(crisis.forecast(1).draws.sel(variable="a")) > 2.5 * 1.35
    assert_allclose(crisis.forecast(3).draws, crisis.forecast(80).draws[:, :3])


def test_scenarios_histories_and_saved_fits(crisis, tmp_path):
    crisis.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    assert loaded.model == crisis.model and loaded.forecast().draws.equals(crisis.forecast().draws)
    target = sample_of(crisis).levels["b"].iloc[-1] + 1
    for scheme, shocks in ((Recursive(), ["b"]), (SignRestrictions(signs={"s": {"b": "+"}}), None)):
        result = loaded.forecast(3, scenario=Scenario(paths={"b": [target]}, shocks=shocks), identification=scheme)
        assert_allclose(result.draws.sel(variable="b")[:, 0], target)
        history = loaded.identify(scheme).history().summary["estimate"].sum("source")
        assert_allclose(history, sample_of(crisis).levels[1:], atol=1e-8)
    policy = loaded.forecast(3, scenario=Scenario(paths={"b": [target]}, shocks=["b"]))
    assert_allclose(policy.difference().draws.sel(variable="a")[:, 0], 0, atol=1e-9)


def test_units_and_the_place_of_a_foreign_block_change_nothing(crisis):
    data, model = sample_of(crisis).levels, InterventionVAR(lags=1, noise="robust", foreign="a")
    first, other = model.fit(data, draws=200), model.fit(data[["b", "a"]] * [4.0, 1.0], draws=200)
    assert other.log_evidence + other.n_obs * np.log(4) == pytest.approx(first.log_evidence)
    assert_allclose(other.volatility_paths().draws[..., ::-1], first.volatility_paths().draws * [1, 4], rtol=1e-6)
    assert not other.identify().responses(6).draws.sel(shock="b", response="a").any()


def test_an_evaluation_scores_a_crisis_better_than_normal_noise_does(crisis):
    models = {noise: InterventionVAR(lags=1, noise=noise) for noise in ("normal", "robust")}
    scores = evaluate(sample_of(crisis).levels, models, score_from=crisis.dates[-4], horizon=2, draws=300).scores
    assert (scores.loc[("robust", "a"), "log_score"] > scores.loc[("normal", "a"), "log_score"] + 1).all()


def test_a_brief_episode_is_no_break_and_a_lasting_change_is():
    def log_bayes_factor(values):
        comparison = compare(monthly(values), break_models("2005-01", noise="robust"), draws=20)
        return comparison.break_evidence.loc["any", "log_bayes_factor"]

    noise, dip = np.random.default_rng(0).standard_normal(120), np.zeros(120)
    dip[60:64] = 6, 15, 10, 4
    assert log_bayes_factor(noise - dip) < 1
    assert log_bayes_factor(noise * np.r_[np.ones(60), np.full(60, 5)]) > 3


def test_a_rate_that_stands_still_collapses_nothing():
    moves = np.random.default_rng(0).choice([-0.5, -0.25, 0, 0.25, 0.5], 120)
    moves[60:84] = 0
    fit = InterventionVAR(noise="robust").fit(monthly(10 + moves.cumsum()), draws=200)
    assert fit.volatility_paths().draws.min() >= 0.3 * 0.25 and not fit.notices


def test_the_real_plan_is_a_strong_break_with_seasonals(shared):
    series = pd.read_csv(shared / "data" / "real_plan_monthly.csv", index_col=0)[["brl_usd", "inpc", "selic"]]
    data = derive_series(series, {"c": "log(brl_usd)", "p": "log(inpc)", "j": "selic"})
    models = break_models("1994-07", seasonal=True, noise="robust")
    comparison = compare(data, models, start="1992-01", end="1997-06", draws=20)
    factor, error = comparison.break_evidence.loc["any"]
    assert factor > 3 + 3 * error and error < 0.3


def test_chains_that_have_not_converged_say_so(monkeypatch):
    monkeypatch.setattr(effort, "FULL", effort.Effort((10,), 40, 0.08, 40, (1,)))
    data, date = simulate(0, 120)
    (notice,) = InterventionVAR(breaks=date, noise="robust").fit(data, draws=20).notices
    assert "did not converge" in notice.en


def test_the_equations_that_break_are_learnt_by_bayes_rule():
    """The first equation is the same regression with or without the second variable, but alone it must break."""
    data, date = simulate(3, 120, jump=0.9)
    data, chance = data[["a", "b"]].assign(b=np.random.default_rng(0).standard_normal(120)), 1 - 0.1**0.5
    models = {"none": {}, "break": {"breaks": date, "jumps": "coefficients"}}
    models = {name: InterventionVAR(lags=1, noise="robust", foreign="a", **own) for name, own in models.items()}
    both = compare(data, models)
    alone = compare(data[["a"]], {name: model.model_copy(update={"foreign": ()}) for name, model in models.items()})
    odds = chance * np.exp(alone.break_evidence["log_bayes_factor"]["any"])
    assert both.equations.loc["a", "any"] == pytest.approx(np.log(odds + 1 - chance), abs=0.15)
    broke = both["break"].posterior["coefficients_break"]
    assert broke.sel(variable="a").mean() == pytest.approx(odds / (odds + 1 - chance), abs=0.05)
    own_lag = both["break"].posterior["lag_matrices"][:, :, 0, 0, 0]
    assert ((own_lag[:, 0] != own_lag[:, 1]) == broke.sel(variable="a")).all()


def two_changes(length):
    """The first series shifts twice, by about as much, so that one break has two modes."""
    values = np.random.default_rng(5).standard_normal((length, 2))
    values[length // 3 : 2 * length // 3, 0] += 2.5
    return monthly(values).drop(pd.Period("2000-12", "M")).reindex(monthly(values).index)


@pytest.mark.parametrize(("breaks", "length"), [(["unknown"], 48), (["unknown"] * 2, 28), (["2001-06", "unknown"], 40)])
def test_unknown_dates_agree_with_a_fit_at_every_date(breaks, length):
    data, given = two_changes(length), [date for date in breaks if date != "unknown"]
    model = InterventionVAR(lags=1, breaks=breaks, shortest_regime=7, noise="robust")
    fit = model.fit(data, draws=200)
    sample, prior = sample_of(fit), date_priors(model.breaks, 7, sample_of(fit))[-1]
    sets = np.array(list(itertools.combinations(range(fit.n_obs), prior.free)))
    sets = sets[np.isfinite(prior.log_probability(sets))]
    models = [model.model_copy(update={"breaks": (*given, *map(str, fit.dates[rows]))}) for rows in sets]
    logs = [as_fit(fit_one(one, sample, Job(20, 0))).log_evidence for one in models]
    logs = logs + prior.log_probability(sets)
    assert fit.break_counts["log_evidence"].iloc[-1] == pytest.approx(logsumexp(logs), abs=0.3)
    if prior.free == 1:
        ours = (fit.break_dates / fit.break_dates.sum()).cumsum()[fit.dates[sets[:, 0]]]
        assert_allclose(ours, softmax(logs).cumsum(), atol=0.1)
    assert fit.log_scores.sum() == pytest.approx(fit.log_evidence, abs=2.0)


@pytest.mark.parametrize("clash", [{"outliers": "unknown"}, {"paper": {}}])
def test_what_the_noise_lacks_is_refused(clash):
    with pytest.raises(BrmacroError, match="noise = robust"):
        InterventionVAR(noise="robust", **clash)
