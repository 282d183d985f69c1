import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats
from simulated import simulate

from brmacro.bvar import OLSVAR, Recursive, ShortRun
from brmacro.bvar.core.sample import Sample
from brmacro.bvar.identification.scheme import Situation, identifier_of
from brmacro.data import BrmacroError, Notice
from brmacro.estimation.dynamics.reduced_form import ReducedForm

FOUR = {"c": [], "j": ["c", "p"], "u": ["c - p"], "p": ["c", "j", "u"]}
FIVE = {"c": [], "j": ["c", "p"], "u": ["c - p", "s"], "s": ["j", "c - p"], "p": ["c", "j", "u", "s"]}

# Moreira, Fiorencio and Lima (1998): A, the shocks' variances, and the impact shares of p and of u.
R = [[1, 0, 0, 0], [-0.042, 1, 0, -1.358], [0.093, 0, 1, -0.093], [-0.239, 0.484, 0.426, 1]]
C = [[1, 0, 0, 0], [0.036, 1, 0, -1.248], [0.046, 0, 1, -0.046], [-0.193, 0.522, 0.573, 1]]
RS = [
    [1, 0, 0, 0, 0],
    [-0.026, 1, 0, 0, -2.137],
    [0.1, 0, 1, -0.111, -0.1],
    [0.012, -0.85, 0, 1, -0.012],
    [-0.249, 0.493, 0.65, 0.439, 1],
]
RS_VARIANCES = [1, 0.321, 0.051, 0.017, 0.159]
RS_SECOND = [
    [1, 0, 0, 0, 0],
    [0.077, 1, 0, 0, -3.195],
    [0.141, 0, 1, -0.307, -0.141],
    [0.024, -0.897, 0, 1, -0.024],
    [-0.292, 0.465, 1.519, 1.026, 1],
]
PUBLISHED = [
    (FOUR, R, [1, 0.251, 0.054, 0.113], [0.269, 0.237, 0.039, 0.455], [0.107, 0.003, 0.884, 0.006], 0.001),
    (FOUR, C, [1, 0.458, 0.053, 0.123], [0.177, 0.388, 0.053, 0.382], [0.028, 0.002, 0.969, 0.002], 0.002),
    (FIVE, RS, RS_VARIANCES, [0.158, 0.503, 0.04, 0.008, 0.291], [0.099, 0, 0.874, 0.004, 0.023], 0.01),
]


def covariance_of(matrix, variances):
    impact = np.linalg.inv(matrix) * np.sqrt(variances)
    return impact @ impact.T


def form_of(covariances):
    count, n, _ = covariances.shape
    return ReducedForm(np.zeros((count, 1, n, n)), np.zeros((count, n, 0)), covariances)


def identify(depends, centre, draws=None, **options):
    scheme = identifier_of(ShortRun(depends=depends, **options))
    scheme.check(Sample(pd.DataFrame(columns=list(depends)), None, None), [])
    draws = np.tile(centre, (20, 1, 1)) if draws is None else draws
    return scheme.identify(Situation(form_of(draws), form_of(centre[None]), list(depends), 0, 100, None, None, None))


def solve(*arguments, **options):
    return identify(*arguments, **options).shocks


@pytest.mark.parametrize(("depends", "matrix", "variances", "of_p", "of_u", "within"), PUBLISHED, ids=["R", "C", "RS"])
def test_the_published_matrices_and_shares_are_recovered(depends, matrix, variances, of_p, of_u, within):
    shocks = solve(depends, covariance_of(matrix, variances))
    assert_allclose(shocks.solutions[0].matrix, matrix, atol=1e-8)
    assert_allclose(shocks.solutions[0].variances, variances, atol=1e-8)
    assert len(shocks.solutions) == len(depends) - 3
    squares = shocks.impact[0] ** 2
    assert_allclose((squares / squares.sum(axis=1, keepdims=True))[[-1, 2]], [of_p, of_u], atol=within, rtol=0)


