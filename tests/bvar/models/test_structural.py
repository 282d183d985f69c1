"""The structural VAR. Compiling and sampling take a while, so these tests are among the slow ones."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from robust_noise import monthly, prior_of_the_noise, volatility
from scipy import stats
from scipy.special import gammaln, logsumexp, softmax
from simulated import LAGS
from structural_data import with_shocks

from brmacro import OLSVAR, BrmacroError, Notice, ShortRunVAR, evaluate
from brmacro.bvar import OwnShocks, Recursive, Scenario, ShortRun, load_fit
from brmacro.bvar.core.design import build_design
from brmacro.bvar.fit import sample_of
from brmacro.bvar.models.intervention.prior import BROAD_JUMPS, NARROW_JUMPS, EquationPrior
from brmacro.bvar.noise.process import resolution_floor

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::brmacro.Notice")]
CYCLE = {"a": ["b"], "b": ["c"], "c": ["a"]}
SIMULTANEOUS = {"a": [], "b": ["a", "c"], "c": ["b"]}


def matrix(depends, *values):
    A = pd.DataFrame(np.eye(3), list("abc"), list("abc"))
    for place, value in zip([(name, term) for name in depends for term in depends[name]], values):
        A.loc[place] = -value
    return A.to_numpy()


def least_variances(residuals):
    """Of each variable given the others, from the scale of a Student-t(5)."""
    scale, n = residuals.T @ residuals / len(residuals), residuals.shape[1]
    for _ in range(30):
        weights = (5 + n) / (5 + np.einsum("ti,ij,tj->t", residuals, np.linalg.inv(scale), residuals))
        scale = residuals.T * weights @ residuals / len(residuals)
    return 1 / np.diag(np.linalg.inv(scale))


@pytest.mark.parametrize(("noise", "breaks"), [("normal", []), ("normal", ["2000-08"]), ("robust", ["2000-08"])])
def test_the_marginal_likelihood_and_the_pattern_are_those_of_brute_force(noise, breaks):
    """Supply and demand, identified by signs. All is drawn from the prior but θ, which dense algebra integrates out."""
    changes = [[0, 0.5, 0, -1, 0, 0.25, 0, 3, -2, 2.5, 0.5, 1.2, -1.5, 1], np.sin(np.arange(14.0) ** 2)]
    data = monthly(np.cumsum(changes, axis=1).T * [100, 2], columns=["q", "p"])
    priors = {"q": {"p": {"sign": "+", "location": 20, "scale": 30}}, "p": {"q": "-"}}
    model = ShortRunVAR(depends={"q": "p", "p": "q"}, priors=priors, lags=1, levels=[], breaks=breaks, noise=noise)
    fit, rng, draws, tries = model.fit(data), np.random.default_rng(0), 20_000, 30
    design = build_design(model, sample_of(fit), [])
    y, regimes = design.changes, (fit.dates >= "2000-08").astype(int) * len(breaks)
    units, T = y.std(axis=0), len(y)

    first = rng.standard_t(3, (8 * draws, 1, 2)) * [30, units[1] / units[0]] + [20, 0]
    a = np.concatenate([first, 0.1 * rng.standard_cauchy((8 * draws, len(breaks), 2)) * units / units[::-1]], 1).cumsum(
        1
    )
    a = a[(a * [1, -1] > 0).all(axis=(1, 2))][:draws]
    log_weights = np.log(np.abs(1 - a.prod(axis=2)))[:, regimes].sum(axis=1)
    for i in range(2):
        sizes, chance = (BROAD_JUMPS, 1) if noise == "normal" else (NARROW_JUMPS, 1 - 0.1**0.5)
        prior = EquationPrior("", design.regressors[:1], 1 + len(breaks), bool(breaks), bool(breaks), jumps=sizes)
        explained, guess, logs = y[:, i] - a[:, regimes, i] * y[:, 1 - i], least_variances(y)[i], []
        for _ in range(tries):
            normal, is_on = rng.standard_normal((draws, prior.dimension)), rng.random((2, draws, 1)) < chance
            proposal = stats.norm(np.log((explained**2).mean(axis=1)) - 0.4, 0.9)
            sigma = np.exp(proposal.rvs(random_state=rng))
            own = (
                stats.invgamma(0.05, scale=0.05 * guess).logpdf(sigma) + np.log(sigma) - proposal.logpdf(np.log(sigma))
            )
            variances = sigma[:, None] * np.where(is_on[0], prior.ratios(normal), 1)[:, regimes]
            if noise == "robust":
                dof, persistence, spread = prior_of_the_noise(rng.standard_normal((draws, 3)), noise)
                scales = variances * np.exp(2 * spread[:, None] * volatility(persistence, T, rng))
                variances = (
                    (scales + resolution_floor(y[:, i]) ** 2) * dof[:, None] / rng.chisquare(dof[:, None], (draws, T))
                )
            x = np.column_stack([regimes >= stage for stage in range(prior.regimes)]) * 1.0
            spreads = sigma[:, None] * prior.variances(normal)[..., 0]
            spreads[:, 1:] *= is_on[1]
            covariances = (x * spreads[:, None]) @ x.T + variances[:, None] * np.eye(T)
            squares = (np.linalg.solve(covariances, explained[..., None])[..., 0] * explained).sum(axis=1)
            logs.append(own - (np.linalg.slogdet(2 * np.pi * covariances)[1] + squares) / 2)
        log_weights += logsumexp(logs, axis=0) - np.log(tries)

    weights = softmax(log_weights)
    error = np.hypot(np.sqrt((weights**2).sum()), fit.log_evidence_se)
    assert resolution_floor(y[:, 0]) > 0 and error < 0.07
    assert fit.log_evidence == pytest.approx(logsumexp(log_weights) - np.log(draws), abs=3 * error)
    ours = fit.posterior["pattern"].to_numpy()
    for share in (0.1, 0.5, 0.9):
        assert_allclose(np.tensordot(weights, a < np.quantile(ours, share, axis=0), 1), share, atol=0.06)


def test_two_solutions_get_the_weights_and_the_evidence_of_a_closed_form():
    """With no lags or levels, the posterior of the pattern is known up to a constant, and is integrated by sampling."""
    data = with_shocks(1, 400, np.linalg.inv(matrix(CYCLE, 0.4, 0.45, -0.4)), np.eye(3))[0]
    priors = {name: {terms[0]: {"scale": 1.5}} for name, terms in CYCLE.items()}
    fit = ShortRunVAR(depends=CYCLE, priors=priors, lags=1, levels=[], trend="n").fit(data, draws=4000)
    y = data.diff().dropna().to_numpy()
    T, squares, rng = len(y), y.T @ y, np.random.default_rng(0)

    def log_density(a):
        own, other = np.diag(squares), np.roll(np.diag(squares), -1)
        left, rate = own - 2 * a * np.diag(np.roll(squares, -1, axis=1)) + a**2 * other, 0.05 * least_variances(y)
        equations = (
            gammaln(T / 2 + 0.05) - gammaln(0.05) + 0.05 * np.log(rate) - (T / 2 + 0.05) * np.log(rate + left / 2)
        )
        equations += stats.t(3, scale=1.5).logpdf(a) - T / 2 * np.log(2 * np.pi)
        return equations.sum(axis=1) + T * np.log(np.abs(1 - a.prod(axis=1)))

    with pytest.warns(Notice, match="several solutions, whose probabilities"):
        solutions = fit.identify().shocks[str(data.index[-1])].solutions
    centres = [-np.diag(np.roll(own.matrix.to_numpy(), -1, axis=1)) for own in solutions]
    proposals = [stats.multivariate_t(centre, np.diag(0.2 * centre) ** 2, 4) for centre in centres]
    a = np.vstack([own.rvs(200_000, rng) for own in proposals])
    logs = log_density(a) - logsumexp([own.logpdf(a) for own in proposals], axis=0, b=0.5)
    share = softmax(logs) @ (np.argmin([np.linalg.norm(a - centre, axis=1) for centre in centres], axis=0) == 0)
    assert len(solutions) == 2 and 0.5 < share < 0.95
    assert solutions[0].probability == pytest.approx(share, abs=0.03)
    assert fit.log_evidence == pytest.approx(logsumexp(logs) - np.log(len(a)), abs=0.1)


@pytest.mark.parametrize("value", [0.0, 0.25])
def test_the_bayes_factor_of_a_restriction_is_savage_and_dickeys_ratio(value):
    data = with_shocks(2, 200, np.linalg.inv(matrix(SIMULTANEOUS, 1.0, value, 0.5)))[0]
    free = ShortRunVAR(depends=SIMULTANEOUS, priors={"b": {"c": {"scale": 0.8}}}, lags=1).fit(data, draws=8000)
    restricted = ShortRunVAR(depends=SIMULTANEOUS | {"b": ["a"]}, lags=1).fit(data)
    drawn = free.posterior["pattern"].sel(coefficient="b: c").to_numpy().ravel()
    ratio = stats.gaussian_kde(drawn, 0.15)(0.0)[0] / stats.t(3, scale=0.8).pdf(0)
    assert restricted.log_evidence - free.log_evidence == pytest.approx(np.log(ratio), abs=0.3)


@cache
def fit_with_a_break(noise):
    """After it the shock to b is three times as large, and b's effect on c changes sign."""
    before, after = (np.linalg.inv(matrix(SIMULTANEOUS, 1.0, -0.4, value)) for value in (0.6, -0.3))
    (first, _), (second, _) = with_shocks(3, 400, before), with_shocks(4, 800, after * [1, 3, 1])
    data = pd.concat([first, second[400:]])
    model = ShortRunVAR(depends=SIMULTANEOUS, lags=1, breaks=str(data.index[400]), noise=noise)
    return model.fit(data, draws=500), data, [before, after * [1, 3, 1]]


