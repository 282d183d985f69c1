import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from simulated import simulate

from brmacro.bvar import OLSVAR, Comparison, InterventionVAR, break_models, compare
from brmacro.bvar.fit import as_fit, posterior_of
from brmacro.report.frame.language import Language
from brmacro.report.var.analysis.comparison import Request, analyse
from brmacro.report.var.verdict import verdict

DATA, BREAK = simulate(0, 120, jump=1.0, shock_ratio=2.0)


@pytest.fixture(scope="module")
def analysis():
    return analyse(compare(DATA, break_models(BREAK, lags=1), draws=200), Request(horizon=2))


def with_evidence(analysis, logs):
    fits = {}
    for (name, fit), log in zip(analysis.comparison.fits.items(), logs):
        evidence = xr.Dataset({"log_evidence": log, "log_evidence_se": 0.01})
        posterior = posterior_of(fit)
        fits[name] = as_fit(replace(posterior, estimates=replace(posterior.estimates, evidence=evidence)))
    return replace(analysis, comparison=Comparison(fits))


@pytest.mark.parametrize(
    ("logs", "headline", "detail"),
    [
        (
            [0, 9, 0, 5],
            "There is strong evidence of a break in 2005-01.",
            "only the sizes of the shocks differ",
        ),
        ([0, -9, 3, -9], "There is some evidence of a break", "about 6.7 times as likely with a break"),
        ([0, 0.5, 0, -0.5], "The evidence on a break in 2005-01 is inconclusive.", "cannot tell whether"),
        ([0, -2, -2, -2], "There is some evidence against", "about 7.4 times as likely without"),
        ([0, -5, -30, -30], "There is strong evidence against", "specification is “No break” (99%)"),
    ],
)
def test_the_verdict_follows_the_evidence(analysis, logs, headline, detail):
    finding = verdict(with_evidence(analysis, logs), Language("en"))
    assert finding.headline.startswith(headline)
    assert detail in " ".join(finding.sentences)


def test_the_clearest_change_quotes_the_responses(analysis):
    text = " ".join(verdict(analysis, Language("en")).sentences).replace("−", "-")
    response, shock, *quoted = re.search(
        r"that of (\w) to a shock to (\w), .* from (\S+) in \S+ to (\S+) in ", text
    ).groups()
    estimates = analysis.comparison["full_break"].identify().responses(2).summary["estimate"]
    assert np.allclose(estimates.sel(shock=shock, response=response, horizon=2), np.double(quoted), rtol=0.005)


def test_a_single_model_claims_nothing_of_a_break():
    models = {"ols": OLSVAR(), "broken": InterventionVAR(breaks=[BREAK])}
    finding = verdict(analyse(compare(DATA, models, draws=50), Request()), Language("en"))
    assert finding.headline.startswith("The strongest link")
    assert "assumed here, not tested" in finding.sentences[-1]


def test_numbers_are_written_in_the_reports_language():
    pt = Language("pt")
    assert [
        pt.fixed(-1.25),
        pt.fixed(-0.001),
        pt.significant(1234.5),
        pt.significant(-2.5e-7),
        pt.factor(-100),
    ] == [
        "−1,25",
        "0,00",
        "1230",
        "−2,5×10⁻⁷",
        "10⁴³",
    ]
    assert [pt.probability(p) for p in (0.0, 0.5, 0.9999)] == ["<1%", "50%", ">99%"]
