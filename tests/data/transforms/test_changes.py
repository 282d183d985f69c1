import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from brmacro.data import BrmacroError
from brmacro.data import transforms as tr

NAN = math.nan


def series(values, start="1994-01", freq="M"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), dtype=float)


@pytest.mark.parametrize(
    ("function", "expected"), [(tr.log, math.log), (tr.exp, math.exp), (tr.sqrt, math.sqrt), (tr.abs, abs)]
)
def test_elementwise_functions_match_math_and_keep_gaps(function, expected):
    assert_allclose(function(series([6.7e-15, NAN, 3])), [expected(6.7e-15), NAN, expected(3)], rtol=1e-15)
    assert function(2) == pytest.approx(expected(2))


def test_lag_diff_and_growth_by_hand():
    x = series([100, 110, 99, NAN, 120])
    assert_array_equal(tr.lag(x, 2), [NAN, NAN, 100, 110, 99])
    assert_array_equal(tr.diff(x), [NAN, 10, -11, NAN, NAN])
    assert_allclose(tr.growth(x, 2), [NAN, NAN, -1, NAN, 2100 / 99])


def test_an_absent_month_is_a_gap_and_not_a_neighbour():
    x = pd.Series([4.0, 1.0, 2.0], pd.to_datetime(["1994-04-01", "1994-01-01", "1994-02-01"]))
    assert_array_equal(tr.diff(x), [NAN, 1, NAN, NAN])


def test_friday_precedes_monday():
    assert_array_equal(tr.diff(series([1, 2, NAN, NAN, 5], "2024-01-04", "D")), [NAN, 1, NAN, NAN, 3])


@given(st.lists(st.floats(-90, 90), min_size=2, max_size=20))
def test_an_index_compounds_its_rates_and_growth_undoes_it(rates):
    index = tr.rate_to_index(series(rates))
    assert index.iloc[-1] == pytest.approx(100 * math.prod(1 + rate / 100 for rate in rates))
    assert_allclose(tr.growth(index).iloc[1:], rates[1:], atol=1e-10)


def test_the_base_of_an_index_is_a_month_or_the_mean_of_a_longer_period():
    rates = series([NAN, 10, 10, 10, 10, 10])
    assert_allclose(tr.rate_to_index(rates, "1994-03").iloc[:4], [NAN, 100 / 1.1, 100, 110])
    assert tr.rate_to_index(rates, "1994Q2").iloc[3:].mean() == pytest.approx(100)
    with pytest.raises(BrmacroError, match="between 1994-02 and 1994-06"):
        tr.rate_to_index(rates, "1994Q1")


def test_rates_are_compounded_not_divided():
    assert tr.convert_rate(series([100 * (1.01**12 - 1)]), "year", "month").item() == pytest.approx(1)
    assert tr.convert_rate(series([10]), "month", "quarter").item() == pytest.approx(33.1)
    assert tr.convert_rate(series([0.05]), "day", "year").item() == pytest.approx(100 * (1.0005**252 - 1))


def test_dummies():
    x = series(np.zeros(6))
    assert tr.step("1994-03", like=x).tolist() == [0, 0, 1, 1, 1, 1]
    assert tr.pulse("1994-03", like=x).tolist() == [0, 0, 1, 0, 0, 0]
    assert tr.pulse("1994-02", "1994-04", like=x).tolist() == [0, 1, 1, 1, 0, 0]
    assert tr.pulse("1994Q2", like=x).tolist() == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tr.log(series([1, 0, -1])), r"logarithm of 0 at 1994-02 \(and at 1 more, up to 1994-03\)"),
        (lambda: tr.sqrt(series([0, -4])), "square root of -4 at 1994-02"),
        (lambda: tr.exp(series([1, 1000])), "overflows, from the value 1000 at 1994-02"),
        (lambda: tr.growth(series([-1, 1])), "earlier value -1 at 1994-02"),
        (lambda: tr.rate_to_index(series([1, NAN, 1])), "1994-02 is missing"),
        (lambda: tr.rate_to_index(series([1, -100])), "rate -100 at 1994-02"),
        (lambda: tr.convert_rate(series([1]), "yaer", "month"), "Did you mean 'year'"),
        (lambda: tr.lag(series([1]), -1), "counts backwards"),
        (lambda: tr.lag(series([1]), 1.5), "whole number"),
        (lambda: tr.lag([1, 2]), "series with dates"),
        (lambda: tr.lag(pd.Series([1.0, 2.0])), "no dates"),
        (lambda: tr.pulse("1994-02", "1994-01", like=series([1])), "Swap"),
    ],
)
def test_faults_are_explained(call, message):
    with pytest.raises(BrmacroError, match=message):
        call()
