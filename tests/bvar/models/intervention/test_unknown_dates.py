from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax
from simulated import simulate

from brmacro.bvar import InterventionVAR, break_models, compare, load_fit
from brmacro.bvar.core.break_date_prior import DatePrior
from brmacro.bvar.core.estimates import Job
from brmacro.bvar.core.estimator import fit_one, structure_of
from brmacro.bvar.core.sample import select_sample
from brmacro.bvar.fit import as_fit
from brmacro.bvar.models.intervention.date_proposals import Swarm
from brmacro.data import BrmacroError, derive_series, load_series
from brmacro.estimation.sampling.importance_sampling import WeightedSample

SHORT = simulate(2, 31, jump=0.8, shock_ratio=1.6)[0][["a", "b"]]
SMALL = {"lags": 1, "shortest_regime": 6}


def known(data, dates, drop=None, **settings):
    sample = select_sample(data, 1, drop=drop)
    return as_fit(
        fit_one(InterventionVAR(breaks=dates, lags=1, noise="normal", **settings), sample, Job(20, 1, is_quick=True))
    ).log_evidence


@pytest.mark.parametrize("jumps", ["both", "coefficients", "variances"])
def test_the_evidence_is_the_mean_over_known_dates_and_dropped_dates_tie(jumps):
    drop = ["2001-03", "2001-04"]
    fit = InterventionVAR(breaks="unknown", jumps=jumps, **SMALL).fit(SHORT, drop=drop, draws=4000)
    dates = pd.period_range("2000-08", "2002-02", freq="M")
    each = np.array([known(SHORT, [date], drop, jumps=jumps) for date in dates])
    assert fit.log_evidence == pytest.approx(logsumexp(each, b=1 / len(each)), abs=0.1)
    assert fit.break_dates.sum() == pytest.approx(fit.break_dates[dates].sum()) == pytest.approx(1)
    assert np.abs(fit.break_dates[dates] - softmax(each)).sum() / 2 < 0.05
    assert fit.break_dates["2001-03"] == fit.break_dates["2001-04"] == fit.break_dates["2001-05"]
    drawn = np.bincount(fit.posterior["regime_start"][:, 1], minlength=len(SHORT))[1:] / 4000
    assert_allclose(drawn, fit.break_dates, atol=0.02)
    assert fit.log_scores.sum() == pytest.approx(fit.log_evidence, abs=0.6)


def test_the_evidence_of_each_number_of_breaks_is_the_mean_over_their_sets():
    data = SHORT[["a"]][:25]
    fit = InterventionVAR(breaks=["unknown"] * 3, **SMALL).fit(data, draws=50)
    for count in (1, 2, 3):
        sets = [rows for rows in combinations(range(7, 20), count) if (np.diff(rows) >= 6).all()]
        each = [known(data, data.index[list(rows)]) for rows in sets]
        assert fit.break_counts["log_evidence"][count] == pytest.approx(logsumexp(each, b=1 / len(sets)), abs=0.1)
    assert fit.log_evidence == pytest.approx(logsumexp(fit.break_counts["log_evidence"], b=1 / 3))
    assert fit.break_dates.sum() == pytest.approx(fit.break_counts["probability"] @ np.arange(1, 4))


def test_a_given_date_and_unknown_ones_are_recovered_with_their_number(tmp_path):
    data = simulate(3, 240)[0][["a", "b"]]
    scale = np.select([np.arange(240) < 70, np.arange(240) < 160], [1, 5], 1)
    data = (data - data.mean()).mul(scale, axis=0)
    model = InterventionVAR(lags=1, breaks=["2005-11", "unknown", "unknown"], jumps="variances")
    fit = model.fit(data, draws=400)
    assert fit.break_counts["probability"].idxmax() == 2
    assert fit.break_counts["log_evidence"][1] == pytest.approx(known(data, ["2005-11"], jumps="variances"), abs=0.15)
    assert abs(fit.regimes["start"][2].ordinal - data.index[160].ordinal) <= 3
    impacts = fit.identify().responses(0).summary["estimate"].sel(shock="a", response="a").to_numpy().ravel()
    assert_allclose(impacts, [1, 5, 1], rtol=0.25)

    fit.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    assert loaded.break_dates.equals(fit.break_dates) and loaded.break_counts.equals(fit.break_counts)
    assert loaded.identify().responses(2).to_frame().equals(fit.identify().responses(2).to_frame())


def test_responses_are_those_of_known_dates_averaged_by_their_probability():
    data = SHORT[["a"]]
    fit = InterventionVAR(breaks="unknown", **SMALL).fit(data, draws=20_000)

    def mean_responses(fit):
        return fit.identify(dates=["2000-02", "2001-04", "2002-07"]).responses(1).draws.mean("draw").to_numpy()

    dates = fit.break_dates[lambda p: p > 0]
    each = [InterventionVAR(breaks=[d], lags=1).fit(data, draws=10_000) for d in dates.index]
    assert_allclose(mean_responses(fit), np.tensordot(dates, [*map(mean_responses, each)], 1), atol=0.03)


