from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from simulated import simulate

from brmacro.bvar import OLSVAR, DriftingVAR, InterventionVAR, Recursive, Scenario, ShortRun, VolatilityVAR, load_fit
from brmacro.bvar.forecasting.forecast import chance_outlook
from brmacro.data import BrmacroError, Notice
from brmacro.estimation.dynamics.conditional_shocks import truncated_normal
from brmacro.estimation.dynamics.conditions import Condition
from brmacro.estimation.dynamics.reduced_form import ReducedForm
from brmacro.estimation.dynamics.trajectory import Trajectory

DATA, BREAK = simulate(0, 120)
FIT = OLSVAR().fit(DATA, draws=200)
pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


def known_system(seed, draws, steps=4, n=2):
    """Parameters that change at every step, and the path as `mean + effects @ shocks`, by stacking its equations."""
    rng = np.random.default_rng(seed)
    lags, constants, roots = (
        rng.normal(0, 0.4, (steps, 2, n, n)),
        rng.normal(size=(steps, n, 1)),
        rng.normal(size=(steps, n, n + 2)),
    )
    covariances, history = roots @ roots.mT, rng.normal(size=(2, n))
    forms = [
        ReducedForm(*(np.broadcast_to(part, (draws, *part.shape)) for part in one))
        for one in zip(lags, constants, covariances)
    ]
    left, right = np.eye((steps + 2) * n).reshape(steps + 2, n, steps + 2, n), np.zeros((steps + 2, n, steps, n))
    for t in range(steps):
        left[t + 2, :, t + 1], left[t + 2, :, t], right[t + 2, :, t] = (
            -lags[t, 0],
            -lags[t, 1],
            np.linalg.cholesky(covariances[t]),
        )
    solve = np.linalg.inv(left.reshape((steps + 2) * n, -1))[2 * n :]
    outlook = chance_outlook(Trajectory(forms, history, np.ones((steps, 1))), rng)
    return outlook, solve @ np.r_[history.ravel(), constants.ravel()], solve @ right.reshape(-1, steps * n)


def conditions_of(weights, lower, upper):
    return [Condition("", row.reshape(4, 2), low, high) for row, low, high in zip(weights, lower, upper)]


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 4), st.booleans())
def test_each_draw_is_moved_as_dense_conditioning_moves_it(seed, count, only_the_first):
    outlook, mean, effects = known_system(seed, 20)
    rng = np.random.default_rng(seed)
    weights, targets = rng.normal(size=(count, 8)), rng.normal(size=count)
    allowed = np.tile([True, not only_the_first], (4, 1))
    met, needed, _ = outlook.given(conditions_of(weights, targets, targets), rng, allowed)

    drawn = mean + outlook.shocks.reshape(20, -1) @ effects.T
    covariance = effects * allowed.ravel() @ effects.T
    gain = covariance @ weights.T @ np.linalg.inv(weights @ covariance @ weights.T)
    assert_allclose(met.paths.reshape(20, -1), drawn + (targets - drawn @ weights.T) @ gain.T, atol=1e-6)
    assert_allclose(
        needed[0].ravel(), np.linalg.pinv(weights @ effects * allowed.ravel()) @ (targets - weights @ mean), atol=1e-6
    )
    assert_allclose(met.shocks[:, ~allowed], outlook.shocks[:, ~allowed])
    blocks = (effects @ effects.T).reshape(4, 2, 4, 2)[range(4), :, range(4)]
    assert_allclose(outlook.trajectory.error_covariances()[0], blocks, atol=1e-9)


def test_a_fixed_second_step_moves_the_first_and_its_p_value_is_chi_square():
    form = ReducedForm(np.full((40_000, 1, 1, 1), 0.5), np.zeros((40_000, 1, 0)), np.ones((40_000, 1, 1)))
    rng = np.random.default_rng(0)
    outlook = chance_outlook(Trajectory([form], np.zeros((1, 1)), np.zeros((2, 0))), rng)
    met, _, p_value = outlook.given([Condition("", np.array([[0.0], [1.0]]), 1.0, 1.0)], rng)
    assert (met.paths[:, 0].mean(), met.paths[:, 0].var()) == pytest.approx((0.4, 0.8), abs=0.015)
    assert p_value == pytest.approx(stats.chi2(1).sf(1 / 1.25), abs=0.03)


