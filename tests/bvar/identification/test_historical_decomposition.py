import numpy as np
import pytest
from numpy.testing import assert_allclose
from simulated import simulate
from structural_data import KINDS, fit_of, with_shocks

from brmacro.bvar import OLSVAR, InterventionVAR, LongRun, MinnesotaVAR, Recursive, ShortRun, Signs
from brmacro.bvar.core.estimator import structure_of
from brmacro.bvar.fit import posterior_of, sample_of
from brmacro.data import BrmacroError

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
SCHEMES = [
    Recursive(),
    LongRun(),
    ShortRun(depends={"a": [], "b": ["a"], "c": ["a - b"]}),
    Signs(signs={"s": {"a": "+"}}),
]


def assert_adds_up(history, data):
    total = history.draws.sum("source", skipna=False)
    assert_allclose(total, np.broadcast_to(data.loc[history.dates, total["variable"]], total.shape), atol=1e-7)
    assert_allclose(history.summary["estimate"].sum("source", skipna=False), total[0], atol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_sources_add_up_and_a_counterfactual_removes_one(kind):
    fit = fit_of(kind)
    for scheme in SCHEMES:
        structural = fit.identify(scheme)
        history = structural.history()
        assert_adds_up(history, sample_of(fit).levels)
        name = history.draws["source"][0].item()
        assert_allclose(structural.counterfactual(name).difference().draws, -history.draws.sel(source=name), atol=1e-7)
    later, some = structural.history("2006"), structural.counterfactual("s", "2006").difference()
    assert_adds_up(later, sample_of(fit).levels)
    assert_allclose(some.draws.sel(date=slice(None, "2005-12")), 0, atol=1e-8)
    if not structure_of(fit.model).drifts:
        assert abs(later.summary["estimate"].sel(source="s") + some.draws.mean("draw")).max() < 0.5


def test_parts_are_shocks_times_responses():
    fit = OLSVAR(lags=2).fit(simulate(0, 60)[0], draws=20)
    structural = fit.identify()
    shocks = np.linalg.solve(
        np.linalg.cholesky(posterior_of(fit).estimates.point["covariance"][0, 0]), fit.residuals().T
    ).T
    assert_allclose(structural.shock_paths().summary["estimate"], shocks)
    responses = structural.responses(57).summary["estimate"][0].to_numpy()
    expected = np.einsum("svh,hs->vs", responses, shocks[::-1])
    assert_allclose(structural.history().summary["estimate"][-1, :, :3], expected)


def test_after_a_break_old_shocks_travel_by_the_new_coefficients():
    fit = fit_of("known_break")
    structural, posterior = fit.identify(), fit.posterior.isel(draw=7)
    shocks, y = structural.shock_paths().draws[7, :, 1].to_numpy(), np.zeros((2, 3))
    for date, shock in zip(fit.dates, shocks):
        regime = posterior.isel(regime=int(str(date) >= "2004-03"))
        lags, root = regime["lag_matrices"].to_numpy(), np.linalg.cholesky(regime["covariance"])
        y = np.vstack([y, lags[0] @ y[-1] + lags[1] @ y[-2] + root[:, 1] * shock])
    assert_allclose(structural.history().draws[7].sel(source="b"), y[2:], atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_shocks_are_standard_in_every_kind(kind):
    shocks = fit_of(kind).identify().shock_paths().draws.to_numpy()
    assert_allclose(np.einsum("dti,dtj->ij", shocks, shocks) / shocks[..., 0].size, np.eye(3), atol=0.25)


def test_four_of_five_shocks_and_two_exogenous_series():
    rng = np.random.default_rng(0)
    data = simulate(0, 150)[0].assign(**{name: rng.standard_normal(150) for name in ("d", "e", "oil", "initial")})
    data["d"] += 3 * data["oil"]
    fit = InterventionVAR(lags=1, exogenous=["oil", "initial"], seasonal=True).fit(data, draws=100)
    history = fit.identify(Signs(signs={f"shock {x}": {x: "+"} for x in "abcd"})).history()
    assert history.draws["source"][4:].to_numpy().tolist() == ["unidentified", "oil", "initial", "seasonal", "initial_"]
    assert_adds_up(history, data)
    assert_allclose(history.summary["estimate"].sel(variable="d", source="oil"), 3 * data["oil"][1:], atol=1.2)


@pytest.mark.parametrize("model", [OLSVAR(), MinnesotaVAR(**dict(KINDS["minnesota"]))], ids=["dropped", "drawn"])
def test_gaps_and_dropped_dates_keep_the_sum(model):
    data = with_shocks(0, 80)[0]
    data.iloc[[30, 31], 1] = np.nan
    structural = model.fit(data, drop=data.index[50], draws=50).identify()
    assert_adds_up(structural.history(), data)
    assert ("gaps" in structural.history().draws["source"]) == (model.kind == "ols")
    assert structural.shock_paths().draws.sizes["date"] == (74 if model.kind == "ols" else 78)


def test_bad_requests():
    structural = fit_of("ols").identify()
    with pytest.raises(BrmacroError, match="Unknown shock 'z'"):
        structural.counterfactual("z")
    with pytest.raises(BrmacroError, match="has no date from"):
        structural.counterfactual("a", "2006", "2005")
    with pytest.raises(BrmacroError, match="cannot start in 2030-01"):
        structural.history("2030")