@pytest.mark.slow
def test_a_stabilisation_that_fits_one_month_alone_is_found_by_every_seed():
    """Growth falls from 30 deviations to none at once, so the neighbouring dates fit far worse."""
    rng = np.random.default_rng(0)
    growth = np.where(np.arange(70) < 25, 30.0, 0.0)[:, None] + rng.normal(size=(70, 2))
    growth[48:] *= 0.15
    data = pd.DataFrame(growth.cumsum(axis=0), pd.period_range("1992-06", periods=70, freq="M"), ["p", "c"])
    expected = known(data, ["real"]) - np.log(46)
    for seed in range(3):
        fit = InterventionVAR(breaks="unknown", lags=1).fit(data, draws=20, seed=seed)
        assert str(fit.break_dates.idxmax()) == "1994-07"
        assert fit.log_evidence == pytest.approx(expected, abs=0.25)


@pytest.mark.slow
def test_the_real_plan_is_found(shared):
    definitions = {"c": "log(brl_usd)", "j": "selic", "u": "unemp_pme", "p": "log(inpc)"}
    data = derive_series(load_series(shared / "data" / "real_plan_monthly.csv"), definitions)
    with pytest.warns(match="1998-02"):
        comparison = compare(data, break_models("unknown", noise="normal"), start="1992-01", end="1998-12", draws=20)
    assert comparison.break_dates["1994-04":"1994-10"].sum() > 0.9


@pytest.mark.slow
def test_no_break_is_found_where_there_is_none_whatever_the_workers():
    data = simulate(5, 100)[0][["a", "b"]]
    one, two = (
        compare(data, break_models("unknown", lags=1, noise="normal"), draws=20, workers=workers) for workers in (1, 2)
    )
    assert one.table.equals(two.table) and one.break_dates.equals(two.break_dates)
    assert one.break_evidence.loc["any", "log_bayes_factor"] < 0
    assert one.break_counts["probability"].idxmax() == 0


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_the_prior_its_strata_and_the_swarm_agree_with_a_list_of_all_sets(seed, count):
    rng = np.random.default_rng(seed)
    dates = pd.period_range("2000-01", periods=30, freq="M").delete(rng.choice(np.arange(1, 29), 3, replace=False))
    prior = DatePrior.over(dates, dates.asi8, [dates[rng.integers(3, 24)]], 3, count)
    calendar = np.searchsorted(dates.asi8, np.arange(dates.asi8[0], dates.asi8[-1] + 1))
    sets = np.array([s for s in combinations(calendar, count) if np.diff(sorted([0, *s, *prior.given, 27])).min() >= 3])
    assert prior.choices == len(sets)
    assert_allclose(prior.draw(4000, rng).mean(axis=0), sets.mean(axis=0), atol=0.3)

    row = sets[0, 0]
    assert_allclose(
        [np.exp(part.log_share) for part in prior.split(row)],
        [(sets == row).any(axis=1).mean(), (sets != row).all(axis=1).mean()],
    )
    guide = Swarm(prior, None).refit(WeightedSample({"rows": prior.draw(200, rng)}, rng.normal(size=200)), rng)
    sample = guide.draw(5000, rng)
    assert sample.log_value == pytest.approx(0, abs=4 * sample.standard_error + 0.04)
    assert_allclose(sample.weights @ sample.values["rows"], sets.mean(axis=0), atol=0.6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"breaks": ["unknown"] * 4}, "limit is 3"),
        ({"breaks": ["unknown"] * 2}, "no room for 2 unknown breaks in 29 observations"),
        ({"breaks": ["2001-03", "unknown"]}, "no room"),
        ({"breaks": ["2001-03", "2001-03-15"]}, "coincide"),
        ({"breaks": ["2001-03", "2001-06"]}, "too close"),
        ({"breaks": ["float"]}, "1999-01 is outside the sample"),
        ({"breaks": ["cruzeiro"]}, "cruzado, bresser"),
        ({"breaks": "unknown", "shortest_regime": 2}, "shortest_regime"),
    ],
)
def test_breaks_that_cannot_be_are_refused(settings, message):
    with pytest.raises(BrmacroError, match=message):
        InterventionVAR(**settings).fit(SHORT)


def test_events_fall_in_the_period_that_holds_them():
    model = InterventionVAR(breaks=["Verão", "collor", "real", "float", "pandemic", "cruzado"], lags=1)
    for frequency, expected in {
        "M": "1986-03 1989-01 1990-03 1994-07 1999-01 2020-03",
        "D": "1986-03-01 1989-01-15 1990-03-15 1994-07-01 1999-01-15 2020-03-11",
    }.items():
        sample = select_sample(pd.DataFrame({"a": 1.0}, pd.period_range("1980", "2024", freq=frequency)), 1)
        assert " ".join(map(str, structure_of(model).regime_starts(sample)[1:])) == expected