def test_the_second_solution_is_found_and_can_be_chosen():
    covariance = covariance_of(RS, RS_VARIANCES)
    shocks = solve(FIVE, covariance, solution=2)
    second = shocks.solutions[1]
    assert second.matrix.loc["j", "p"] == pytest.approx(five_variable_roots(covariance).min(), abs=1e-8)
    # RS_SECOND comes from variances that are known to three decimals, which leaves this much room.
    nudged = [solve(FIVE, covariance_of(RS, RS_VARIANCES + nudge)).solutions[1] for nudge in np.eye(5) * 0.0005]
    room = 0.0005 + sum((other.matrix - second.matrix).abs() for other in nudged)
    assert ((second.matrix - np.array(RS_SECOND)).abs() <= room).all(axis=None)
    assert_allclose(covariance_of(second.matrix, second.variances.to_numpy()), covariance, atol=1e-10)
    assert_allclose(shocks.impact[0], np.linalg.inv(second.matrix) * np.sqrt(second.variances.to_numpy()), atol=1e-7)


def five_variable_roots(covariance):
    """The coefficient of p in j's equation. By elimination it solves a quadratic, whose roots are the branches."""
    c, j, u, s, p = np.eye(5)

    def orthogonal(first, second, to):
        return first * (second @ covariance @ to) - second * (first @ covariance @ to)

    def mismatch(beta):
        e_j = orthogonal(j + beta * p, c, c)
        e_s = orthogonal(orthogonal(s, c - p, c), orthogonal(j, c - p, c), e_j)
        e_u = orthogonal(orthogonal(u, c - p, c), orthogonal(s, c - p, c), e_j)
        return e_s @ covariance @ e_u

    a, b, constant = np.polyfit([-1, 0, 1], [mismatch(beta) for beta in (-1, 0, 1)], 2)
    discriminant = b**2 - 4 * a * constant
    return (-b + np.array([1, -1]) * np.sqrt(discriminant)) / (2 * a) if discriminant > 0 else np.full(2, np.nan)


def test_draws_stay_on_their_branch_and_those_with_no_solution_are_counted():
    centre = covariance_of(RS, RS_VARIANCES)
    draws = stats.wishart(300, centre / 300).rvs(400, random_state=0)
    roots, central = np.array([five_variable_roots(draw) for draw in draws]), five_variable_roots(centre)
    assert 0.1 < np.isnan(roots[:, 0]).mean() < 0.6
    for number in (1, 2):
        shocks = solve(FIVE, centre, draws, solution=number)
        branch = np.abs(central - shocks.solutions[number - 1].matrix.loc["j", "p"]).argmin()
        solved = ~np.isnan(shocks.impact[:, 0, 0])
        assert (solved == ~np.isnan(roots[:, 0])).all()
        rows = np.linalg.inv(shocks.impact[solved])[:, 1]
        assert np.isclose(rows[:, 4] / rows[:, 1], roots[solved, branch], rtol=1e-4).all()


@pytest.mark.filterwarnings("ignore:The likelihood-ratio")
@pytest.mark.parametrize("name", ["svar", "monthly_svar"])
def test_over_identified_models_equal_rs_vars(shared, name):
    def read(part, **options):
        return pd.read_csv(shared / "reference" / "var" / f"{name}_{part}.csv", **options)

    data, test = read("data", index_col=0), read("lr_test").iloc[0]
    matrices = {
        key: part.pivot(index="row", columns="col", values="value") for key, part in read("matrices").groupby("matrix")
    }
    depends = {row: [col for col in data if col != row and matrices["free"].loc[row, col]] for row in data}
    fit = OLSVAR(lags=test["lags"]).fit(data, draws=100)
    structural = fit.identify(ShortRun(depends=depends))

    (shocks,) = structural.shocks.values()
    (solution,) = shocks.solutions
    assert fit.n_obs == test["n_obs"]
    assert_allclose(list(vars(shocks.test).values()), test[["lr", "df", "p_value"]].astype(float), atol=1e-6, rtol=0)
    free_diagonal = solution.matrix.div(np.sqrt(solution.variances), axis=0)
    assert_allclose(free_diagonal, matrices["A"].loc[data.columns, data.columns], atol=1e-6, rtol=0)
    expected = read("irf_fevd", index_col=["shock", "response", "horizon"])
    responses = structural.responses(expected.index.levels[2].max())
    for column, result in (("irf", responses), ("fevd", responses.variance_shares())):
        ours = result.to_frame().set_index(expected.index.names)["estimate"]
        assert_allclose(ours[expected.index], expected[column], atol=1e-6, rtol=0)


