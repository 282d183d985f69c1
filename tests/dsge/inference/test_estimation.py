import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp
from small_dsge import TEXTBOOK, model_of

from brmacro import bvar
from brmacro.data import BrmacroError, Notice
from brmacro.dsge import load_fit, read_model
from brmacro.dsge.fit import estimation_of
from brmacro.dsge.inference import samplers
from brmacro.dsge.inference.likelihood import UNBOUNDED, log_density
from brmacro.estimation import resumable
from brmacro.estimation.sampling.bridge_sampling import bridge_sampling

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")

# A normal prior on a persistent root: much of the posterior lies against the edge of stability.
NEAR_THE_EDGE = """
var y; varexo e; parameters rho; rho = 0.97;
model(linear); y = rho*y(-1) + e; end;
shocks; var e; stderr 1; end; varobs y;
estimated_params; rho, normal_pdf, 0.9, 0.2; stderr e, 1, 0.2, 3, gamma_pdf, 1, 0.5; end;
"""


@pytest.mark.slow
def test_known_parameters_are_recovered_and_the_fit_reloads(tmp_path):
    model = model_of(TEXTBOOK)
    fit = model.fit(model.solve().simulate(300), draws=400, chains=2, warmup=200, target_accept=0.95)
    table = fit.parameters
    assert ((table["mean"] - model.parameters[table.index]).abs() < 3 * table["sd"]).all()
    assert (table["sd"] < 0.3 * (table["prior_q95"] - table["prior_q05"])).all()
    assert fit.log_evidence == pytest.approx(fit.log_evidence_laplace, abs=0.2)
    assert not fit.unidentified and estimation_of(fit).share_of_paths("diverging") == 0
    assert fit.to_arviz()["posterior"]["kappa"].shape == (2, 400)

    fit.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(loaded.parameters, table)
    assert_allclose(loaded.solution.responses(3).draws, fit.solution.responses(3).draws)
    assert loaded.data.equals(fit.data) and loaded.log_evidence == fit.log_evidence
    with pytest.raises(BrmacroError, match=r"brmacro\.dsge\.load_fit"):
        bvar.load_fit(tmp_path / "fit.nc")


def on_a_grid(y):
    """The log evidence and the posterior means of NEAR_THE_EDGE."""
    rho, sd = np.meshgrid(np.linspace(0.2, 1, 1601)[:-1] + 0.00025, np.linspace(0.205, 2.995, 280))
    logs = (
        stats.norm(0, sd / np.sqrt(1 - rho**2)).logpdf(y[0])
        + stats.norm(0.9, 0.2).logpdf(rho)
        + stats.gamma(4, scale=0.25).logpdf(sd)
    )
    logs -= (y[1:] @ y[1:] - 2 * rho * (y[1:] @ y[:-1]) + rho**2 * (y[:-1] @ y[:-1])) / (2 * sd**2) + (
        len(y) - 1
    ) * np.log(sd * np.sqrt(2 * np.pi))
    weights = np.exp(logs - logsumexp(logs))
    return logsumexp(logs) + np.log(0.0005 * 0.01), [(weights * rho).sum(), (weights * sd).sum()]


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["nuts", "smc"])
def test_at_the_edge_of_stability_the_posterior_is_that_of_quadrature(sampler):
    model = model_of(NEAR_THE_EDGE)
    data = model.solve().simulate(40)
    fit = model.fit(data, sampler=sampler, draws=2000 if sampler == "nuts" else 600, chains=1, warmup=300)
    evidence, means = on_a_grid(data["y"].to_numpy())
    assert fit.log_evidence == pytest.approx(evidence, abs=0.1)
    assert (np.abs(fit.parameters["mean"] - means) < 0.2 * fit.parameters["sd"]).all()
    assert estimation_of(fit).facts["prior_mass_stable"] == pytest.approx(stats.norm(0.9, 0.2).cdf(1), abs=0.03)
    if sampler == "nuts":
        assert estimation_of(fit).share_of_paths("at_the_edge") > 0.05 > estimation_of(fit).share_of_paths("diverging")


@pytest.mark.slow
def test_finished_chains_outlast_an_interruption(tmp_path, monkeypatch):
    model, started, finish = model_of(NEAR_THE_EDGE), [], samplers._of_nuts
    data, settings = model.solve().simulate(40), {"draws": 30, "warmup": 30, "chains": 3}

    def finish_or_stop(trace):
        started.append(trace)
        if len(started) == 3:
            raise KeyboardInterrupt
        return finish(trace)

    monkeypatch.setattr(samplers, "_of_nuts", finish_or_stop)
    with pytest.raises(KeyboardInterrupt), resumable(tmp_path):
        model.fit(data, workers=1, **settings)
    with resumable(tmp_path):
        resumed = model.fit(data, workers=1, **settings)
    assert len(started) == 4
    assert resumed.posterior.equals(model.fit(data, workers=3, **settings).posterior)


