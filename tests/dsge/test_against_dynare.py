"""The small models of dynare/, against Dynare 5.3's numbers. Its README gives the tolerances."""

import re

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_dsge import DYNARE, model_of

from brmacro.dsge import read_model

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


def table(name, model=None):
    rows = pd.read_csv(DYNARE / f"{name}.csv")
    return rows if model is None else rows[rows["model"] == model].drop(columns="model")


@pytest.mark.parametrize("name", table("irf")["model"].unique())
def test_first_order_solutions(name):
    model = read_model(DYNARE / f"{name}.mod")
    solution, steady = model.solve(), table("steady_state", name).set_index("name")["value"]
    assert_allclose(pd.concat([model.steady_state(), model.parameters])[steady.index], steady, rtol=0, atol=1e-8)
    responses = table("irf", name).set_index(["shock", "response", "horizon"])["estimate"]
    ours = solution.responses(20).to_frame().set_index(responses.index.names)["estimate"]
    assert_allclose(ours[responses.index], responses, rtol=0, atol=1e-8)
    moments = table("moments", name).set_index("variable")
    assert_allclose(solution.moments().loc[moments.index], moments, rtol=0, atol=1e-8)
    shares = table("fevd_unconditional", name).pivot(index="variable", columns="shock", values="estimate")
    ours = solution.unconditional_shares()
    assert_allclose(ours, shares.reindex_like(ours), rtol=0, atol=1e-8)


@pytest.mark.parametrize("name", table("paths")["model"].unique())
def test_perfect_foresight(name):
    paths = table("paths", name).pivot(index="period", columns="variable", values="estimate")
    assert_allclose(read_model(DYNARE / f"{name}.mod").perfect_foresight()[paths.columns], paths, rtol=0, atol=1e-7)


DENSITIES = table("log_density").fillna("").query("model != 'dsge_var'")


@pytest.mark.parametrize(
    "row", [*DENSITIES.itertuples(), *DENSITIES.query("model == 'trend'").assign(model="drift").itertuples()]
)
def test_log_densities(row):
    text = (DYNARE / f"{row.model}.mod").read_text(encoding="utf-8")
    text = re.sub(
        r"(estimation\(datafile='[^']*').*", lambda found: ", ".join([found[1], *row.options.split()]) + ");", text
    )
    values = {name: float(value) for name, value in (pair.split("=") for pair in row.values.split())}
    model = model_of(text, folder=DYNARE, **values)
    ours = model.log_likelihood(model.read_data()), model.log_prior()
    assert ours == pytest.approx((row.log_likelihood, row.log_prior), abs=1e-6)


def test_the_dsge_var_counts_the_dates_that_it_explains():
    """The README has the densities with T = 98. Dynare's own, with T = 100, are in the table."""
    priors = table("log_density", "dsge_var")["log_prior"]
    for values, density, prior in zip(
        ({}, {"dsge_prior_weight": 0.5, "kappa": 0.2}), (-359.12639856, -368.44144577), priors
    ):
        model = read_model(DYNARE / "dsge_var.mod", values=values)
        assert (model.log_likelihood(model.read_data()), model.log_prior()) == pytest.approx((density, prior), abs=1e-6)


def test_the_mode_and_its_standard_errors():
    model, theirs = read_model(DYNARE / "rbc_estimated.mod"), table("mode").set_index("parameter")
    fit = model.fit(model.read_data(), sampler="mode")
    ours = fit.parameters
    assert ((ours["mode"] - theirs["mode"]).abs() / theirs["sd"])[ours.index].lt(0.05).all()
    assert_allclose(ours["sd"], theirs["sd"][ours.index], rtol=0.05)
    assert fit.log_posterior_at_mode == pytest.approx(theirs["mode"]["log_posterior_at_mode"], abs=1e-3)
    assert fit.log_evidence_laplace == pytest.approx(theirs["mode"]["log_evidence_laplace"], abs=0.1)
    assert not fit.notices
