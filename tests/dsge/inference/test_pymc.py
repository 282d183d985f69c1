import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp
from small_dsge import AR, DYNARE, TEXTBOOK, model_of

from brmacro.data import BrmacroError
from brmacro.dsge import load_fit, read_model
from brmacro.report import write_dsge_report

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.slow]
ESTIMATED = AR + "varobs y; estimated_params; rho, beta_pdf, 0.5, 0.2; end;"
QUICK = {"progressbar": False, "random_seed": 0, "cores": 1}


@pytest.fixture(scope="module")
def pm():
    import pymc

    return pymc


@pytest.fixture(scope="module")
def data():
    return model_of(AR, rho=0.6).solve().simulate(60)


def ar_terms(y, rho, sd=1.0):
    rho = np.asarray(rho)[..., None]
    first = stats.norm(0, sd / np.sqrt(1 - rho**2)).logpdf(y[0])
    return np.concatenate([first, stats.norm(rho * y[:-1], sd).logpdf(y[1:])], axis=-1)


def on_a_grid(y, log_prior):
    """The log evidence and the posterior's mean and mode."""
    rho = np.linspace(-0.9995, 0.9995, 2000)
    logs = ar_terms(y, rho).sum(axis=1) + log_prior(rho)
    return logsumexp(logs) + np.log(0.001), rho @ np.exp(logs - logsumexp(logs)), rho[logs.argmax()]


def test_from_pymc_to_a_report(pm, data, tmp_path):
    import arviz as az

    model, y, traces = model_of(ESTIMATED), data["y"].to_numpy(), {}
    priors = {"rho": pm.TruncatedNormal.dist(0, 0.1, lower=-1, upper=1), "sd_e": 1}
    for name, own in {"file": None, "own": priors}.items():
        with model.to_pymc(data, priors=own):
            traces[name] = trace = pm.sample(500, tune=300, chains=2, **QUICK)
            pm.compute_log_likelihood(trace, progressbar=False)
        assert_allclose(trace["log_likelihood"]["likelihood"], ar_terms(y, trace["posterior"]["rho"].to_numpy()))
    assert az.compare(traces).index[0] == "file"

    for name, stated, log_prior in (
        ("file", None, stats.beta(2.625, 2.625).logpdf),
        ("own", priors, stats.norm(0, 0.1).logpdf),
    ):
        fit, (evidence, mean, mode) = model.from_draws(traces[name], data, priors=stated), on_a_grid(y, log_prior)
        assert fit.log_evidence == pytest.approx(evidence, abs=0.05)
        assert fit.parameters.loc["rho", ["mean", "mode"]].tolist() == pytest.approx([mean, mode], abs=0.02)
    unknown = model.from_draws(traces["own"], data)
    assert unknown.log_evidence is None and "are not known" in str(unknown.notices[-1])
    assert unknown.parameters[["prior_median", "mode"]].isna().all(axis=None)
    for name, own in {"known": fit, "unknown": unknown}.items():
        page = write_dsge_report(own, tmp_path / name, horizon=2).read_text(encoding="utf-8")
        assert " nan" not in page
        loaded = load_fit(tmp_path / name / "dsge.nc")
        pd.testing.assert_frame_equal(loaded.parameters, own.parameters)
        assert_allclose(
            loaded.solution.responses(1).draws[:, 0, 0, 0, 1], traces["own"]["posterior"]["rho"].to_numpy().ravel()
        )


def test_predictive_draws_have_the_models_moments(pm, data):
    with model_of(ESTIMATED).to_pymc(data, priors={"rho": pm.Uniform.dist(0.79, 0.81)}):
        prior = pm.sample_prior_predictive(400, random_seed=0)
        again = pm.sample_posterior_predictive(
            prior["prior"].to_dataset() if hasattr(prior["prior"], "children") else prior["prior"],
            progressbar=False,
            random_seed=1,
        )
    for y in (prior["prior_predictive"]["likelihood"], again["posterior_predictive"]["likelihood"]):
        y = y.to_numpy()[0, ..., 0]
        assert ((y**2).mean(), (y[:, 1:] * y[:, :-1]).mean()) == pytest.approx((1 / 0.36, 0.8 / 0.36), rel=0.08)


