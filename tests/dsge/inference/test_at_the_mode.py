import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_dsge import AR, model_of
from statsmodels.tsa.arima.model import ARIMA

from brmacro.data import BrmacroError
from brmacro.dsge import load_fit
from brmacro.report import write_dsge_report

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
NOISE = pd.DataFrame({"y": np.random.default_rng(0).normal(size=80)})


def fit_of(entries, data=NOISE, text=AR, **options):
    return model_of(f"{text} varobs y; estimated_params; {entries} end;").fit(data, **options)


def test_maximum_likelihood_is_that_of_statsmodels(tmp_path):
    data = model_of(AR, rho=0.7, sd_e=2).solve().simulate(200)
    fit = fit_of("rho, 0.3; stderr e, , 0, 10;", data)
    theirs = ARIMA(data["y"].to_numpy(), order=(1, 0, 0), trend="n").fit(cov_type="approx")
    sd = theirs.params[1] ** 0.5
    assert_allclose(fit.parameters[["mode", "sd"]].T, [[theirs.params[0], sd], theirs.bse / [1, 2 * sd]], rtol=1e-4)
    assert fit.log_posterior_at_mode == pytest.approx(theirs.llf, abs=1e-6)
    assert fit.log_evidence is fit.log_evidence_laplace is None and fit.parameters["prior_median"].isna().all()
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(load_fit(tmp_path / "fit.nc").parameters, fit.parameters)


@pytest.mark.slow
def test_the_report_of_maximum_likelihood_speaks_of_no_prior(tmp_path):
    page = write_dsge_report(fit_of("rho, 0.3;"), tmp_path / "out", horizon=2).read_text(encoding="utf-8")
    assert "estimated by maximum likelihood" in page and "marginal likelihood" not in page


def test_priors_are_given_for_all_or_for_none():
    with pytest.raises(BrmacroError, match="'rho' has no prior"):
        fit_of("rho, 0.3; stderr e, gamma_pdf, 1, 0.2;")


def test_a_start_outside_the_prior_and_a_mode_on_its_bound():
    fit = fit_of("rho, 0.1, 0, 1, uniform_pdf, 0.5, 0.08; stderr e, gamma_pdf, 1, 0.2;", sampler="mode")
    start, bound = map(str, fit.notices)
    assert "'rho', 0.1, is outside its prior, which runs from 0.3614 to 0.6386" in start
    assert "The mode of 'rho' is on a bound" in bound
    assert fit.parameters["sd"].isna().tolist() == [True, False] and fit.log_evidence_laplace is None


def test_a_mode_near_a_bound_is_not_on_it():
    rho = fit_of("rho, 0.3;").parameters["mode"].item()
    assert not fit_of(f"rho, 0.3, {rho - 0.002}, 1;", sampler="mode").notices


def test_a_mode_at_the_edge_of_determinacy():
    """y = -e/rho has one solution only above 1, and the data's deviation asks for a half."""
    text = AR.replace("y = rho*y(-1) + e", "rho*y = y(+1) - e").replace("0.5", "1.5")
    fit = fit_of("rho, normal_pdf, 1.5, 0.5;", 2 * NOISE, text, sampler="mode")
    assert fit.parameters["mode"].item() == pytest.approx(1, abs=1e-4)
    assert any("the least change in 'rho'" in str(notice) for notice in fit.notices)
    slices = fit.slices()
    assert (slices["log_posterior"].isna() == (slices["value"] < 1)).all()


def test_slices_are_the_density_along_each_axis():
    fit = fit_of("rho, normal_pdf, 0.2, 0.1; stderr e, gamma_pdf, 1, 0.2;", sampler="mode")
    slices = fit.slices()
    assert_allclose(slices.loc[slices.groupby("parameter")["log_posterior"].idxmax(), "value"], fit.parameters["mode"])
    for row in slices[::17].itertuples():
        there = fit.model.with_values(fit.parameters["mode"].to_dict() | {row.parameter: row.value})
        assert (row.log_likelihood, row.log_posterior - row.log_likelihood) == pytest.approx(
            (there.log_likelihood(NOISE), there.log_prior())
        )
