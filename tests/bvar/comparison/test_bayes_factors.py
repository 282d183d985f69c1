import numpy as np
import pandas as pd
import pytest
from simulated import TRUTHS, simulate

from brmacro.bvar import OLSVAR, Comparison, InterventionVAR, break_models, compare
from brmacro.data import BrmacroError, Notice

DATA, BREAK = simulate(0, 120, shock_ratio=2.0)


@pytest.fixture(scope="module")
def comparison():
    return compare(DATA, break_models(BREAK, lags=1, noise="normal"), draws=50)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("truth", TRUTHS)
def test_the_true_specification_wins(truth, seed):
    data, date = simulate(seed, 400, **TRUTHS[truth])
    assert compare(data, break_models(date, lags=1, noise="normal"), draws=20).best == truth


def test_only_the_equation_that_broke_is_named():
    data, date = simulate(0, 300)
    data.loc[date:, "c"] += 2 * np.random.default_rng(1).normal(size=150)
    factors = compare(data, break_models(date, lags=1, noise="normal"), draws=20).equations["any"]
    assert factors["c"] > 20
    assert factors[["a", "b"]].max() < np.log(3)


def test_two_seeds_agree_on_every_log_bayes_factor(comparison):
    other = compare(DATA, break_models(BREAK, lags=1, noise="normal"), draws=50, seed=1)
    gaps = other.table["log_evidence"] - comparison.table["log_evidence"]
    assert 0 < np.ptp(gaps) < 0.3


def test_tables_follow_from_the_evidence_and_the_errors(comparison):
    none, variances, coefficients, both = np.exp(comparison.table["log_evidence"] + 600)
    assert comparison.table["probability"]["full_break"] == pytest.approx(
        both / (none + variances + coefficients + both)
    )
    assert np.exp(comparison.break_evidence["log_bayes_factor"]).tolist() == pytest.approx(
        [
            (variances + coefficients + both) / 3 / none,
            (coefficients + both) / (none + variances),
            (variances + both) / (none + coefficients),
        ]
    )
    errors, changes = comparison["no_break"].one_step_errors["b"]["2006-01":], DATA["b"].diff()
    row = comparison.one_step.loc["no_break", "b"]
    assert row["theil_u"] == pytest.approx(np.linalg.norm(errors) / np.linalg.norm(changes["2006-01":]))
    assert row["theil_u_changes"] == pytest.approx(np.linalg.norm(errors) / np.linalg.norm(changes.diff()["2006-01":]))


def test_models_with_different_lags_share_their_observations():
    comparison = compare(DATA, {"ols": OLSVAR(lags=4), "bayes": InterventionVAR(lags=1)}, draws=20)
    assert comparison.table["n_obs"].tolist() == [116, 116]
    assert comparison.table["probability"].fillna(-1).tolist() == [-1, 1]
    assert comparison.break_evidence.empty


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {"drop": "2003-05"}, "only one explains 2003-05"),
        (DATA, {"start": "2000-04"}, "only one explains 2000-02, 2000-03"),
        (DATA.assign(b=DATA["b"] * 100), {}, "values of 'b' differ at 2000-02"),
        (DATA[["a", "b"]], {}, "the other 'a', 'b'"),
    ],
)
def test_fits_on_different_observations_are_refused(comparison, data, options, message):
    other = InterventionVAR(lags=1).fit(data, draws=20, **options)
    with pytest.raises(BrmacroError, match=message):
        Comparison({"one": comparison["no_break"], "other": other})


def test_another_order_of_the_same_observations_may_be_compared(comparison):
    both = Comparison(
        {
            "one": comparison["full_break"],
            "other": InterventionVAR(lags=1).fit(DATA[["c", "a", "b"]], draws=20),
        }
    )
    assert both.best == "one"
    assert both.equations.empty


def test_a_gap_drops_the_rows_that_need_it_and_lists_them():
    gapped = DATA.drop(pd.Period("2007-01"))
    gapped.loc["2003-05", "b"] = np.nan
    rows = "2003-05, 2003-06, 2003-07, 2007-01, 2007-02, 2007-03"
    with pytest.warns(Notice, match=f"'b': 2003-05, 2007-01.*The 6 rows that need them were dropped: {rows}"):
        fit = InterventionVAR().fit(gapped, draws=20)
    assert fit.log_evidence == InterventionVAR().fit(DATA, drop=rows.split(", "), draws=20).log_evidence


def test_ragged_edges_shorten_the_sample_and_say_why():
    ragged = DATA.assign(a=DATA["a"]["2001-01":], c=DATA["c"][:"2009-06"])
    with pytest.warns(Notice) as notices:
        fit = OLSVAR().fit(ragged, draws=20)
    assert [str(date) for date in fit.dates[[0, -1]]] == ["2001-03", "2009-06"]
    assert "'a' starts in 2001-01" in str(notices[0].message)
    assert "'c' has no value after 2009-06" in str(notices[1].message)


@pytest.mark.parametrize(
    "data",
    [
        DATA.to_timestamp(),
        DATA.to_timestamp(how="end").tz_localize("America/Sao_Paulo"),
        DATA.rename(index=str)[::-1],
        DATA.rename(index=str).reset_index(),
    ],
    ids=["timestamps", "month ends", "text, newest first", "a column"],
)
def test_a_data_frame_may_hold_its_dates_in_any_usual_way(data):
    assert OLSVAR().fit(data, draws=20).residuals().equals(OLSVAR().fit(DATA, draws=20).residuals())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.reset_index(drop=True), "no dates"),
        (DATA.to_numpy(), "must be a pandas DataFrame"),
        (DATA.assign(d="x"), "'d' has 'x' at 2000-01"),
        (DATA.assign(d=np.inf), "'d' has 'inf' at 2000-01"),
        (DATA.assign(d=np.arange(120.0)), "'d' follows its own past"),
        (DATA.assign(d=DATA["a"] - 3 * DATA["c"]), "'d' duplicates 'a', 'c'"),
        (DATA.assign(d=DATA["b"].shift().fillna(0)), "'d' duplicates 'b'"),
        (
            DATA.assign(d=np.r_[np.random.default_rng(0).normal(size=59), np.ones(61)]),
            "'d' is constant.*2005-01 to",
        ),
    ],
)
def test_unusable_data_are_named(data, message):
    with pytest.raises(BrmacroError, match=message):
        compare(data, break_models(BREAK, lags=1, noise="normal"), draws=20)