@pytest.mark.parametrize("noise", ["normal", "robust"])
def test_known_responses_are_recovered_in_each_regime_from_every_draw(noise):
    fit, data, impacts = fit_with_a_break(noise)
    draws = fit.identify().responses(2).draws
    truth = [[(np.linalg.matrix_power(LAGS, h) @ own).T for h in range(3)] for own in impacts]
    errors = draws.mean("draw") - np.moveaxis(truth, 1, -1)
    assert not draws.isnull().any() and (abs(errors) <= 3.5 * draws.std("draw")).all()
    # The bands are not idly wide. After the break a is a weak instrument, and the posterior has a second mode.
    plain = OLSVAR(lags=1).fit(data, end=fit.regimes["end"][0]).identify(ShortRun(depends=SIMULTANEOUS))
    assert (draws.std("draw")[0] <= 1.3 * plain.responses(2).draws.std("draw")[0].to_numpy()).all()
    assert (draws.sel(response="a", shock=["b", "c"], horizon=0) == 0).all()
    impact = fit.posterior["impact"].to_numpy()
    assert_allclose(impact @ impact.mT, fit.posterior["covariance"], atol=1e-10)


def test_with_a_break_in_the_variances_alone_the_pattern_holds():
    fit, data, _ = fit_with_a_break("normal")
    held = fit.model.model_copy(update={"jumps": "variances"}).fit(data, draws=200)
    assert (held.posterior["pattern"].diff("regime") == 0).all()
    assert fit.log_evidence - held.log_evidence > 20


