import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from small_dsge import ORNATE, TEXTBOOK, dense_covariance, differences_and_gradient, model_of

from brmacro.data import BrmacroError
from brmacro.dsge import read_model
from brmacro.dsge.forecasting.future import Future
from brmacro.dsge.inference.observed import Observed
from brmacro.dsge.inference.smoothing import Smoothed
from brmacro.dsge.model import file_of
from brmacro.dsge.priors import PriorTable
from brmacro.dsge.solving.system import solve


def paths(model, horizon):
    return model.solve().responses(horizon).draws[0, 0]


def test_the_textbook_model_has_its_closed_form():
    model, expected = model_of(TEXTBOOK), {}
    for shock, rho, size, pushes in (("e_v", 0.6, 0.5, [-1, 0]), ("e_u", 0.8, 0.2, [0, 1])):
        impact = size * np.linalg.solve([[1.5 * (1 - rho), 1.5 - rho], [-0.2, 1 - 0.99 * rho]], pushes)
        assert_allclose(paths(model, 8).sel(shock=shock, response=["x", "pi"]), np.outer(impact, rho ** np.arange(9)))
        expected[shock] = impact**2 / (1 - rho**2)
    parts, solution = pd.DataFrame(expected), model.solve()
    assert_allclose(solution.moments()["sd"][:2] ** 2, parts.sum(axis=1))
    assert_allclose(solution.moments()["autocorrelation"][:2], parts @ [0.6, 0.8] / parts.sum(axis=1))
    assert_allclose(solution.unconditional_shares()[:2], parts.div(parts.sum(axis=1), axis=0))
    assert_allclose(solution.variance_shares(200).draws[0, 0, :, :2, -1].T, solution.unconditional_shares()[:2])
    assert_allclose(solution.simulate(30_000).std(), solution.moments()["sd"], rtol=0.04)
    both = solution.experiments({"both": {"e_v": 1.0, "e_u": -0.2}}, 8).draws[0, 0, 0]
    assert_allclose(both, 2 * paths(model, 8)[0] - paths(model, 8)[1], atol=1e-14)


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        (TEXTBOOK, {"phi": 0.99}, "many stable solutions.*3 stable roots for 2 lagged"),
        (TEXTBOOK, {"rho_u": 1.01}, "no stable solution.*1.01"),
        ("var k c; varexo e; model; k = 2*k(-1) + e; c = 2*c(+1); end; shocks; var e = 1; end;", {}, "rank condition"),
        ("var a b; varexo e; model; a + b = e; 2*a + 2*b = 2*e; end; shocks; var e = 1; end;", {}, "do not determine"),
    ],
)
def test_no_solution_and_many_are_told_apart(text, values, message):
    assert not model_of(text, **values).is_determinate
    with pytest.raises(BrmacroError, match=message):
        model_of(text, **values).solve()


@pytest.mark.parametrize(("variant", "published"), [("printed", 935), ("corrected", 1883), ("strict", 1739)])
def test_the_solver_agrees_with_qz_over_the_prior(variant, published):
    model = read_model("santos-leon", variant=variant, define={"positive": False})
    inputs, system, verdicts = file_of(model).inputs(), file_of(model).reading.system, []
    places = model.parameters.index.get_indexer(model.estimated)
    for inputs[places] in PriorTable(list(file_of(model).reading.priors.values())).draw(300, np.random.default_rng(0)):
        verdicts.append((solved := solve(system, inputs)).is_unique)
        if inputs[places].min() > 0 or verdicts[-1]:  # a negative elasticity may have no real coefficients
            roots = file_of(model).roots(inputs)
            assert verdicts[-1] == (roots.stable == roots.needed)
        if solved.is_unique:
            ours = np.abs(np.linalg.eigvals(solved.rule[system.states, : len(system.states)])).max()
            assert ours == pytest.approx(abs(roots.values[roots.needed - 1]), abs=1e-7)
    assert np.mean(verdicts) == pytest.approx(published / 2000, abs=0.08)


