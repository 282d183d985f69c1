import numpy as np
import pytest
import xarray as xr
from simulated import simulate

from brmacro.bvar import OLSVAR, Comparison, InterventionVAR, load_fit
from brmacro.data import BrmacroError

DATA, BREAK = simulate(0, 80)
DATA = DATA.set_axis(["R$/US$", "preço", "=1+1"], axis=1)
DATA.iloc[-4, 0] = -9999.0
MODELS = [
    OLSVAR(trend="n"),
    InterventionVAR(breaks=[BREAK], levels=["`R$/US$` - preço"], seasonal=True, exogenous=["=1+1"]),
    InterventionVAR(lags=1, levels=[], trend="n"),
]


@pytest.mark.parametrize("model", MODELS)
def test_a_saved_fit_reloads_whole(model, tmp_path):
    fit = model.fit(DATA, end=DATA.index[-4], drop="2001-05", draws=50, seed=3)
    fit.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    assert loaded.model == model
    assert loaded.forecast(3).actual.iloc[-1, 0] == -9999
    assert loaded.forecast(3).to_frame().equals(fit.forecast(3).to_frame())
    assert loaded.identify().responses().to_frame().equals(fit.identify().responses().to_frame())
    table = Comparison({"fit": fit, "loaded": loaded}).table
    assert table.iloc[0].equals(table.iloc[1])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_opens_the_file_and_the_container(tmp_path):
    import arviz

    fit = InterventionVAR().fit(DATA, draws=50)
    fit.save(tmp_path / "fit.nc")
    for container in (arviz.from_netcdf(tmp_path / "fit.nc"), fit.to_arviz()):
        assert np.array_equal(container.posterior["covariance"][0], fit.posterior["covariance"])
        assert len(arviz.summary(container, var_names=["covariance"], kind="stats")) == 9


def test_files_that_are_not_our_fits_are_refused(tmp_path):
    OLSVAR().fit(DATA, draws=20).save(tmp_path / "fit.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "fit.nc").read_bytes()[:3000])
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    xr.Dataset(attrs={"brmacro_format": 99, "brmacro_settings": "{}"}).to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
    for name, message in {
        "cut": "damaged",
        "other": "not a fit",
        "new": "Upgrade",
        "none": "no file",
    }.items():
        with pytest.raises(BrmacroError, match=message):
            load_fit(tmp_path / f"{name}.nc")
