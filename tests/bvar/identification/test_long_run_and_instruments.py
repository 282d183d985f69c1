"""Long-run restrictions, instruments, foreign blocks, and the names and sizes of shocks."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from simulated import LAGS, simulate
from structural_data import IMPACT, KINDS, fit_of, with_shocks

from brmacro.bvar import OLSVAR, Instrument, InterventionVAR, LongRun, MinnesotaVAR, Recursive, ShortRun, Signs
from brmacro.bvar.fit import posterior_of
from brmacro.data import BrmacroError, Notice, load_series

DATA, SHOCKS = with_shocks(1, 2000)
NOISE = pd.Series(np.random.default_rng(2).standard_normal(len(DATA)), DATA.index)
LASTING = np.array([[2.0, 0, 0], [-1, 1.5, 0], [0.5, 1, 2]])


def impact_of(structural):
    return structural.responses(0).summary["estimate"].isel(date=-1, horizon=0).to_numpy().T


def test_long_run_shocks_are_recovered_from_rates_and_from_levels():
    truth = (np.eye(3) - LAGS) @ LASTING
    data = with_shocks(0, 3000, truth)[0]
    structural = OLSVAR(lags=1).fit(data, draws=100).identify(LongRun())
    assert_allclose(impact_of(structural), truth, atol=0.1)
    lasting = structural.responses(200).cumulative().draws.isel(date=0, horizon=-1).to_numpy()
    assert_allclose(np.tril(lasting, -1), 0, atol=1e-8)

    in_levels = InterventionVAR(lags=2, levels=["b", "c"]).fit(data.assign(a=data["a"].cumsum()), draws=100)
    assert_allclose(impact_of(in_levels.identify(LongRun())), truth, atol=0.12)
    assert_allclose(
        in_levels.identify(LongRun()).responses(300).draws.sel(response="a", horizon=300)[:, 0, 1:], 0, atol=1e-5
    )


def test_series_that_trend_have_no_long_run():
    with pytest.warns(Notice) as notices:
        MinnesotaVAR(**dict(KINDS["minnesota"])).fit(DATA.cumsum()[:600], draws=200).identify(LongRun())
    assert any("root near one" in str(notice.message) for notice in notices)
    with pytest.raises(BrmacroError, match="explosive"):
        OLSVAR(lags=1).fit(DATA[:150] + np.outer(1.05 ** np.arange(150), [1, 0, 0]), draws=50).identify(LongRun())


def test_blanchard_and_quah_against_the_r_package(shared):
    folder = shared / "reference" / "var"
    structural = OLSVAR(lags=8).fit(load_series(folder / "bq_data.csv"), draws=50).identify(LongRun())
    theirs = pd.read_csv(folder / "bq_irf_fevd.csv", index_col=[0, 1, 2])
    responses = structural.responses(theirs.index.levels[2].max())
    for column, ours in (("irf", responses), ("fevd", responses.variance_shares())):
        assert_allclose(
            ours.to_frame().set_index(theirs.index.names).loc[theirs.index, "estimate"], theirs[column], atol=1e-6
        )


def test_an_instrument_recovers_its_shock_as_two_stage_least_squares_does():
    from statsmodels.api import OLS, add_constant

    proxy = (5 - 3 * (SHOCKS[1] + NOISE)).where(NOISE.index.month % 3 > 0)[500:]
    fit = OLSVAR(lags=1).fit(DATA, draws=1000)
    structural = fit.identify(Instrument(series=proxy, variable="b", shock="demand"))
    assert_allclose(impact_of(structural)[:, 0], IMPACT[:, 1], atol=0.1)
    known = fit.residuals().assign(z=proxy).dropna()
    covariances = known.cov()["z"][:3].to_numpy()
    expected = -covariances / np.sqrt(
        covariances @ np.linalg.solve(posterior_of(fit).estimates.point["covariance"][0, 0], covariances)
    )
    assert_allclose(impact_of(structural)[:, 0], expected)
    (shocks,) = structural.shocks.values()
    assert_allclose(shocks.impact @ shocks.impact.mT, fit.posterior["covariance"][:, 0])
    assert shocks.strength.f_statistic == pytest.approx(
        OLS(known["b"], add_constant(known["z"])).fit("pinv", "HC1").fvalue, rel=0.01
    )
    assert (shocks.strength.correlation, shocks.strength.n_obs) == pytest.approx((0.5**0.5, 1000), abs=0.04)
    assert np.corrcoef(structural.shock_paths().summary["estimate"][:, 0], SHOCKS[1][1:])[0, 1] > 0.99


@pytest.mark.slow
def test_an_instruments_bands_cover():
    covered = []
    for seed in range(60):
        data, shocks = with_shocks(seed, 250)
        scheme = Instrument(series=shocks[1] + np.random.default_rng([1, seed]).standard_normal(250), variable="b")
        bands = OLSVAR(lags=1).fit(data, draws=200, seed=seed).identify(scheme).responses(0).summary.squeeze()
        covered.append((bands["q16"] < IMPACT[:, 1]) & (bands["q84"] > IMPACT[:, 1]))
    assert np.mean(covered) == pytest.approx(0.68, abs=0.1)


def test_poor_instruments():
    fit = OLSVAR(lags=1).fit(DATA[:200], draws=50)
    with pytest.warns(Notice, match="instrument is weak"):
        fit.identify(Instrument(series=NOISE, variable="a"))
    for series, message in (
        (NOISE[300:], "fewer than 8 informative values from 1800-02"),
        (NOISE * (NOISE > 2.3), "fewer than 8"),
        (NOISE.groupby(NOISE.index.asfreq("Q")).sum(), "is quarterly and the model monthly"),
        ("z", "give the instrument itself"),
    ):
        with pytest.raises(BrmacroError, match=message):
            fit.identify(Instrument(series=series, variable="a"))


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
@pytest.mark.parametrize("kind", KINDS)
def test_every_scheme_reproduces_every_kinds_covariance(kind):
    fit = fit_of(kind)
    for scheme in (LongRun(order=["b", "a", "c"]), Instrument(series=fit.residuals()["b"], variable="b")):
        structural = fit.identify(scheme)
        for form, _, shocks, *_ in structural._identified.values():
            solved = np.isfinite(shocks.impact[:, 0, 0])
            assert solved.mean() > 0.5
            assert_allclose((shocks.impact @ shocks.impact.mT)[solved], form.covariance[solved])


FOREIGN_SCHEMES = [
    (Recursive(), ["a", "c"]),
    (LongRun(order=["b", "c", "a"]), ["a", "c"]),
    (ShortRun(depends={"a": ["b", "c"], "b": [], "c": ["b"]}), ["a", "c"]),
    (Signs(signs={"home": {"a": "+", "c": "0 at 1"}, "abroad": {"b": "+", "a": "+"}}), ["home"]),
    (Instrument(series=simulate(0, 100)[0]["c"].diff(), variable="c"), ["c"]),
]


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
@pytest.mark.parametrize(
    "model",
    [
        MinnesotaVAR(foreign="b", seasonal=True),
        InterventionVAR(foreign="b", breaks="2004-03", levels=["a - b", "b", "c"]),
    ],
    ids=["minnesota", "intervention"],
)
def test_a_foreign_block_never_responds(model):
    fit = model.fit(simulate(0, 100)[0], draws=100)
    assert fit.variables == ["a", "b", "c"]
    for scheme, domestic in FOREIGN_SCHEMES:
        structural = fit.identify(scheme)
        responses = structural.responses(24).draws.dropna("draw")
        assert len(responses) > 50
        assert (responses.sel(shock=domestic, response="b") == 0).all()
        assert (responses.sel(shock=domestic, response="c", horizon=2) != 0).all()
        assert (structural.history().draws.sel(source=domestic, variable="b") == 0).all()
    with pytest.raises(BrmacroError, match="cannot follow a domestic variable"):
        fit.identify(Recursive(order=["a", "b", "c"]))
    with pytest.raises(BrmacroError, match="'b' is foreign, so it cannot depend on 'a'"):
        fit.identify(ShortRun(depends={"a": [], "b": ["a"], "c": ["b"]}))
    with pytest.raises(BrmacroError, match="2 foreign shocks and 1 foreign"):
        fit.identify(Signs(signs={"x": {"b": "+"}, "y": {"b": "-"}}))


def test_a_foreign_block_is_a_var_of_its_own():
    data = simulate(1, 100)[0]
    fixed = {
        "tightness": 0.3,
        "decay": 2,
        "constant_variance": 100,
        "sum_of_coefficients": False,
        "single_unit_root": False,
    }
    alone, within = (MinnesotaVAR(**fixed, foreign=f).fit(d, draws=20) for d, f in ((data[["c"]], []), (data, "c")))
    assert_allclose(within.one_step_errors["c"], alone.one_step_errors["c"])
    assert within.log_scores.sum() == pytest.approx(within.log_evidence)
    alone, within = (InterventionVAR(foreign=f).fit(d, draws=20) for d, f in ((data[["c"]], []), (data, "c")))
    assert posterior_of(within).estimates.evidence["log_evidence"].sel(equation="c") == pytest.approx(
        alone.log_evidence, abs=0.06
    )


@pytest.mark.parametrize("model", [MinnesotaVAR, InterventionVAR])
def test_the_evidence_tells_a_true_block_from_a_false_one(model):
    data = with_shocks(3, 400, lags=np.array([[0.6, 0, 0], [0.4, 0.5, 0], [0, 0.4, 0.7]]))[0]
    true, none, false = (model(foreign=foreign).fit(data, draws=20).log_evidence for foreign in ("a", [], "c"))
    assert true > none > false + 20


def test_shocks_are_named_and_scaled_and_keep_their_shares():
    fit = fit_of("known_break")
    plain = fit.identify().responses(4)
    scaled = fit.identify(Recursive(names={"b": "policy"}, scale={"policy": {"b": -0.25}})).responses(4)
    assert scaled.draws["shock"].to_numpy().tolist() == ["a", "policy", "c"]
    own = plain.draws.sel(shock="b", drop=True)
    assert_allclose(scaled.draws.sel(shock="policy"), -0.25 * own / own.sel(response="b", horizon=0))
    assert_allclose(scaled.draws.sel(shock="a"), plain.draws.sel(shock="a"))
    derived = {"gap": "a - c"}
    shares = plain.derive(derived).cumulative().variance_shares().draws
    assert_allclose(scaled.derive(derived).cumulative().variance_shares().draws, shares)
    assert_allclose(
        plain.select(shock="c", response="b").cumulative().variance_shares().draws,
        shares.sel(shock=["c"], response=["b"]),
    )
    for settings, message in (
        ({"scale": {"c": {"a": 1}}}, "does not move 'a' on impact"),
        ({"scale": {"z": {"a": 1}}}, "Unknown shock 'z'"),
        ({"scale": {"a": {"a": 1, "b": 1}}}, "one variable and how much"),
        ({"names": {"a": "b"}}, "cannot be called 'b'"),
    ):
        with pytest.raises(BrmacroError, match=message):
            fit.identify(Recursive(**settings)).responses(1)