def test_the_pymc_model_has_the_same_density_and_can_be_changed():
    import pymc as pm

    model = model_of(TEXTBOOK + "estimated_params; phi, 1.5, 1, 4, normal_pdf, 1.5, 0.3; end;")
    data = model.solve().simulate(30)
    posterior, free = estimation_of(model.fit(data, sampler="mode")).posterior, np.linspace(-1, 0.5, 6)
    pymc_model = model.to_pymc(data)
    assert [variable.name for variable in pymc_model.free_RVs] == model.estimated
    point = dict(zip((variable.name for variable in pymc_model.value_vars), free))
    value, gradient = log_density(free, *posterior.arguments, UNBOUNDED, True)
    assert pymc_model.compile_logp(mode="FAST_COMPILE")(point) == pytest.approx(value)
    assert_allclose(pymc_model.compile_dlogp(mode="FAST_COMPILE")(point), gradient)

    fixed = dict.fromkeys(model.estimated, 0.5) | {"phi": 2.0}
    changed = model.to_pymc(data, priors=fixed | {"sigma": pm.Normal.dist(1, 2), "kappa": lambda name: pm.Normal(name)})
    expected = model.with_values(fixed | {"sigma": 1.2, "kappa": 0.1}).log_likelihood(data)
    expected += stats.norm(1, 2).logpdf(1.2) + stats.norm.logpdf(0.1)
    assert changed.compile_logp(mode="FAST_COMPILE")({"sigma": 1.2, "kappa": 0.1}) == pytest.approx(expected)


def test_what_the_data_cannot_tell_apart_is_named_and_sampled():
    text = TEXTBOOK.replace("parameters", "parameters twin idle").replace("kappa*x", "twin*kappa*x")
    model = model_of(text + "estimated_params; twin, gamma_pdf, 1, 0.2; idle, uniform_pdf, , , 0, 1; end;")
    with pytest.warns(Notice) as notices:
        fit = model.fit(model.solve().simulate(60), draws=300, chains=1, warmup=150)
    assert fit.unidentified == [["kappa", "twin"], ["idle"]]
    assert any("the data say nothing of 'idle'" in str(notice.message) for notice in notices)
    assert fit.log_evidence_laplace is None and fit.log_evidence is not None
    assert fit.parameters.loc["idle", "sd"] == pytest.approx(12**-0.5, rel=0.2)


def test_bridge_sampling_finds_a_known_constant_with_an_honest_error():
    scores = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        value, error = bridge_sampling(
            lambda x: 7 + (2 * x - np.exp(x)).sum(), np.log(rng.gamma(2, size=(2, 200, 3))), rng
        )
        scores.append((value - 7) / error)
    assert abs(np.mean(scores)) < 0.6 and 0.6 < np.std(scores) < 1.5


@pytest.mark.parametrize(("variant", "height"), [("printed", 687.802), ("corrected", None)])
@pytest.mark.slow
def test_the_modes_against_dynare(shared, variant, height):
    folder = shared / "reference" / "dsge"
    fit = read_model("santos-leon", variant=variant).fit(pd.read_csv(folder / "brazil_observables.csv"), sampler="mode")
    assert_allclose(fit.parameters["mode"], pd.read_csv(folder / "brazil_mode.csv", index_col=0)[variant], atol=1e-3)
    assert height is None or fit.log_posterior_at_mode == pytest.approx(height, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["nuts", "smc"])
def test_two_separate_regions_are_weighed(sampler):
    """The data tell only the size of `a`, so the odds of its sign are the prior's there."""
    model = model_of(
        "var y; varexo e; parameters a; a = 1; model(linear); y = a*e; end; shocks; var e; stderr 1; end; varobs y;"
        "estimated_params; a, normal_pdf, 0.5, 1; end;"
    )
    data, grid = model.solve().simulate(60), np.linspace(-3, 3, 6000)
    logs = stats.norm(0, np.abs(grid)).logpdf(data.to_numpy()).sum(axis=0) + stats.norm(0.5, 1).logpdf(grid)
    fit = model.fit(data, sampler=sampler, draws=600, chains=1 if sampler == "smc" else 4, warmup=200)
    drawn = fit.posterior["a"]
    if sampler == "nuts":
        assert fit.log_evidence == pytest.approx(logsumexp(logs) + np.log(grid[1] - grid[0]), abs=0.03)
        assert drawn.shape == (4, 600) and len(estimation_of(fit).facts["regions"]) == 2
    assert (drawn < 0).mean() == pytest.approx(np.exp(logsumexp(logs[grid < 0]) - logsumexp(logs)), abs=0.08)