def test_a_simultaneous_over_identified_pattern_has_the_maximum_that_scipy_finds():
    covariance = stats.wishart(60, covariance_of(R, [1, 0.251, 0.054, 0.113]) / 60).rvs(random_state=1)
    shocks = solve(FOUR | {"j": ["p"]}, covariance)

    def ratio(theta):
        matrix = np.array([[1, 0, 0, 0], [0, 1, 0, theta[0]], [theta[1], 0, 1, -theta[1]], [*theta[2:], 1]])
        shock_covariance = matrix @ covariance @ matrix.T
        return 100 * (np.log(np.diag(shock_covariance)).sum() - np.linalg.slogdet(shock_covariance)[1])

    best = optimize.minimize(ratio, [-1.358, 0.093, -0.239, 0.484, 0.426])
    assert shocks.test.statistic == pytest.approx(best.fun, abs=1e-7)
    assert shocks.test.p_value == pytest.approx(stats.chi2(1).sf(best.fun))
    assert_allclose(shocks.solutions[0].matrix.loc["p"][:3], best.x[2:], atol=1e-4)


@settings(max_examples=15)
@given(st.permutations("abcd"), st.integers(0, 1000))
def test_a_triangular_pattern_is_the_cholesky_factor_in_any_order_and_units(order, seed):
    units = 10.0 ** np.random.default_rng(seed).integers(-6, 7, 4)
    draws = stats.wishart(8, np.eye(4)).rvs(20, random_state=seed) * np.outer(units, units)
    shocks = solve({name: order[: order.index(name)] for name in "abcd"}, draws[0], draws)
    expected = (
        identifier_of(Recursive(order=order))
        .identify(Situation(form_of(draws), None, list("abcd"), 0, 100, None, None, None))
        .shocks.impact
    )
    assert_allclose(shocks.impact / units[:, None], expected / units[:, None], atol=1e-7)
    assert_allclose(expected @ expected.mT, draws, rtol=1e-9)
    assert np.count_nonzero(expected[0, "abcd".index(order[0])]) == 1


def test_a_fully_fixed_pattern_gives_a_result_and_its_test():
    data, _ = simulate(0)
    fit = OLSVAR(lags=1).fit(data, draws=20)
    with pytest.warns(Notice, match="rejects the over-identifying"):
        (shocks,) = fit.identify(ShortRun(depends={"a": [], "b": [], "c": []})).shocks.values()
    assert shocks.test.degrees_of_freedom == 3
    assert shocks.test.statistic == pytest.approx(-199 * np.linalg.slogdet(fit.residuals().corr())[1])


def test_weak_identification_is_named():
    """Supply and demand, told apart by a shifter that moves almost nothing."""
    depends = {"z": [], "q": ["p"], "p": ["q", "z"]}
    for strength, expected in ((0.02, ("q", "p")), (1.0, ())):
        centre = covariance_of([[1, 0, 0], [0, 1, 0.5], [-strength, -0.5, 1]], [1, 1, 1])
        draws = stats.wishart(150, centre / 150).rvs(300, random_state=0)
        assert identify(depends, centre, draws).doubts.weak_shocks == expected


@pytest.mark.parametrize(
    ("depends", "message"),
    [
        ({"a": ["b", "c"], "b": ["a"], "c": ["a"]}, "4 free coefficients.*at most 3 .the order condition"),
        ({"a": ["b"], "b": ["a"], "c": ["a"]}, "equations of 'a', 'b' can be mixed.*rank condition"),
        ({"a": ["b"], "b": ["a"], "c": []}, "equations of 'a', 'b' can be mixed"),
        ({"a": [], "b": ["a"]}, "no entry for 'c'"),
        ({"a": [], "b": ["aa"], "c": []}, "Did you mean 'a'"),
        ({"a": [], "b": ["a - b"], "c": []}, "holds 'b' itself"),
        ({"a": [], "b": ["a", "2 * a"], "c": []}, "combination of the terms before it"),
        ({"a": [], "b": ["a * c"], "c": []}, "not linear"),
    ],
)
def test_a_pattern_that_cannot_identify_is_explained(depends, message):
    with pytest.raises(BrmacroError, match=message):
        OLSVAR().fit(simulate(0, 40)[0], draws=20).identify(ShortRun(depends=depends))