@pytest.mark.parametrize("noise", ["normal", "robust"])
def test_the_log_scores_add_up_to_the_evidence_for_the_later_dates(noise):
    data = with_shocks(5, 160, np.linalg.inv(matrix(SIMULTANEOUS, 1.0, -0.4, 0.6)))[0]
    priors = {name: {term: {"scale": 1.0} for term in terms} for name, terms in SIMULTANEOUS.items()}
    model = ShortRunVAR(depends=SIMULTANEOUS, priors=priors, lags=1, noise=noise)
    fits, early = [model.fit(data, seed=seed) for seed in range(3)], model.fit(data[:110])
    whole, total = (
        fits[0],
        np.mean([own.log_scores[data.index[110] :].sum() for own in fits]),
    )  # one has an error of 0.4
    assert total == pytest.approx(whole.log_evidence - early.log_evidence, abs=1.0)
    by_least_squares = OLSVAR(lags=1).fit(data).one_step_errors[-50:]
    assert (whole.one_step_errors[-50:].corrwith(by_least_squares) > 0.98).all()


def test_forecasts_scenarios_and_histories_use_the_models_own_shocks_and_survive_saving(tmp_path):
    fit, data, _ = fit_with_a_break("robust")
    fit.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    scheme = OwnShocks(names={"b": "policy"}, scale={"policy": {"b": 1.0}})
    responses = loaded.identify(scheme).responses(1).draws.sel(shock="policy").isel(date=-1)
    assert_allclose(responses, fit.identify(scheme).responses(1).draws.sel(shock="policy").isel(date=-1))
    forecast = loaded.forecast(1, scenario=Scenario(paths={"b": [20.0]}, shocks="b"))
    gaps = forecast.difference().draws.isel(date=0)
    assert_allclose(gaps / gaps.sel(variable="b"), responses.sel(horizon=0), atol=1e-8)
    assert_allclose(loaded.identify().history().summary["estimate"].sum("source"), data[1:], atol=1e-8)
    assert (loaded.identify(Recursive()).responses(0).draws.sel(shock="c", response="b") == 0).all()


