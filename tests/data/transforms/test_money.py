import math

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from brmacro.data import BrmacroError
from brmacro.data import transforms as tr
from brmacro.errors import collect_notices

NAN = math.nan


def series(values, start="1994-01", freq="M"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), dtype=float)


def test_deflating_gives_the_prices_of_the_last_shared_date_or_of_the_base():
    wage, prices = series([10, 20, 30]), series([50, 100, 150, 600], "1993-12")
    assert_allclose(tr.deflate(wage, prices), [NAN, 60, 80, 30])
    assert_allclose(tr.deflate(wage, prices, "1993-12"), [NAN, 5, 20 / 3, 2.5])


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (series([0.5, -0.2]), "rate_to_index"),
        (series([1], "2000-01"), "no date in common"),
        (series([1], "1994Q1", "Q"), r'to_quarterly\(x, "mean"\)'),
    ],
)
def test_unusable_prices_are_refused(prices, message):
    with pytest.raises(BrmacroError, match=message):
        tr.deflate(series([1, 2]), prices)


def test_one_real_in_every_currency():
    dates = pd.period_range("1960-01", "1995-12", freq="M")
    one_real = pd.Series(1.0, dates)
    amounts = {"1994-06": 2750, "1993-07": 2.75e6, "1988-12": 2.75e9, "1986-02": 2.75e12, "1967-01": 2.75e15}
    for last_month, amount in amounts.items():
        one_real[:last_month] = amount
    with collect_notices() as notices:
        assert_allclose(tr.to_reais(one_real), 1, rtol=1e-15)
    assert not notices


def test_daily_amounts_change_currency_on_the_day():
    assert_allclose(tr.to_reais(series([2.75e9, 2.75e6], "1989-01-15", "D")), 1)


def test_a_year_that_holds_a_reform_is_reported():
    with collect_notices() as notices:
        assert_allclose(tr.to_reais(series([2750, 1], "1993", "Y")), 1)
    assert "changed within 1993, 1994" in notices[0].en


def test_a_series_already_in_reais_is_suspected():
    with collect_notices() as notices:
        tr.to_reais(series([0.83, 0.93], "1994-06"))
    assert "in reais already" in notices[0].en


@pytest.mark.parametrize(("how", "earlier"), [("ratio", [5, 10]), ("difference", [17, 18]), ("none", [1, 2])])
def test_splicing_carries_the_new_series_back(how, earlier):
    old, new = series([1, 2, 4, 9, 9]), series([20, NAN, 30], "1994-03")
    assert_allclose(tr.splice(old, new, how), [*earlier, 20, NAN, 30])


def test_splicing_needs_a_link_and_the_older_series_first():
    old, new = series([1, 2]), series([3, 4], "1994-03")
    assert tr.splice(old, new, "none").tolist() == [1, 2, 3, 4]
    with pytest.raises(BrmacroError, match="no date in common"):
        tr.splice(old, new)
    with pytest.raises(BrmacroError, match="older first"):
        tr.splice(new, old)
    with pytest.raises(BrmacroError, match="Cannot link -1 to 3"):
        tr.splice(series([1, 2, -1]), new)