def test_long_leads_and_past_expectations_meet_their_equations():
    solution = model_of(ORNATE).solve()
    y, pi, p, a, _ = np.pad(
        solution.experiments({"u": {"u": 1.0}, "e": {"e": 1.0}}, 30).draws[0, 0], [(0, 0), (0, 0), (3, 0)]
    ).swapaxes(0, 1)
    t, u = np.arange(3, 30), np.outer([1, 0], np.arange(34) == 3)
    slope = 0.3**0.5 * np.exp(-0.4) / 1.4**0.7
    assert_allclose(
        y[:, t],
        0.4 * y[:, t + 2] + 0.2 * y[:, t - 3] + a[:, t] - slope * (pi[:, t] - pi[:, t + 1] * (t >= 5)),
        atol=1e-12,
    )
    assert_allclose(pi[:, t], 0.5 * pi[:, t + 1] + 0.3 * y[:, t] + u[:, t] + 0.3 * u[:, t - 2], atol=1e-12)
    assert_allclose(p, pi.cumsum(axis=1), atol=1e-12)
    assert_allclose(solution.moments()["mean"], [0, 1, np.nan, 0, np.log(1.5)], atol=1e-8)


def gappy(model, length):
    data = model.solve().simulate(length, seed=1)[model.observables]
    data.iloc[[0, 5, 6, -1], 0], data.iloc[6, 1] = np.nan, np.nan
    return data


@pytest.mark.parametrize("text", [TEXTBOOK, ORNATE], ids=["textbook", "ornate"])
def test_the_likelihood_is_the_dense_normal(text):
    model = model_of(text)
    values = gappy(model, 12).to_numpy().ravel()
    is_seen, means = ~np.isnan(values), np.tile(model.solve().moments()["mean"][model.observables], 12)
    dense = stats.multivariate_normal(means[is_seen], dense_covariance(model, 12)[np.ix_(is_seen, is_seen)])
    assert model.log_likelihood(gappy(model, 12)) == pytest.approx(dense.logpdf(values[is_seen]), abs=1e-7)


@pytest.mark.parametrize("name", ["textbook", "ornate", "ornate at zero", "santos-leon"])
def test_the_gradient_equals_finite_differences(name):
    texts = {"textbook": (TEXTBOOK, {}), "ornate": (ORNATE, {}), "ornate at zero": (ORNATE, {"mu": 0})}
    model = model_of(texts[name][0], **texts[name][1]) if name in texts else read_model(name, variant="strict")
    expected, gradient = differences_and_gradient(model, gappy(model, 30))
    assert_allclose(gradient, expected, rtol=1e-5, atol=1e-3)


def test_the_smoother_is_dense_conditioning():
    model = model_of(TEXTBOOK, me_x=0.3, me_pi=0.2)
    observed = Observed.of(file_of(model).reading, gappy(model, 10))
    values, whole = observed.table.to_numpy().ravel(), dense_covariance(model, 10)
    is_seen, own = ~np.isnan(values), whole - np.diag(np.tile([0.09, 0.04], 10))
    weights = own[:, is_seen] @ np.linalg.inv(whole[np.ix_(is_seen, is_seen)])
    means, variances = weights @ values[is_seen], np.diag(own - weights @ own[is_seen])
    assert_allclose(
        Smoothed.of(observed, file_of(model).inputs()[None], None).variables().draws[0, :, :2].to_numpy().ravel(),
        means,
    )
    drawn = Smoothed.of(
        observed,
        np.tile(file_of(model).inputs(), (1500, 1)),
        np.random.default_rng(0),
    )
    draws = drawn.variables().draws[..., :2].to_numpy().reshape(1500, -1)
    assert np.abs((draws.mean(axis=0) - means) / np.sqrt(variances / 1500)).max() < 4
    assert_allclose(draws.var(axis=0), variances, rtol=0.15)
    assert_allclose(drawn.history().draws.sum("source", skipna=False)[3], observed.table)
    far = Future.of(drawn, None, 60, np.random.default_rng(1)).forecast().draws[:, -1]
    assert_allclose(far.var("draw"), np.diag(whole)[:2], rtol=0.15)


