import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from simulated import simulate

from brmacro.bvar import OLSVAR, DriftingVAR, InterventionVAR, Scenario, evaluate, load_fit

MONTHLY = simulate(0, 90, shock_ratio=3.0)[0][["a", "b"]]
DAYS = (
    pd.bdate_range("2024-01-01", periods=93)
    .to_period("D")
    .drop(pd.PeriodIndex(["2024-02-12", "2024-02-13", "2024-03-29"], freq="D"))
)
DAILY = MONTHLY.set_axis(DAYS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "model",
    [
        OLSVAR(lags=5, trend="ct"),
        InterventionVAR(breaks="unknown", shortest_regime=12, lags=1),
        DriftingVAR(trend="ct"),
    ],
    ids=lambda model: model.kind,
)
def test_weekends_and_holidays_are_not_gaps(model, tmp_path):
    daily, monthly = (model.fit(data, draws=50) for data in (DAILY, MONTHLY))
    assert (daily.n_obs, daily.log_evidence) == (monthly.n_obs, monthly.log_evidence)
    assert_allclose(daily.identify().responses(2).draws, monthly.identify().responses(2).draws)
    daily.save(tmp_path / "fit.nc")
    forecast = load_fit(tmp_path / "fit.nc").forecast(4)
    assert forecast.dates.astype(str).tolist() == ["2024-05-09", "2024-05-10", "2024-05-13", "2024-05-14"]
    assert_allclose(forecast.draws, monthly.forecast(4).draws)


def test_horizons_count_trading_days():
    daily, monthly = (
        evaluate(data, {"ols": OLSVAR()}, score_from=data.index[58], horizon=3, every=7, window=40, draws=20).forecasts
        for data in (DAILY, MONTHLY)
    )
    assert_allclose(daily[["horizon", "actual", "estimate"]], monthly[["horizon", "actual", "estimate"]])
    assert daily["date"].isin(DAYS).all()
    result = OLSVAR().fit(DAILY, draws=20).forecast(scenario=Scenario(paths={"a": {"2024-05": 10.0}}))
    assert_allclose(result.means("monthly").draws.sel(variable="a"), 10)


def test_a_long_silence_is_a_gap():
    data = DAILY.copy()
    data.loc["2024-03-04":"2024-03-15"] = np.nan
    with pytest.warns(match="The 12 rows that need them were dropped"):
        assert OLSVAR().fit(data, draws=20).n_obs == 76