def test_a_dates_term_is_what_it_adds_with_trends_gaps_and_a_presample(pm):
    text = (DYNARE / "trend.mod").read_text(encoding="utf-8").replace("diffuse_filter", "presample=1")
    model, data = model_of(text), read_model(DYNARE / "trend.mod").read_data()[:9]
    data.iloc[:3, 0], data.iloc[5] = np.nan, np.nan
    fixed = model.parameters[model.estimated].to_dict()
    pymc_model = model.to_pymc(data, priors=fixed | {"kappa": pm.Normal.dist()})
    (terms,) = pymc_model.compile_logp(pymc_model.observed_RVs, sum=False, mode="FAST_COMPILE")(
        {"kappa": fixed["kappa"]}
    )
    assert_allclose(terms.cumsum()[2:], [model.log_likelihood(data[:end]) for end in (4, 5, 7, 8, 9)])


def test_one_distribution_serves_two_parameters_and_there_is_a_hessian(pm):
    model, shared = model_of(TEXTBOOK), pm.Beta.dist(2, 2)
    fixed = model.parameters[model.estimated].to_dict()
    pymc_model = model.to_pymc(model.solve().simulate(30), priors=fixed | {"rho_v": shared, "rho_u": shared})
    assert [own.name for own in pymc_model.free_RVs] == ["rho_v", "rho_u"]
    one, other = pm.draw(pymc_model.free_RVs, random_seed=0)
    assert one != other
    names, gradient = [own.name for own in pymc_model.value_vars], pymc_model.compile_dlogp(mode="FAST_COMPILE")
    differences = [
        (gradient(dict(zip(names, 0.3 + step))) - gradient(dict(zip(names, 0.3 - step)))) / 2e-5
        for step in 1e-5 * np.eye(2)
    ]
    hessian = pymc_model.compile_d2logp(mode="FAST_COMPILE")(dict.fromkeys(names, 0.3))
    assert_allclose(np.abs(hessian), np.abs(differences), rtol=1e-5)


@pytest.mark.parametrize("sampler", ["nuts", "smc"])
def test_a_hierarchy_is_a_prior_in_fit(pm, data, sampler):
    """A normal around a normal is a wider normal."""

    def hierarchy(name):
        return pm.Deterministic(name, pm.math.tanh(pm.Normal("inner", pm.Normal("centre", 0.2, 0.3), 0.4)))

    fit = model_of(ESTIMATED).fit(data, priors={"rho": hierarchy}, sampler=sampler, draws=500, warmup=200, chains=2)
    evidence, mean, _ = on_a_grid(
        data["y"].to_numpy(), lambda x: stats.norm(0.2, 0.5).logpdf(np.arctanh(x)) - np.log1p(-(x**2))
    )
    assert (fit.log_evidence, fit.parameters["mean"].item()) == pytest.approx((evidence, mean), abs=0.03)
    assert fit.parameters["prior_median"].item() == pytest.approx(np.tanh(0.2), abs=0.03)


def test_an_own_prior_has_the_mode_and_errors_of_the_files(pm, data):
    model = model_of(ESTIMATED + "estimated_params; stderr e, gamma_pdf, 1, 0.3; end;")
    own, files = (
        model.fit(data, sampler="mode", priors=priors) for priors in ({"rho": pm.Beta.dist(2.625, 2.625)}, None)
    )
    assert_allclose(own.parameters.loc[model.estimated, ["mode", "sd"]], files.parameters[["mode", "sd"]], rtol=1e-4)
    assert own.log_posterior_at_mode == pytest.approx(files.log_posterior_at_mode)


def test_what_is_no_prior_or_no_draws(pm, data):
    for prior, message in (
        ("beta", "Give a number, a distribution"),
        (pm.Normal.dist(size=2), "has a shape"),
        (pm.Bernoulli.dist(0.5), "must be continuous"),
        (pm.Flat.dist(), "cannot be drawn from"),
    ):
        with pytest.raises(BrmacroError, match=message):
            model_of(ESTIMATED).fit(data, priors={"rho": prior})
    with pytest.raises(BrmacroError, match="none of the model's parameters"):
        model_of(ESTIMATED).from_draws(data, data)