@pytest.mark.parametrize(
    ("text", "observables", "message"),
    [
        (TEXTBOOK, ["x", "pi", "i"], "3 observables .* shocks .2. and measurement errors .0."),
        (TEXTBOOK.replace("v = rho_v*v(-1) + e_v", "v = 2*u"), ["u", "v"], "follow exactly from the others"),
    ],
)
def test_data_that_have_no_density(text, observables, message):
    model = model_of(text)
    with pytest.raises(BrmacroError, match=message):
        model.log_likelihood(model.solve().simulate(10), observables=observables)


@pytest.mark.parametrize("values", [{}, {"phi": 0.3, "delta": 0.8, "n": 0, "b1": -0.9, "c2": -0.2, "tau1": 0.9}])
def test_endo_has_the_papers_multipliers(values):
    model = read_model("endo", values=values)
    v = model.parameters
    a1, S = (1 - v.alpha) * (1 - v.phi) / v.alpha, 1 - v.b4 * v.tau1
    H = v.b2 * (1 - v.delta) + v.n * v.b4 * (1 - v.tau1) + v.b3
    rows = [
        [v.b1 + v.c2 * H, -v.b1 * v.c1 - v.c2 * S, S - v.c1 * H],
        [a1 * v.c2, v.c2, -1 - a1 * v.c1],
        [a1 * v.b1, v.b1, a1 * S + H],
    ]
    expected = np.array(rows) / (a1 * (v.b1 * v.c1 + v.c2 * S) + v.b1 + v.c2 * H)
    assert_allclose(paths(model, 0).sel(shock=["u1", "u2", "e3"], response=["y", "p", "r"], horizon=0), expected)


def test_endo_against_the_references(shared):
    folder = shared / "reference" / "sfc"
    for name in ("multipliers", "paths"):
        for (regime, shock), rows in pd.read_csv(folder / f"computed_indexation_{name}.csv").groupby(
            ["regime", "shock"]
        ):
            model, columns = read_model("endo", variant=regime), [column for column in "ypremgz" if column in rows]
            assert_allclose(paths(model, len(rows) - 1).sel(shock=shock, response=columns).T, rows[columns], atol=1e-8)
            if "forward_root" in rows:
                assert model.roots()["modulus"].max() == pytest.approx(rows["forward_root"].item(), abs=1e-8)


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
def test_santos_leon_against_dynare(shared):
    folder = shared / "reference" / "dsge"
    values, data = pd.read_csv(folder / "parameters.csv", index_col=0), pd.read_csv(folder / "simulated.csv")

    def model_at(name, variant):
        return read_model("santos-leon", variant=variant, values=values[name].to_dict())

    for variant, cases in json.loads((folder / "log_density.json").read_text()).items():
        for name, case in cases.items():
            model = model_at(name, variant)
            assert model.is_determinate == case["determinate"]
            expected = case["log_likelihood"] or -np.inf, case["log_prior"]
            assert (model.log_likelihood(data), model.log_prior()) == pytest.approx(expected, abs=1e-6)
    theirs = read_model(
        folder / "santos_leon.mod", define={"FIX_WAGE": 1, "FIX_HABIT": 1}, values=values["sim_truth"].to_dict()
    )
    assert theirs.log_likelihood(data) == pytest.approx(model_at("sim_truth", "corrected").log_likelihood(data))
    for name, variant in (("sim_truth", "printed"), ("table8_mode", "corrected")):
        for shock, rows in pd.read_csv(folder / f"irf_{name}_{variant}.csv").groupby("shock"):
            assert_allclose(paths(model_at(name, variant), 19).sel(shock=shock).T, rows.iloc[:, 2:], atol=1e-7)
    solution = model_at("table8_mode", "corrected").solve()
    shares = pd.read_csv(folder / "variance_decomposition_table8_mode_corrected.csv", index_col=0)
    assert_allclose(100 * solution.unconditional_shares(), shares.drop(columns="std"), atol=1e-6)
    assert_allclose(solution.moments()["sd"], shares["std"], atol=1e-7)
    smoothed = (
        Smoothed.of(
            Observed.of(file_of(theirs).reading, data),
            file_of(theirs).inputs()[None],
            None,
        )
        .variables()
        .draws[0]
    )
    expected = pd.read_csv(folder / "smoothed_sim_truth_corrected.csv")[["tau_m", "tau_x"]]
    assert_allclose(smoothed.sel(variable=list(expected)), expected, atol=1e-7)