def test_ranges_give_what_rejection_sampling_gives():
    """With an exact value, a narrow range, an open one, and a range on the mean of the two."""
    outlook, mean, effects = known_system(1, 6000)
    rng, pick = np.random.default_rng(0), np.eye(8)
    weights = np.array([pick[1], pick[2], pick[4], (pick[2] + pick[4]) / 2])
    covariance = effects @ effects.T
    gain = covariance[1] / covariance[1, 1]
    pool = mean + rng.standard_normal((2_000_000, 8)) @ effects.T
    pool += np.outer(1.0 - pool[:, 1], gain)
    centres, deviations = (pool @ weights.T).mean(axis=0), (pool @ weights.T).std(axis=0)
    lower, upper = (centres + deviations * np.array(ends) for ends in ([0, 0.5, 0.0, -9], [0, 0.8, inf, 1.0]))
    lower[0] = upper[0] = 1.0
    pool = pool[((pool @ weights[1:].T > lower[1:]) & (pool @ weights[1:].T < upper[1:])).all(axis=1)]
    paths = outlook.given(conditions_of(weights, lower, upper), rng)[0].paths.reshape(6000, -1)
    assert ((paths @ weights.T > lower - 1e-9) & (paths @ weights.T < upper + 1e-9)).all()
    for column in (0, 2, 3, 4, 7):
        assert stats.ks_2samp(paths[:, column], pool[:, column]).pvalue > 0.001


@pytest.mark.parametrize("ends", [(-1, 2), (-inf, inf), (40, inf), (-inf, -9), (5, 5.001)])
def test_truncated_normals_are_scipys_also_far_out(ends):
    draws = truncated_normal(*(np.full(5000, float(end)) for end in ends), np.random.default_rng(0))
    assert stats.kstest(draws, stats.truncnorm(*ends).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "model",
    [
        OLSVAR(),
        InterventionVAR(breaks="unknown", lags=1),
        DriftingVAR(lags=1),
        VolatilityVAR(lags=1, warmup=50, thin=1),
    ],
    ids=lambda model: model.kind,
)
def test_every_draw_of_every_kind_meets_the_conditions_whatever_the_order(model):
    fit = model.fit(DATA[:-1], draws=100)
    paths = {"a": [10.5, nan, 11], "b - c": {"2009Q4": -7.0, "2010Q2": -6.5}, "c": {"2010-03": [2.5, inf]}}
    for shocks in (None, ["a", "b"]):
        result = fit.forecast(3, scenario=Scenario(paths=paths, shocks=shocks))
        draws = result.draws
        assert draws.sizes["date"] == 7 and result.unmet_share == 0
        assert_allclose(draws.sel(variable="a")[:, [0, 2]], [[10.5, 11]] * 100)
        means = result.means("quarterly").draws.sel(date=["2009Q4", "2010Q2"])
        assert_allclose(means.sel(variable="b") - means.sel(variable="c"), [[-7, -6.5]] * 100)
        assert (draws.sel(variable="c", date="2010-03") >= 2.5).all()
        assert result.baseline.draws.equals(fit.forecast(7).draws)
        assert_allclose(result.difference().draws, draws - result.baseline.draws)
    assert not result.needed_shocks.draws.sel(shock="c").any()

    schemes = Recursive(), Recursive(order=["c", "b", "a"]), ShortRun(depends={"a": [], "b": ["a - c"], "c": ["a"]})
    first, *others = (fit.forecast(scenario=Scenario(paths=paths), identification=scheme) for scheme in schemes)
    assert all(other.draws.equals(first.draws) for other in others)
    assert not np.allclose(others[0].needed_shocks.draws, first.needed_shocks.draws)


def test_a_policy_experiment_adds_the_responses_to_its_shocks():
    result = FIT.forecast(4, scenario=Scenario(paths={"c": [nan, 3.0, 3.0]}, shocks="b"))
    responses = FIT.identify().responses(3).point.sel(shock="b").isel(date=0).to_numpy()
    shocks = result.needed_shocks.point.sel(shock="b").to_numpy()
    assert_allclose(result.difference().point.T, [np.convolve(shocks, row)[:4] for row in responses], atol=1e-10)