def test_a_foreign_variable_in_any_place_never_responds_and_the_workers_change_nothing():
    data = with_shocks(6, 120, np.linalg.inv(matrix(SIMULTANEOUS, 1.0, -0.4, 0.6)))[0][["b", "c", "a"]]
    model = ShortRunVAR(depends=SIMULTANEOUS, foreign="a", lags=2)
    one, two = (model.fit(data, draws=100, workers=count) for count in (1, 2))
    responses = one.identify().responses(6).draws
    assert (responses.sel(response="a", shock=["b", "c"]) == 0).all() and (responses.sel(response="b") != 0).all()
    assert one.posterior.equals(two.posterior) and one.log_evidence == two.log_evidence
    assert (
        evaluate(data, {"own": model}, score_from=data.index[-2], horizon=1, draws=50)
        .forecasts["model"]
        .eq("own")
        .any()
    )


def test_a_pattern_that_these_data_cannot_identify_is_said_to_be_weak_and_has_wide_bands():
    """Only a's effect on b could tell b's equation from c's, and it is nil."""
    data = with_shocks(7, 300, np.linalg.inv(matrix(SIMULTANEOUS, 0.0, 0.3, 0.3)), 0 * LAGS)[0]
    data[["b", "c"]] -= np.outer(data["a"], np.linalg.lstsq(data[["a"]], data[["b", "c"]])[0])
    fit = ShortRunVAR(depends=SIMULTANEOUS, lags=1, levels=[]).fit(data.cumsum())
    with pytest.warns(Notice, match="'b'.* and 'c'.* are weakly identified|'b', 'c' are weakly identified"):
        bands = fit.identify().responses(0).summary.sel(shock="c", response="b")
    assert bands["q05"] < -0.3 and bands["q95"] > 0.6
    assert fit.convergence["ess_bulk"].item() > 500


def test_a_sign_that_the_data_contradict_gives_the_tail_of_the_posterior():
    """Least squares puts the coefficient eight standard errors below zero, so what is left is nearly exponential."""
    data = with_shocks(9, 400, np.linalg.inv([[1, 0, 0], [0.4, 1, 0], [0, 0, 1]]), np.eye(3))[0][["a", "b"]]
    fit = ShortRunVAR(depends={"a": [], "b": ["a"]}, priors={"b": {"a": "+"}}, lags=1, levels=[], trend="n").fit(data)
    (x, y), grid = data.diff().dropna().to_numpy().T, np.linspace(0, 0.1, 2001)
    weights = softmax(-len(y) / 2 * np.log(((y - grid[:, None] * x) ** 2).sum(axis=1)))
    assert fit.posterior["pattern"].mean() == pytest.approx(weights @ grid, rel=0.1)
    assert fit.convergence["ess_bulk"].item() > 500


def test_shocks_that_have_traded_names_are_pointed_out():
    data = with_shocks(8, 300, np.array([[1, 0, 0], [0, 0.2, 1], [0, 1, -0.2]]))[0]
    priors = {"b": {"c": {"location": -5, "scale": 0.3, "degrees_of_freedom": 100}}}
    fit = ShortRunVAR(depends={"a": [], "b": ["c"], "c": ["b"]}, priors=priors, lags=1).fit(data, draws=200)
    said = " ".join(map(str, fit.identify().notices))
    assert "seem to have traded names" in said and "rest on the priors of the pattern" in said


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"depends": {"a": ["b", "c"], "b": ["a", "c"], "c": []}}, "order condition"),
        ({"depends": {"a": ["b"], "b": ["a"], "c": []}}, "'a', 'b' can be mixed"),
        ({"depends": CYCLE, "priors": {"a": {"c": "+"}}}, "Unknown term 'c' in priors.a"),
        ({"depends": CYCLE, "priors": {"a": {"b": {"mean": 1}}}}, "Unknown key 'mean'"),
        ({"depends": CYCLE, "priors": {"a": {"b": {"scale": 0}}}}, "greater than 0"),
        ({"depends": CYCLE, "breaks": "unknown"}, "takes the dates of its breaks as given"),
        ({"depends": CYCLE, "foreign": "a"}, "'a' is foreign, so it cannot depend on 'b'"),
        ({"depends": {"a": [], "b": []}}, "no entry for 'c'"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(BrmacroError, match=message):
        ShortRunVAR(**settings).fit(with_shocks(0, 60)[0])


def test_another_kind_of_model_has_no_shocks_of_its_own():
    with pytest.raises(BrmacroError, match="Only a structural model has shocks of its own"):
        OLSVAR().fit(with_shocks(0, 60)[0], draws=50).identify(OwnShocks())
