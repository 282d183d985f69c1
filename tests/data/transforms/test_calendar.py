import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from brmacro.data import BrmacroError, Notice, derive_series, load_series, transforms
from brmacro.data.business_days import CARNIVAL, are_business_days, business_days, days_around
from brmacro.errors import collect_notices

MONTHS = pd.period_range("2005-01", "2024-12", freq="M", name="date")


def activity(seed):
    """A random walk, and the same with seasons and the calendar."""
    rng = np.random.default_rng(seed)
    walk = pd.Series(100 + rng.normal(0, 0.5, len(MONTHS)).cumsum(), MONTHS)
    calendar = 30 * np.log(business_days(MONTHS)) - 1.5 * days_around(CARNIVAL, range(-2, 3), MONTHS)
    return walk, walk + 3 * np.sin(MONTHS.month) + calendar


def adjusted(x, **options):
    try:
        return transforms.seasonal_adjust(x, **options)
    except BrmacroError as error:
        if "not installed" in str(error):
            pytest.skip("X-13 is not installed")
        raise


def test_business_days_are_those_of_the_fixed_dates_and_easter():
    days = pd.period_range("2001-01-01", "2040-12-31")
    easters = [(pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).to_period("D").ordinal for year in range(2001, 2041)]
    month_day = 100 * days.month + days.day
    is_closed = np.isin(month_day, (101, 421, 501, 907, 1012, 1102, 1115, 1225)) | (days.day_of_week > 4)
    is_closed |= np.isin(days.asi8, np.add.outer(easters, (-48, -47, -2, 60))) | (
        (month_day == 1120) & (days.year > 2023)
    )
    assert (are_business_days(days) == ~is_closed).all()
    by_month = pd.Series(~is_closed).groupby(days.asfreq("M")).sum()
    assert (business_days(by_month.index) == by_month).all()


def test_a_carnival_is_shared_between_its_months():
    assert days_around(CARNIVAL, range(-2, 3), pd.period_range("2022-01", "2022-04", freq="M")).tolist() == [
        0,
        0.6,
        0.4,
        0,
    ]


def test_a_rate_accrues_over_the_months_own_days():
    selic = pd.Series(100 * (1.1365 ** (np.array([18, 23]) / 252) - 1), ["2023-02", "2023-03"])
    assert transforms.convert_rate(selic, "month", "year").round(1).tolist() == [11.6, 15.0]
    yearly = derive_series(
        {"x": transforms.lag(selic, 0)}, {"y": 'convert_rate(x, "month", "year", calendar="brazil")'}
    )["y"]
    assert_allclose(yearly, 13.65)
    assert_allclose(transforms.convert_rate(yearly, "year", "month", "brazil"), selic)
    with pytest.raises(BrmacroError, match="longer than a month"):
        transforms.convert_rate(pd.Series([1.0], ["2023"]), "month", "year", "brazil")


@pytest.mark.parametrize("method", ["stl", "x13"])
@pytest.mark.parametrize("seed", range(3))
def test_the_calendar_is_taken_out(seed, method):
    walk, x = activity(seed)
    plain, own = ((adjusted(x, calendar=name, method=method) - walk).diff().std() for name in (None, "brazil"))
    # A filter takes some of the walk for seasons even where there is no calendar.
    without_calendar = (adjusted(walk + 3 * np.sin(MONTHS.month), method=method) - walk).diff().std()
    assert own < 1.25 * without_calendar < plain / 3


@pytest.mark.parametrize("method", ["stl", "x13"])
def test_the_pandemic_stays_in_the_series_and_bends_nothing(method):
    x, dip = activity(0)[1], pd.Series(0.0, MONTHS)
    dip["2020-03":"2020-09"], dip["2020-10":] = [-6, -15, -13, -9, -6, -4, -3], -2
    calm, hit = (adjusted(own, calendar="brazil", method=method) for own in (x, x + dip))
    assert_allclose(hit - calm, dip, atol=1e-3)


@pytest.mark.parametrize("method", ["stl", "x13"])
def test_quarters_have_a_calendar_too(method):
    walk, x = (transforms.to_quarterly(own, "mean") for own in activity(0))
    plain, own = ((adjusted(x, calendar=name, method=method) - walk).diff().std() for name in (None, "brazil"))
    assert own < 0.7 * plain


@pytest.mark.parametrize("how", ["additive", "multiplicative"])
def test_the_ibc_br_comes_near_its_official_adjustment(shared, how):
    raw = load_series(shared / "data" / "exports" / "sgs_api_ibcbr.csv").iloc[:, 0]
    ours = transforms.growth(transforms.seasonal_adjust(raw, how, "brazil"))[:"2019"]
    assert ours.corr(transforms.growth(load_series("brazil-monthly")["ibc_br"])) >= 0.75


def test_a_rate_given_for_an_index_is_noticed():
    series = load_series("brazil-monthly")
    inflation = transforms.growth(series["ipca"])["2007":"2016"].clip(lower=0.01)
    with pytest.warns(Notice, match=r"deflate\(x, rate_to_index"):
        transforms.deflate(series["cambio_ptax"], inflation)
    with pytest.warns(Notice, match=r"log\(rate_to_index"):
        transforms.log(inflation)
    hyperinflation = pd.Series(1e-6 * 1.4 ** np.arange(30), MONTHS[:30])
    with collect_notices() as notices:
        for x in (hyperinflation, *(series[name] for name in ("ipca", "ibc_br", "selic", "cambio_ptax"))):
            transforms.log(x)
        for prices in (hyperinflation, series["ipca"], series["ipca"] / series["ipca"].max()):
            transforms.deflate(series["selic"], prices)
    assert not notices
