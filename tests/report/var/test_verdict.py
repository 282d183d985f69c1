import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from simulated import simulate

from brmacro.bvar import OLSVAR, Comparison, InterventionVAR, break_models, compare
from brmacro.bvar.comparison.break_checks import BreakChecks, DateCheck
from brmacro.bvar.fit import as_fit, posterior_of
from brmacro.report.frame.language import Language
from brmacro.report.var.analysis.comparison import Request, analyse
from brmacro.report.var.opening.page import first_page
from brmacro.report.var.view import View

DATA, BREAK = simulate(0, 120, jump=1.0, shock_ratio=2.0)


@pytest.fixture(scope="module")
def analysis():
    return analyse(
        compare(DATA, break_models(BREAK, lags=1, noise="normal"), draws=200), Request(horizon=2, checks=False)
    )


def verdict(analysis, say):
    return first_page(View(analysis, say))[0]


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


def test_the_largest_changes_quote_the_responses(analysis):
    text = " ".join(verdict(analysis, Language("en")).sentences).replace("−", "-")
    changes = re.findall(
        r"response of (\w) to a shock to (\w), (?:on impact|after (\d) months?), goes from (\S+) to (\S+)", text
    )
    estimates = analysis.comparison["full_break"].identify().responses(2).summary["estimate"]
    assert len(changes) == 3 and "It was not checked whether a crisis explains this" in text
    for response, shock, horizon, *quoted in changes:
        exact = estimates.sel(shock=shock, response=response, horizon=int(horizon or 0))
        assert np.allclose(exact, np.double(quoted), rtol=0, atol=0.05 * float(abs(exact).max()))


@pytest.mark.parametrize(
    ("robust", "lasting", "chances", "opening"),
    [
        (8, 6, {"2005-02": 1}, "survives robust noise. There is strong evidence of a break in 2005-01."),
        (8, 2, {"2005-02": 1}, "survives robust noise. There is some evidence of a break in 2005-01"),
        (8, 0, {"2005-02": 1}, "What happened in 2005-01 looks like an episode"),
        (8, None, {"2004-07": 1}, "There is strong evidence of a break in 2005-01."),
        (8, 6, {"2004-06": 1}, "There is a break, but probably not in 2005-01: the data put it around 2004-06."),
        (8, 6, {"2005-01": 0.3, "2002-01": 0.4, "2008-01": 0.3}, "but the data do not single out 2005-01."),
        (2, 1.5, {"2008-01": 1}, "weakens under robust noise. There may be a break, but probably not in 2005-01"),
        (0, 0, {"2005-01": 1}, "does not survive robust noise: crises or passing volatility explain it."),
    ],
)
def test_the_headline_yields_to_each_check(analysis, robust, lasting, chances, opening):
    dates = pd.Series(chances).rename(index=pd.Period).reindex(DATA.index, fill_value=0.0)
    checks = BreakChecks(
        with_evidence(analysis, [0, robust, robust, robust]).comparison,
        True,
        [pd.Period(BREAK)],
        None if lasting is None else pd.Series({"log_bayes_factor": lasting, "log_bayes_factor_se": 0.1}),
        [DateCheck(pd.Period(BREAK), dates, 0.0)],
    )
    english, portuguese = (verdict(replace(analysis, checks=checks), Language(code)) for code in ("en", "pt"))
    assert opening in english.headline and len(portuguese.sentences) == len(english.sentences)
    assert ("strong evidence" in " ".join([english.headline, *english.sentences])) == ("strong evidence" in opening)


def test_a_date_that_could_not_be_checked_is_named(analysis):
    checks = BreakChecks(analysis.comparison, False, [pd.Period(BREAK)], None, [])
    finding = verdict(replace(analysis, checks=checks), Language("en"))
    assert finding.headline.endswith("but whether it is in 2005-01 could not be checked.")
    assert finding.details[2].startswith("Whether 2005-01 is the right date is not known")


def test_a_single_model_claims_nothing_of_a_break():
    models = {"ols": OLSVAR(), "broken": InterventionVAR(breaks=[BREAK])}
    finding = verdict(analyse(compare(DATA, models, draws=50), Request()), Language("en"))
    assert finding.headline.startswith("In 2005-01 – 2009-12, a shock that moves")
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
