import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import helmert
from simulated import simulate

from brmacro.bvar import InterventionVAR, PaperMethod, compare, load_fit, price_level_test
from brmacro.bvar.fit import posterior_of
from brmacro.data import BrmacroError, derive_series, load_series

DATA, BREAK = simulate(0, 70, jump=1.0)
DATA = DATA.set_axis(["c", "u", "p"], axis=1)
SHAPE = {"lags": 3, "seasonal": True, "levels": ["c - p", "u"]}
TUNED = pd.period_range("2003-12", "2005-10", freq="M")


def regressors():
    """By the paper's equation 3, with each column's group in a nominal equation and in unemployment's."""
    changes, real, rest = DATA.diff(), "unemployment, seasonals", "constant, levels"
    seasons = pd.DataFrame(helmert(12).T[DATA.index.month - 1], DATA.index)
    columns = [(pd.Series(1.0, DATA.index), rest, "constant, seasonals", 1)]
    columns += [(values, real, "constant, seasonals", 1) for _, values in seasons.items()]
    columns += [((DATA.c - DATA.p).shift(), rest, "other levels", 1), (DATA.u.shift(), real, "other levels", 1)]
    for lag in (1, 2):
        columns += [(changes[name].shift(lag), f"Δ{name}", "nominal changes", 1 / lag) for name in "cp"]
        columns += [(changes.u.shift(lag), real, "Δspread, Δunemployment", 1 / lag)]
    values, nominal, unemployment, shares = zip(*columns)
    return pd.concat(values, axis=1)[3:], list(nominal), list(unemployment), np.array(shares)


def dense(name, table):
    """One-step errors and final residuals from the joint normal of the observations, with no filter."""
    x, nominal, unemployment, shares = regressors()
    variances = table.set_index("group").loc[unemployment if name == "u" else nominal]
    H = variances["prior_variance"].to_numpy() * (1 if name == "u" else shares)
    y, z = DATA[name].diff()[3:].to_numpy(), x.to_numpy() * (x.index >= BREAK)[:, None]
    scale = (
        x.to_numpy() * H @ x.T.to_numpy() + z * variances["jump_variance"].to_numpy() * shares @ z.T + np.eye(len(y))
    )
    root = np.linalg.cholesky(scale)
    errors = np.linalg.solve(root / np.diag(root), y)
    return pd.Series(errors, x.index), pd.Series(np.linalg.solve(scale, y), x.index), np.diag(root) ** 2


@pytest.fixture(scope="module")
def fit():
    return InterventionVAR(breaks=BREAK, paper=PaperMethod(starts=3), **SHAPE).fit(DATA, draws=2000)


pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


def test_errors_and_covariance_follow_from_the_hyperparameters(fit):
    errors, residuals = {}, {}
    for name, table in fit.tuned_variances.groupby("equation"):
        errors[name], residuals[name], _ = dense(name, table)
    assert_allclose(fit.one_step_errors, pd.DataFrame(errors)[fit.variables], atol=1e-5)
    assert_allclose(fit.residuals(), pd.DataFrame(residuals)[fit.variables], atol=1e-5)
    after = fit.residuals().loc[BREAK:]
    impact = fit.identify().shocks["2005-10"].point_impact[0]
    assert_allclose(impact @ impact.T, after.T @ after / len(after))
    assert_allclose(
        fit.posterior["lag_matrices"].mean("draw"), posterior_of(fit).estimates.point["lag_matrices"][0], atol=0.04
    )
    assert set(fit.tuned_variances.query("equation == 'u'")["prior_variance"]) == {100}
    assert fit.log_evidence is None


