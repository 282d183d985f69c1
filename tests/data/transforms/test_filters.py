import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from brmacro.data import BrmacroError
from brmacro.data import transforms as tr


def series(values, freq="M"):
    return pd.Series(values, pd.period_range("1990-01", periods=len(values), freq=freq), dtype=float)


def walk(length):
    return np.random.default_rng(0).normal(size=length).cumsum()


def test_detrending_matches_polyfit_across_gaps():
    y = walk(40)
    y[[0, 7, 8]] = np.nan
    time, present = np.arange(40), ~np.isnan(y)
    line = np.polyval(np.polyfit(time[present], y[present], 1), time)
    assert_allclose(tr.detrend(series(y)), y - line, atol=1e-12)


@pytest.mark.parametrize(
    ("freq", "given", "smoothing"), [("Y", None, 6.25), ("Q", None, 1600), ("M", None, 129600), ("M", 5, 5)]
)
def test_the_hp_cycle_solves_the_penalised_least_squares(freq, given, smoothing):
    y = walk(60)
    penalty = np.sqrt(smoothing) * np.diff(np.eye(60), 2, axis=0)
    trend = np.linalg.lstsq(np.vstack([np.eye(60), penalty]), np.r_[y, np.zeros(58)], rcond=None)[0]
    cycle = tr.hp_cycle(series([np.nan, *y, np.nan], freq), given)
    assert_allclose(cycle, [np.nan, *(y - trend), np.nan], atol=1e-8)


@pytest.mark.parametrize(("freq", "per_year"), [("M", 12), ("Q", 4)])
def test_adjustment_removes_a_known_season(freq, per_year):
    time = np.arange(10 * per_year)
    trend, season = 2 + time / 50, np.sin(2 * np.pi * time / per_year) / 5
    assert_allclose(tr.seasonal_adjust(series(trend + season, freq)), trend, atol=1e-9)
    adjusted = tr.seasonal_adjust(series(np.exp(trend + season), freq), "multiplicative")
    assert_allclose(adjusted, np.exp(trend), rtol=1e-9)


def test_an_outlier_stays_in_the_adjusted_series_and_out_of_other_years():
    time = np.arange(180)
    truth = time / 20 + np.random.default_rng(0).normal(0, 0.1, 180)
    truth[90] -= 30
    error = tr.seasonal_adjust(series(truth + 3 * np.cos(2 * np.pi * time / 12))) - truth
    assert error.abs().max() < 3 * 0.1


@pytest.mark.parametrize("function", [tr.detrend, tr.hp_cycle, tr.seasonal_adjust])
@pytest.mark.parametrize("unit", [2.0**-60, 2.0**1000])
def test_filters_do_not_depend_on_the_unit(function, unit):
    x = series(walk(48))
    assert_allclose(function(x * unit) / unit, function(x), atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tr.hp_cycle(series([1, 2, np.nan, 4, 5, 6])), "1990-03 is missing"),
        (lambda: tr.hp_cycle(series(walk(9)), -1), "above 0"),
        (lambda: tr.hp_cycle(series(walk(9), "D")), "no usual smoothing"),
        (lambda: tr.detrend(series([1, 2])), "at least 3"),
        (lambda: tr.seasonal_adjust(series(walk(35))), "at least 36"),
        (lambda: tr.seasonal_adjust(series(walk(40), "Y")), "monthly or quarterly"),
    ],
)
def test_faults_are_explained(call, message):
    with pytest.raises(BrmacroError, match=message):
        call()
