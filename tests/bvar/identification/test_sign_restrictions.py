import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from structural_data import IMPACT, KINDS, fit_of, with_shocks

from brmacro.bvar import OLSVAR, LongRun, Scenario, Signs
from brmacro.bvar.identification.scheme import Past, Situation, identifier_of
from brmacro.bvar.identification.shocks import resample
from brmacro.data import BrmacroError, Notice
from brmacro.estimation.dynamics.reduced_form import ReducedForm

DATES = pd.period_range("2000-01", periods=3, freq="M")
DATA, SHOCKS = with_shocks(0, 1500)
FIT = OLSVAR(lags=1).fit(DATA, draws=500)


def posterior(draws, n, dof, seed):
    """So wide that weights matter."""
    rng = np.random.default_rng(seed)
    covariance = stats.invwishart(dof, (np.eye(n) + 0.5) * dof).rvs(draws, rng)
    lags = 0.4 * np.eye(n) + np.linalg.cholesky(covariance) @ rng.normal(0, 0.3, (draws, n, n))
    return ReducedForm(lags[:, None], np.zeros((draws, n, 0)), covariance)


def apply(form, residual=None, **settings):
    n, root = form.covariance.shape[-1], np.linalg.cholesky(form.covariance)

    def past(dates, weights, is_point):
        whitened = np.linalg.solve(root, residual)[:, None].repeat(len(dates), axis=1)
        return Past(whitened, weights @ root, np.ones(whitened.shape[:2], bool), None, None)

    shocks, _, weights = identifier_of(Signs(**settings)).identify(
        Situation(form, None, list("abc")[:n], 0, 0, DATES, past, np.random.default_rng(1))
    )
    return shocks.impact[resample(weights, np.random.default_rng(2))]


def haar_impacts(form, seed):
    draws, n, _ = form.covariance.shape
    Q, R = np.linalg.qr(np.random.default_rng(seed).standard_normal((draws, n, n)))
    return np.linalg.cholesky(form.covariance) @ (Q * np.sign(np.einsum("dii->di", R))[:, None])


def distance(ours, theirs, weights=None):
    """Kolmogorov's, at the quartiles of each column."""
    ours, theirs = (values.reshape(len(values), -1) for values in (ours, theirs))
    marks = np.quantile(ours, [0.25, 0.5, 0.75], axis=0)
    return np.abs(np.average(theirs[:, None] <= marks, 0, weights) - (ours[:, None] <= marks).mean(axis=0)).max()


@pytest.mark.slow
def test_signs_give_the_distribution_of_plain_rejection():
    signs = {"one": {"a": "+ at 0..1", "b": "-"}, "two": {"a": "+", "b - c": "+ at 1"}}
    ours = apply(posterior(8000, 3, 7, 0), signs=signs)[..., :2]
    form = posterior(400_000, 3, 7, 1)
    impact = haar_impacts(form, 2)
    then = form.lag_matrices[:, 0] @ impact
    is_met = (impact[:, 0, 0] > 0) & (then[:, 0, 0] > 0) & (impact[:, 1, 0] < 0)
    is_met &= (impact[:, 0, 1] > 0) & (then[:, 1, 1] > then[:, 2, 1])
    assert distance(ours, impact[is_met, :, :2]) < 0.03


def test_triangular_zeros_give_the_known_posterior_of_the_structural_matrix():
    """On lower-triangular A the density is |det A|^(dof - n) exp(-tr(A S A')/2), so each diagonal entry has a χ²."""
    signs = {"one": {"a": "+"}, "two": {"a": "0", "b": "+"}, "three": {"a": "0", "b": "0", "c": "+"}}
    A = np.linalg.inv(apply(posterior(30_000, 3, 8, 0), signs=signs))
    squares = (np.einsum("dii->di", A) * np.diag(np.linalg.cholesky((np.eye(3) + 0.5) * 8))) ** 2
    assert_allclose(np.median(squares, axis=0), stats.chi2(8 - 3 + 1).median(), rtol=0.04)  # unweighted: 6, 7 and 8


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["0 at 1", "0 cumulated at 1", "0 in the long run"])
def test_a_zero_after_the_impact_gives_the_posterior_on_a_thin_shell(rule):
    form = posterior(30_000, 2, 7, 0)
    ours = apply(form, signs={"one": {"a": "+", "b": rule}})[..., 0]
    spreads = np.median(np.sqrt(np.einsum("dii->di", form.covariance)), axis=0)

    form = posterior(600_000, 2, 7, 1)
    impact = haar_impacts(form, 2)
    A = np.linalg.inv(impact)
    structural = np.stack([A, A @ form.lag_matrices[:, 0]], axis=1) * spreads

    def zero(matrices):
        inverse = np.linalg.inv(matrices[:, 0])
        if "long run" in rule:
            return np.linalg.inv(matrices[:, 0] - matrices[:, 1])[:, 1, 0]
        return (inverse @ matrices[:, 1] @ inverse + ("cumulated" in rule) * inverse)[:, 1, 0]

    value = zero(structural)
    slopes = [(zero(structural + 1e-6 * step.reshape(2, 2, 2)) - value) / 1e-6 for step in np.eye(8)]
    is_near = (np.abs(value) < 0.01 * np.linalg.norm(slopes, axis=0)) & (impact[:, 0, 0] > 0)
    if "long run" in rule:  # near a unit root the effect is so steep that any value would pass for zero
        is_near &= (np.linalg.det(np.eye(2) - form.lag_matrices[:, 0]) > 0) & (np.abs(value * spreads[1]) < 1)
    assert distance(ours, impact[is_near, :, 0]) < 0.03