@pytest.mark.slow
@pytest.mark.parametrize("tuning", ["errors", "likelihood"])
def test_the_search_ends_at_an_optimum_that_random_settings_do_not_beat(tuning):
    fit = InterventionVAR(breaks=BREAK, paper={"tuning": tuning}, **SHAPE).fit(DATA, draws=20)
    best, rng = fit.tuned_variances.query("equation == 'p'"), np.random.default_rng(0)
    keys = ["prior_variance", "jump_variance"]

    def loss(values):
        errors, _, variances = dense("p", best.assign(**dict(zip(keys, values.T))))
        if tuning == "errors":
            return np.log((errors[TUNED] ** 2).sum())
        squares, earlier = errors**2 / variances, len(errors) - len(TUNED)
        parts = [count / 2 * np.log(squares[:count].sum()) for count in (len(errors), earlier)]
        return (parts[0] - parts[1] + np.log(variances[earlier:]).sum() / 2) / len(TUNED)

    found = best[keys].to_numpy()
    nearby = [np.minimum(found * np.exp(rng.normal(0, 0.3, found.shape)), np.exp(10)) for _ in range(50)]
    far = [np.exp(rng.uniform(-8, 8, found.shape)) for _ in range(200)]
    assert loss(found) < min(map(loss, nearby + far)) + 0.003


def test_the_test_of_the_price_level_is_statsmodels_manova(fit):
    from statsmodels.multivariate.manova import MANOVA

    x, nominal, _, _ = regressors()
    x = x.loc[:, [group != "unemployment, seasonals" for group in nominal]]
    for start, row in price_level_test(fit).iterrows():
        both = np.c_[x, DATA.p.shift()[3:] * (x.index >= start)]
        table = MANOVA(DATA[["c", "p"]].diff()[3:].to_numpy(), both).mv_test([("δ", np.eye(both.shape[1])[-1:])])
        assert_allclose(row, table["δ"]["stat"].iloc[0][["F Value", "Num DF", "Den DF", "Pr > F"]].astype(float))
    with pytest.raises(BrmacroError, match="leave out the price level"):
        price_level_test(InterventionVAR(paper={"tuning": "none"}).fit(DATA, draws=20))


def test_it_reloads_and_roles_may_have_other_names(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    assert loaded.tuned_variances.to_dict() == fit.tuned_variances.to_dict()
    paper = {"starts": 3, "roles": {"unemployment": "jobless"}}
    renamed = InterventionVAR(breaks=BREAK, paper=paper, **SHAPE | {"levels": ["c - p", "jobless"]})
    assert_allclose(renamed.fit(DATA.rename(columns={"u": "jobless"}), draws=20).one_step_errors, fit.one_step_errors)


def test_on_the_real_plan_tuning_explains_most_of_the_gain_from_the_break(shared):
    """The figures are those of an independent implementation, which treated unemployment otherwise."""
    definitions = {"c": "log(brl_usd)", "j": "log(1 + selic / 100)", "u": "unemp_pme / 100", "p": "log(inpc)"}
    data = derive_series(load_series(shared / "data" / "real_plan_monthly.csv"), definitions)
    shape = {"lags": 3, "seasonal": True, "levels": ["c - p", "j", "u"], "paper": {"tune_from": "1995-07"}}
    models = {"R": InterventionVAR(breaks="real", **shape), "tuned": InterventionVAR(**shape)}
    scores = compare(data, models, start="1992-01", end="1997-05", drop=["1994-07", "1994-08"], draws=20).one_step
    assert_allclose(scores["theil_u"].unstack()[["c", "j", "p"]], [[0.17, 0.53, 0.34], [0.23, 0.62, 0.42]], rtol=0.1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"breaks": "unknown", "paper": {}}, "has no 'breaks = unknown'"),
        ({"breaks": BREAK, "paper": {"tuning": "none"}}, "untuned model has no break"),
        ({"paper": {"tune_form": "2003-01"}}, "Did you mean 'tune_from'"),
        ({"paper": {"tune_from": "2013-01"}}, "after the last observation"),
        ({"paper": {"covariance_from": "2005-09"}}, "from 2 residuals"),
        ({"paper": {"roles": {"prices": "ipca"}}}, "Unknown variable 'ipca'"),
    ],
)
def test_what_the_method_cannot_do_is_refused(settings, message):
    with pytest.raises(BrmacroError, match=message):
        InterventionVAR(**settings).fit(DATA)