def test_plausibility_follows_the_size_of_the_shocks():
    centre, deviation = FIT.forecast(1).point[0, 0].item(), FIT.residuals()["a"].std()
    results = [FIT.forecast(1, scenario=Scenario(paths={"a": [centre + size * deviation]})) for size in (0.5, 2.4)]
    with pytest.warns(Notice, match="needs shocks of up to"):
        results.append(FIT.forecast(1, scenario=Scenario(paths={"a": [centre + 5 * deviation]})))
    assert [result.plausibility for result in results] == ["modest", "unusual", "implausible"]
    assert [result.largest_shock for result in results] == pytest.approx([0.5, 2.4, 5], rel=0.08)


def test_a_ragged_edge_is_a_scenario_by_itself_and_is_saved(tmp_path):
    ragged = DATA.copy()
    ragged.iloc[-2:, 1:], ragged.iloc[-1, 2] = nan, 2.5
    fit, cut = (OLSVAR().fit(data, draws=100) for data in (ragged, DATA[:-2]))
    known = {"a": DATA["a"][-2:].tolist(), "c": [nan, 2.5]}
    assert_allclose(fit.forecast(4).draws, cut.forecast(4, scenario=Scenario(paths=known)).draws)
    assert OLSVAR().fit(ragged, end="2009-10", draws=100).forecast(4).draws.equals(cut.forecast(4).draws)
    fit.save(tmp_path / "fit.nc")
    assert load_fit(tmp_path / "fit.nc").forecast(4).draws.equals(fit.forecast(4).draws)

    for shocks in (None, "a"):
        later = fit.forecast(scenario=Scenario(paths={"b": {"2010-03": -5}}, shocks=shocks))
        assert_allclose(later.draws.sel(variable="a")[:, :2], [known["a"]] * 100)
        assert_allclose(later.draws.sel(variable="b", date="2010-03"), -5)
    with pytest.warns(Notice, match="replaces the values of 'a' in 2009-11, which are already known"):
        overridden = fit.forecast(scenario=Scenario(paths={"a": [9.5]}))
    assert_allclose(overridden.draws.sel(variable="a")[:, :2], [[9.5, known["a"][1]]] * 100)


def test_exogenous_series_reach_scenarios_and_redundant_conditions_do_no_harm():
    fit = OLSVAR(exogenous="c").fit(DATA, draws=20)
    scenario = Scenario(paths={"a": {"2010-01": 9, "2010-02": 10, "2010-03": 11, "2010Q1": 10}})
    with pytest.raises(BrmacroError, match="'c': 2010-01"):
        fit.forecast(3, scenario=scenario)
    low, high = (pd.DataFrame({"c": value}, ["2010-01", "2010-02", "2010-03"]) for value in (0.0, 5.0))
    one, other = (fit.forecast(3, scenario=scenario, exogenous=future).point for future in (low, high))
    assert_allclose(one[:, 0], other[:, 0])
    assert (abs(one - other)[:, 1] > 0.01).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"paths": {"a": [10]}, "shocks": "c"}, "unreachable: shocks to 'c' cannot move 'a' in 2010-01"),
        (
            {"paths": {"b": [1], "c": [1]}, "shocks": "b"},
            "unreachable: shocks to 'b' cannot set 'c' in 2010-01 and meet",
        ),
        ({"paths": {"a": [1], "b": [1], "a - b": [1]}}, "contradicts itself: the conditions on 'a' in 2010-01, 'b' in"),
        ({"paths": {"a": [[0, 1]], "b": [[0, 1]], "a + b": [[3, 4]]}}, "contradicts itself: the range of 'a \\+ b'"),
        ({"paths": {"a": [[2, 1]]}}, "is empty"),
        ({"paths": {"a": [nan]}}, "0 conditions"),
        ({"paths": {"a": ["1"]}}, "not a value of a path"),
        ({"paths": {"a": 1}}, "A path is a list"),
        ({"paths": {"a": {"2009-12": 1}}}, "after the sample's end"),
        ({"paths": {"a": [1] * 1000}}, "at most 240 periods"),
        ({"paths": {"aa": [1]}}, "Did you mean 'a'"),
        ({"paths": {"a": [1]}, "shocks": "money"}, "Unknown shock 'money'"),
    ],
)
def test_what_cannot_be_met_is_refused_by_name(settings, message):
    with pytest.raises(BrmacroError, match=message):
        FIT.forecast(scenario=Scenario(**settings))