def test_bounds_and_signs_on_sums_give_the_distribution_of_plain_rejection():
    signs = {"one": {"a": ["+", "< 0.9 at 0..1"], "b": ["- cumulated at 1", "> -0.8"], "c": "+ in the long run"}}
    ours = apply(posterior(10_000, 3, 7, 0), signs=signs)[..., 0]
    form = posterior(300_000, 3, 7, 1)
    now, polynomial = haar_impacts(form, 2)[..., :1], np.eye(3) - form.lag_matrices[:, 0]
    then, lasting, now = (form.lag_matrices[:, 0] @ now)[..., 0], np.linalg.solve(polynomial, now)[..., 0], now[..., 0]
    is_met = (now[:, 0] > 0) & (now[:, 0] < 0.9) & (then[:, 0] < 0.9) & ((now + then)[:, 1] < 0) & (now[:, 1] > -0.8)
    assert distance(ours, now[is_met & (lasting[:, 2] > 0) & (np.linalg.det(polynomial) > 0)]) < 0.03


def test_a_long_run_zero_gives_the_shock_of_blanchard_and_quah():
    form = posterior(500, 2, 7, 0)
    form = form.take(np.linalg.det(np.eye(2) - form.lag_matrices[:, 0]) > 0)
    situation = Situation(form, None, ["a", "b"], 0, 0, DATES, None, np.random.default_rng(1))
    signs = Signs(signs={"demand": {"a": "0 in the long run", "b": "+ in the long run"}})
    ours, theirs = (identifier_of(scheme).identify(situation).shocks.impact for scheme in (signs, LongRun()))
    assert_allclose(ours[..., 0], theirs[..., 1], atol=1e-8)


def test_a_bound_that_cannot_be_met_is_named():
    with pytest.raises(BrmacroError, match=r"failed most is .*a > 1000"):
        FIT.identify(Signs(signs={"s": {"a": ["+", "> 1000"]}}, tries=100))


def test_a_zero_that_others_imply_counts_once():
    signs = {"one": {"a": ["0 at 0..1", "0 cumulated at 0..1"], "b": "+"}}
    assert_allclose(
        apply(posterior(200, 3, 7, 0), signs=signs),
        apply(posterior(200, 3, 7, 0), signs={"one": {"a": "0 at 0..1", "b": "+"}}),
    )


@pytest.mark.parametrize(("data_units", "share"), [(False, 0.5), (True, 0.75)])
def test_weights_in_the_datas_units_are_the_length_of_the_impact(data_units, share):
    """With an angle t, b's share is cos² t. Weighted by |cos t|, sin t is uniform, so the median share is 3/4."""
    covariance = np.tile(np.diag([1.0, 1e4, 1.0]), (20_000, 1, 1))
    form = ReducedForm(np.zeros((20_000, 1, 3, 3)), np.zeros((20_000, 3, 0)), covariance)
    impact = apply(form, signs={"one": {"a": "0", "b": "+"}}, data_units=data_units)
    assert np.median(impact[:, 1, 0] ** 2) / 1e4 == pytest.approx(share, abs=0.02)


def test_the_order_of_the_shocks_does_not_matter():
    signs = {"one": {"a": "+", "b": "0"}, "two": {"b": "+", "c": "0 at 1"}}
    one = apply(posterior(30_000, 3, 10, 0), signs=signs)[..., :2]
    other = apply(posterior(30_000, 3, 10, 1), signs=dict(reversed(signs.items())))[..., [1, 0]]
    assert distance(one, other) < 0.03


