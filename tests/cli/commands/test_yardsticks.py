"""The built-in studies that meet the Focus survey and the Banco Central, and their reruns on fresh downloads."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fake_services import patched_in, sidra_rows
from numpy.testing import assert_allclose
from small_dsge import AR, model_of
from source import ROOT

from brmacro.data import load_series
from brmacro.data.sources import builtin_panels
from brmacro.dsge import read_model
from brmacro.dsge.model import file_of
from brmacro.report.dsge.results import PublishedResponse

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
IFI = ROOT.parent / "shared" / "data" / "output_gap_ifi.csv"
MONTHS = "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro".split()  # noqa: SIM905


@pytest.fixture
def producers(monkeypatch):
    """A server with the built-in series to 2024, but for the Selic, which is a point higher."""
    with patched_in(monkeypatch) as server:
        for panel, facts in builtin_panels().items():
            for name, values in load_series(panel).loc[:"2024"].dropna(how="all").items():
                code = facts["series"][name].get("download", "")
                if "sgs:" in code:
                    values = values.groupby(values.index.asfreq("Y")).first() if "repeat" in code else values.dropna()
                    server.known["".join(filter(str.isdigit, code))] = values + (name == "selic")
        monthly = load_series("brazil-monthly", "brazil-expectations").loc[:"2024"]
        rows = sidra_rows({("90707", "200301"): "1"}, "Mês")
        server.known["1737"] = rows[:1] + [
            rows[1] | {"V": str(x), "D3C": date.strftime("%Y%m"), "D3N": f"{MONTHS[date.month - 1]} {date.year}"}
            for date, x in monthly["ipca"].items()
        ]
        gdp = load_series("brazil-quarterly")["pib"].loc[:"2024"]
        server.known["1621"] = sidra_rows({("90707", date.strftime("%Y0%q")): str(x) for date, x in gdp.items()})
        row = {"Indicador": "IPCA", "Suavizada": "S", "baseCalculo": 0}
        server.known["ExpectativasMercadoInflacao12Meses"] = [
            row | {"Data": f"{day:%Y-%m-%d}", "Mediana": monthly["focus_ipca_12m"][f"{day:%Y-%m}"]}
            for day in pd.bdate_range("2003-01-01", "2024-12-31")
        ]
        yield server


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "flags"),
    [("inflation-forecast", ["--evaluate", "2023-01", "--no-sensitivity"]), ("selic-shock", []), ("small-model", [])],
)
def test_one_flag_reruns_a_study_on_fresh_downloads(command, producers, study, flags):
    status, _, err = command("run", study, "--refresh", "--draws", 100, "--horizon", 12, *flags)
    assert status == 0, err
    used = pd.concat(pd.read_csv(path, index_col="date") for path in Path("results").glob("data*.csv"))
    used, built_in = used.loc["2015-06"], load_series("brazil-monthly", "brazil-expectations").loc["2015-06"]
    assert_allclose(
        used[["selic", "ipca", "focus_ipca_12m"]], built_in[["selic", "ipca", "focus_ipca_12m"]] + [1, 0, 0]
    )
    assert not any("27791" in request for request in producers.requests)  # M1, which no study uses
    assert pd.read_csv("results/forecast.csv")["date"].min().startswith("2025")


@pytest.mark.slow
def test_a_failed_download_stops_a_refresh(command, producers):
    producers.script += [(404, "gone")]
    status, _, err = command("run", "selic-shock", "--refresh")
    assert status == 2 and "Cannot get" in err


def test_the_small_models_likelihood_is_dynares():
    """Dynare 5.3's log posterior for the same file, at the priors' means."""
    model = read_model("small-model")
    model = model.with_values({name: prior.centre for name, prior in file_of(model).reading.priors.items()})
    data = pd.DataFrame(3 * np.sin(0.7 * np.outer(range(24), range(1, 10)) + 1), columns=model.observables).round(2)
    assert model.log_likelihood(data) + model.log_prior() == pytest.approx(-3776.946296362238, abs=1e-6)


def test_a_held_path_is_met_by_a_surprise_each_period():
    solution = model_of(AR.replace("var y;", "var y z;").replace("+ e;", "+ e; z = z(-1) + y;")).solve()
    held = PublishedResponse(text="", shock="e", holds={"y": [1, 1]}, response="z", horizon=3, value=0)
    assert held.ours(solution)["estimate"] == pytest.approx(1 + 1 + 0.5 + 0.25)


def test_the_filtered_level_is_that_of_statsmodels():
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    text = AR.replace("0.5", "1").replace("var e = 1;", "var e = 1; var y = 2;")
    model = model_of(text + "varobs y; estimated_params; stderr e, inv_gamma_pdf, 1, 1; end;")
    fit = model.fit(data := model.solve().simulate(15), sampler="mode")
    theirs = UnobservedComponents(data["y"].to_numpy(), "llevel", use_exact_diffuse=True)
    expected = theirs.filter([2, fit.parameters["mode"].item() ** 2]).filtered_state[0]
    assert_allclose(fit.filtered().draws[0, :, 0], expected)


@pytest.mark.slow
def test_the_small_models_gap_in_real_time_sees_no_later_data(command):
    def gaps(*flags):
        status, _, err = command("dsge", "estimate", "small-model", "--mode-only", "--horizon", 1, *flags)
        assert status == 0, err
        tables = (pd.read_csv(f"results/{name}.csv", index_col="date") for name in ("filtered", "smoothed"))
        return [table.query("variable == 'gap'")["estimate"] for table in tables]

    first, today = gaps()
    date = (first - today)["2015Q1":"2019Q4"].abs().idxmax()
    then = gaps("--end", date)[1][date]
    assert abs(first[date] - then) < 0.3 < abs(today[date] - then)
    if not IFI.exists():
        pytest.skip("../shared is absent: its public data are not copied into the project")
    assert today.corr(pd.read_csv(IFI, index_col="date")["gap_ifi"]) > 0.7


@pytest.mark.slow
def test_a_study_meets_a_survey_takes_it_as_a_condition_and_runs_again(command):
    study = """
    data = { source = ["brazil-monthly", "brazil-expectations"], start = "2015-01", end = "2024-06" }
    variables = { p = "growth(ipca)", i = "selic" }
    models.ols = { kind = "ols" }
    scenarios.survey = { benchmark = "focus" }
    specifications.short = { lags = 1, variables = ["p"] }
    output = { horizon = 12, draws = 200, shown = ["p_12m"] }
    [evaluation]
    score_from = "2023-01"
    draws = 100
    split = "2023-03"
    publication_lags.focus = -1
    benchmarks.focus.p_12m.12 = "focus_ipca_12m"
    """
    Path("study.toml").write_text(study, encoding="utf-8")
    for name, out in (("study.toml", "first"), ("first/study.toml", "second")):
        status, said, err = command("run", name, "--out", out)
        assert status == 0 and "times that of Focus" in said, err
    for name in ("evaluation_benchmarks.csv", "specifications.csv", "forecast.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(Path("first", name)), pd.read_csv(Path("second", name)))
    series = load_series("brazil-monthly", "brazil-expectations")
    errors = series["focus_ipca_12m"].shift(-1) - 100 * (series["ipca"].shift(-12) / series["ipca"] - 1)
    theirs = pd.read_csv("first/evaluation.csv").query("model == 'focus'")
    assert theirs["rmse"].item() == pytest.approx(np.sqrt((errors["2022-12":"2023-06"] ** 2).mean()))
    held = pd.read_csv("first/forecast_in_units.csv").query("scenario == 'survey' and variable == 'p_12m'")
    assert held["q95"].iloc[-1] == pytest.approx(series["focus_ipca_12m"]["2024-07"], abs=1e-4)
    assert json.loads(Path("first/summary.json").read_bytes())["models"].keys() == {"ols"}
