import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from small_dsge import AR, DYNARE, ORNATE, TEXTBOOK, differences_and_gradient, model_of, simulated

from brmacro.data import BrmacroError
from brmacro.dsge import load_fit
from brmacro.dsge.inference.observed import Observed
from brmacro.dsge.inference.smoothing import Smoothed
from brmacro.dsge.model import file_of

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
RULE = TEXTBOOK.replace("varobs x pi;", "varobs x i;") + "estimated_params; phi, 1.5, 1, 9, gamma_pdf, 2, 0.7; end;"


def test_the_likelihood_and_the_smoother_are_those_of_the_dense_normal():
    """In the textbook model, x and pi are the closed form's multiples of two AR(1) states."""
    first = {"phi": 1.5, "rho_v": 0.6, "sd_u": 0.2}
    regimes = [first] * 4 + [{"phi": 3, "rho_v": 0.1, "sd_u": 0.5}] * 3 + [{"phi": 1.1, "rho_v": 0.9, "sd_u": 0.1}] * 5
    # Each state as a sum of independent standard normals: two for the start, and two for each date.
    states, rows = np.pad(np.diag([0.5 / 0.8, 0.2 / 0.6]), [(0, 0), (0, 24)]), []
    for t, own in enumerate(regimes):
        roots, scale = np.array([own["rho_v"], 0.8]), 3 if t in (5, 9) else 1
        states = roots[:, None] * states
        states[:, 2 * t + 2 : 2 * t + 4] = scale * np.diag([0.5, own["sd_u"]])
        systems = [[[1.5 * (1 - rho), own["phi"] - rho], [-0.2, 1 - 0.99 * rho]] for rho in roots]
        rows.append(np.column_stack(list(map(np.linalg.solve, systems, [[-1, 0], [0, 1]]))) @ states)
    loadings = np.vstack(rows)
    y = loadings @ np.random.default_rng(0).normal(size=26)
    later = {f"{name}_{k}": regimes[t][name] for name in first for k, t in ((2, 4), (3, 7))}
    model = model_of(TEXTBOOK).with_breaks(["2001-11", "2001Q1"], first, larger_shocks=["2001Q2", "2002Q2"])
    model = model.with_values(later | {"shock_scale": 3})
    data = pd.DataFrame(y.reshape(-1, 2), pd.period_range("2000Q1", periods=12, freq="Q"), ["x", "pi"])
    data.iloc[2, 0] = np.nan
    seen = loadings[np.arange(24) != 4]
    assert model.log_likelihood(data) == pytest.approx(
        stats.multivariate_normal(cov=seen @ seen.T).logpdf(np.delete(y, 4))
    )
    smoothed = Smoothed.of(Observed.of(file_of(model).reading, data), file_of(model).inputs()[None], None)
    assert_allclose(smoothed.shocks.ravel(), (np.linalg.pinv(seen) @ np.delete(y, 4))[2:], atol=1e-9)
    assert_allclose(smoothed.history().draws[0].sel(source="measurement_error").fillna(0), 0, atol=1e-9)


def test_a_new_steady_state_is_approached_from_the_old_one():
    text = """var y; varexo e; parameters m; m = 2; model; log(y/m) = 0.5*log(y(-1)/m) + 0.2*log(y(-2)/m) + e; end;
    initval; y = 1; end; shocks; var e = 1; end; varobs y; estimation(loglinear, presample=2);"""
    logs, means = np.random.default_rng(0).normal(size=9), np.log([2] * 3 + [7] * 4)
    errors = logs[2:] - 0.5 * logs[1:-1] - 0.2 * logs[:-2] - 0.3 * means
    model = model_of(text).with_breaks(6, "m").with_values({"m_2": 7})
    assert model.log_likelihood(pd.DataFrame({"y": np.exp(logs)})) == pytest.approx(stats.norm.logpdf(errors).sum())
    assert model.steady_state().item() == pytest.approx(7)


@pytest.mark.parametrize(
    ("text", "later"),
    [
        (ORNATE, {"mu": 0.9, "b": 0.3, "sd_e": 0.2, "me_pi": 0.4}),
        ((DYNARE / "trend.mod").read_text(encoding="utf-8"), {"slope": 0.1, "a1": 0.9, "target": 3}),
        (
            (DYNARE / "nk_initval.mod").read_text(encoding="utf-8") + "varobs y pi_year; estimation(presample=2);",
            {"pi_bar": 1.005},
        ),
    ],
    ids=["constants", "trends", "searched"],
)
def test_the_gradient_runs_through_the_break(text, later):
    model = model_of(text).with_breaks(12, later, larger_shocks=[5, 20])
    model = model.with_values({f"{name}_2": value for name, value in later.items()})
    expected, gradient = differences_and_gradient(model, simulated(model, 25))
    assert_allclose(gradient, expected, rtol=2e-5, atol=1e-3)


@pytest.mark.slow
def test_a_changed_rule_is_recovered_and_saved(tmp_path):
    model = model_of(RULE).with_breaks(901, "phi")
    fit = model.fit(simulated(model.with_values({"phi_2": 3.5}), 1800), sampler="mode")
    table = fit.parameters.loc[["phi", "phi_2"]]
    assert ((table["mode"] - [1.5, 3.5]).abs() < 3 * table["sd"]).all()
    assert ((table["mode"] - [3.5, 1.5]).abs() > 3 * table["sd"]).all()  # each regime rejects the other's rule
    responses = fit.solution.responses(2)
    at_the_mode = model.with_values(fit.parameters["mode"].to_dict())
    assert_allclose(responses.draws, at_the_mode.solve().responses(2).draws)
    assert [int(date) for date in responses.draws["date"]] == [900, 1800] and not fit.unidentified
    fit.save(tmp_path / "fit.nc")
    assert_allclose(
        load_fit(tmp_path / "fit.nc").solution.responses(2).difference().draws, responses.difference().draws
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"breaks": 5}, "needs both its date and what changes"),
        ({"breaks": 5, "changes": "rh"}, "Did you mean 'rho'"),
        ({"breaks": 1, "changes": "shock_sizes"}, "leave a regime with no data"),
        ({"breaks": "2020-03", "changes": "shock_sizes"}, "leave a regime with no data"),
        ({"larger_shocks": 99}, "outside the sample"),
        ({"breaks": 5, "changes": ["rho", "sd_e"]}, "'rho' is to change, but is not estimated"),
    ],
)
def test_breaks_that_cannot_be_fitted(arguments, message):
    with pytest.raises(BrmacroError, match=message):
        model_of(AR + "varobs y;").with_breaks(**arguments).fit(
            pd.DataFrame({"y": np.sin(np.arange(9))}), sampler="mode"
        )


def test_a_regime_with_no_solution_is_named():
    model = model_of(RULE).with_breaks("2011Q3", "phi").with_values({"phi_2": 0.5})
    assert not model.is_determinate
    with pytest.raises(BrmacroError, match="2011Q3: The model has many stable solutions"):
        model.solve()