@pytest.mark.parametrize("overwhelmingly", [False, True])
def test_a_narrative_is_weighed_by_its_chance(overwhelmingly):
    residual = np.array([1.5, -0.5, 0.3])
    event = {"shock": "one", "date": "2000-02", "sign": "+", "dominates": "a", "overwhelmingly": overwhelmingly}
    ours = apply(posterior(8000, 3, 9, 0), residual, signs={"one": {"b": "-"}}, narrative=[event])[..., 0]

    def leads(parts):
        return parts[..., 0] > (np.sum if overwhelmingly else np.max)(parts[..., 1:], axis=-1)

    impact = haar_impacts(posterior(60_000, 3, 9, 1), 2)
    shocks = np.linalg.solve(impact, residual)
    impact = impact[(impact[:, 1, 0] < 0) & (shocks[:, 0] > 0) & leads(np.abs(impact[:, 0] * shocks))]
    chances = leads(np.abs(impact[:, None, 0] * np.random.default_rng(3).standard_normal((1000, 3)))).mean(axis=1)
    assert distance(ours, impact[..., 0], 1 / chances) < 0.035 < distance(ours, impact[..., 0])


@pytest.mark.slow
def test_an_event_over_two_dates_is_the_shocks_part_of_the_two_step_forecast_error():
    residual = np.array([1.5, -0.5, 0.3])  # at both dates
    event = {"shock": "one", "date": "2000-02", "end": "2000-03", "sign": "+", "dominates": "b"}
    ours = apply(posterior(30_000, 3, 9, 0), residual, signs={"one": {"b": "-"}}, narrative=[event])[..., 0]

    def leads(parts):
        return np.abs(parts).argmax(axis=-1) == 0

    form = posterior(180_000, 3, 9, 1)  # the weights leave few draws effective
    impact = haar_impacts(form, 2)
    now, later, shocks = impact[:, 1], (form.lag_matrices[:, 0] @ impact)[:, 1], np.linalg.solve(impact, residual)
    is_met = (now[:, 0] < 0) & (shocks[:, 0] > 0) & leads((now + later) * shocks)
    first, second = np.random.default_rng(3).standard_normal((2, 4000, 3))
    first[:, 0], second[:, 0] = np.abs(first[:, 0]), np.abs(second[:, 0])  # the signs have the same chance in all draws
    is_told = leads(later[is_met, None] * first + now[is_met, None] * second)
    theirs = impact[is_met, :, 0]
    assert distance(ours, theirs, 1 / is_told.mean(axis=1)) < 0.035 < distance(ours, theirs)


def test_known_shocks_are_recovered_and_a_narrative_sharpens_them():
    signs = {"supply": {"a": "+", "b": "-", "c": "0"}, "demand": {"a": "+", "b": "+", "c": "+"}}
    events = [
        {"shock": "supply", "date": date, "sign": "+" if size > 0 else "-"}
        for date, size in SHOCKS[0][1:61].items()
        if abs(size) > 0.15
    ]
    loose, sharp = (FIT.identify(Signs(signs=signs, narrative=told)) for told in ([], events))
    wide, narrow = (s.responses(0).summary.isel(date=0, horizon=0) for s in (loose, sharp))
    assert ((wide["q05"] - 0.05 <= IMPACT.T[:2]) & (wide["q95"] + 0.05 >= IMPACT.T[:2])).all()
    assert_allclose(narrow["estimate"][0], IMPACT[:, 0], atol=0.12)
    assert (narrow["q95"] - narrow["q05"])[0, 0] < 0.5 * (wide["q95"] - wide["q05"])[0, 0]
    assert np.corrcoef(sharp.shock_paths().summary["estimate"][:, 0], SHOCKS[0][1:])[0, 1] > 0.98
    assert (loose.responses(0).draws.sel(shock="supply", response="c") == 0).all()


