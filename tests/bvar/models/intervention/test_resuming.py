import pytest
import xarray as xr
from simulated import simulate

from brmacro.bvar import InterventionVAR
from brmacro.bvar.models.intervention.robust import estimate
from brmacro.bvar.models.intervention.robust.unknown_dates import Search
from brmacro.estimation import resumable


def interrupt(*_):
    raise KeyboardInterrupt


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
def test_a_search_over_dates_takes_up_where_it_stopped(tmp_path, monkeypatch):
    data = simulate(0, 80, jump=0.5, shock_ratio=2.5)[0].iloc[:, :2]

    def fit():
        with resumable(tmp_path / "kept"):
            return InterventionVAR(lags=1, breaks="unknown", noise="student").fit(data, draws=100, workers=1)

    whole, done = fit(), []
    # Each run stops one step later, and must not repeat the steps before.
    for owner, step in ((Search, "_sample"), (estimate, "total_evidence")):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(owner, step, interrupt)
            fit()
        done.append("_sample" if done else "_modes")
        monkeypatch.setattr(Search, done[-1], lambda *_: pytest.fail("a step was repeated"))
    resumed = fit()
    assert resumed.log_evidence == whole.log_evidence
    xr.testing.assert_identical(resumed.posterior, whole.posterior)