def test_units_do_not_matter():
    scheme = Signs(signs={"one": {"a": "+", "b": "0 at 2"}})
    one, other = (OLSVAR().fit(DATA[:40] * [k, 1, 1], draws=1000).identify(scheme).variance_shares(3) for k in (1, 100))
    assert_allclose(one.draws, other.draws, atol=1e-8)


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
@pytest.mark.parametrize("kind", KINDS)
def test_every_draw_of_every_kind_meets_the_restrictions(kind):
    event = {"shock": "one", "date": "2007-06", "sign": "-"}
    scheme = Signs(signs={"one": {"a": "+ at 0..1", "b": ["-", "0 at 2"]}}, narrative=[event], scale={"one": {"a": 2}})
    structural = fit_of(kind).identify(scheme, dates=["2003-06", "2008-04"])
    responses = structural.responses(2).draws.sel(shock="one")
    assert (responses.sel(response="a", horizon=[0, 1]) > 0).all()
    assert_allclose(responses.sel(response="a", horizon=0), 2)
    assert (responses.sel(response="b", horizon=0) < 0).all()
    assert_allclose(responses.sel(response="b", horizon=2), 0, atol=1e-9)
    assert (structural.shock_paths().draws.sel(date="2007-06") < 0).all()
    shares = structural.variance_shares(2)
    assert shares.draws["shock"].to_numpy().tolist() == ["one", "unidentified"]
    assert_allclose(shares.summary["estimate"].sum("shock"), 1)

    policy = fit_of(kind).forecast(3, scenario=Scenario(paths={"a": [9.0]}, shocks="one"), identification=scheme)
    gaps = policy.difference().draws.isel(date=0).dropna("draw")
    assert_allclose(policy.draws.isel(date=0).sel(variable="a").dropna("draw"), 9)
    assert (gaps.sel(variable="a") * gaps.sel(variable="b") < 0).mean() > 0.97


@pytest.mark.parametrize(
    ("signs", "narrative", "message"),
    [
        ({"a": ["+ at 0..5", "- at 5..8"]}, [], r"contradictory: \[s: a > 0 \(h = 5\)\], \[s: a < 0 \(h = 5\)\]"),
        ({"c": "+", "a": "+", "b": "-", "a - b": "-"}, [], r"contradictory: \[s: a > 0 .*\[s: b < 0.*\[s: a - b < 0"),
        ({"a": "+", "2 * a": "0"}, [], "contradictory"),
        ({"a": "+", "b": "0 at 0..2"}, [], "has 3 zeros, and there is room for 2"),
        ({"a": "0"}, [], "has no sign"),
        ({"d": "+"}, [], "Unknown variable 'd'"),
        ({"a": ["+", "< 1 in the long run"]}, [], "may be infinite"),
        ({"a": ["+", "< 0,5"]}, [], "is not a restriction"),
        ({"a": "up"}, [], "'up' is not a restriction"),
        ({"a": "+ at 5..2"}, [], "must rise"),
        ({"a": "+"}, [{"sign": "+"}, {"sign": "−"}], r"contradictory: \[s > 0 \(1801-01\)\]"),
        ({"a": "+", "b": "0"}, [{"dominates": "b"}], "cannot move that variable on impact"),
        ({"a": "+"}, [{"sign": "+", "date": "1799-01"}], "not at a date that the model explains"),
        ({"a": "+"}, [{"sign": "+", "shock": "z"}], "Unknown shock 'z'"),
        ({"a": "+"}, [{}], "needs a 'sign'"),
        ({"a": "+"}, [{"sing": "+"}], "Did you mean 'sign'"),
    ],
)
def test_contradictions_are_caught_before_sampling(signs, narrative, message, monkeypatch):
    monkeypatch.setattr("brmacro.bvar.identification.sign_restrictions.scheme.search", None)
    with pytest.raises(BrmacroError, match=message):
        FIT.identify(Signs(signs={"s": signs}, narrative=[{"shock": "s", "date": "1801-01"} | e for e in narrative]))


def test_unlikely_restrictions_stop_and_name_the_hardest():
    # Three orthogonal shocks cannot all raise both of two variables whose residuals move apart.
    impossible = {name: {"a": "+", "b": "+"} for name in ("x", "y", "z")}
    with pytest.raises(BrmacroError, match=r"0 of [\d,]+ rotations .* acceptance rate of 0\)"):
        FIT.identify(Signs(signs=impossible))
    with pytest.raises(BrmacroError, match=r"failed most is \[s: a < 0 \(h = [37]\)\]"):
        FIT.identify(Signs(signs={"s": {"a": ["+ at 0..2", "- at 3", "+ at 4..6", "- at 7", "+ at 8..9"]}}))
    with pytest.warns(Notice, match="Few draws are effective"):
        FIT.identify(Signs(signs={"s": {"a": ["+", "- at 2"], "c": "+ at 0..4"}}, tries=10))
