import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from brmacro.cli.builtin import companion
from brmacro.report.sfc.frame import Presentation, case_values
from brmacro.sfc import growth, read_model
from brmacro.sfc.model import file_of


@pytest.fixture
def reference(shared):
    return lambda name, **options: pd.read_csv(shared / "reference" / "sfc" / f"computed_{name}.csv", **options)


@pytest.mark.parametrize("values", [{}, {"delta": 0.5, "mu": 0.4, "ib": 0.01}])
def test_the_benchmarks_levels_follow_its_reduced_system(values):
    model = read_model("benchmark", values=values)
    path, error = file_of(model).path(500, None, 0)
    names = ["b", "vh", "u", "g"]
    assert error < 1e-12
    assert_allclose(
        path[names], file_of(model).dynamics.run(model.parameters.to_numpy()[None], 500, names).values[0], rtol=1e-11
    )
    assert_allclose(model.simulate(1, warmup=4000)[names], model.steady_states()[names][:1], rtol=1e-9)


@pytest.mark.parametrize("shock", ["interest", "elasticity"])
def test_north_south_keeps_its_accounts(shock):
    path, error = file_of(read_model("north-south", values={"start": "balanced"})).path(500, shock, 0)
    assert error < 1e-12
    assert_allclose(path["X_N"] - path["IM_N"] + path["BS_N"] + path["FK_N"], 0, atol=1e-12 * path["Y_N"].max())


def test_all_of_tabela_4_but_its_two_misprints():
    model, table = read_model("conflict"), Presentation(**companion_of("conflict")).published[1]
    gaps = pd.DataFrame(
        {name: case_values(model, table, case) - case.figures for name, case in table.cases.items()}, table.variables
    )
    assert gaps.size == 105
    assert set(gaps.stack().loc[lambda gap: ~(gap.abs() < 0.005)].index) == {("rk", "initial"), ("h", "omega0")}


def companion_of(name):
    return {key: value for key, value in companion(name, "sfc").items() if key != "defaults"}


def test_the_benchmark_against_the_references(reference):
    model, path = read_model("benchmark"), reference("benchmark_path", index_col=0)
    assert_allclose(model.simulate(200).loc[path.index, list(path)], path, rtol=1e-8)
    points = reference("benchmark_fixed_points")[::-1]
    assert_allclose(
        model.steady_states()[["b", "vh", "u", "g", "plausible"]].astype(float),
        points[["b", "vh", "u", "g", "plausible"]],
        atol=1e-8,
    )
    assert_allclose(model.eigenvalues()["modulus"], points[["modulus_1", "modulus_2"]].to_numpy().ravel(), atol=1e-8)
    draws = reference("benchmark_draws")
    ours = model.classify(draws.iloc[:, :12])[["by_roots", "b_at_root", "vh_at_root", "radius", "by_simulation"]]
    assert_allclose(ours.astype(float), draws.iloc[:, 12:], atol=1e-8)


def test_the_thesiss_map():
    counts = read_model("benchmark").stability_map(100_000, seed=2017).counts
    assert counts[["by_roots", "by_simulation", "both"]].tolist() == [28_847, 28_847 - 255, 28_847 - 255]


def test_the_conflict_model_against_the_references(reference):
    for rule, rows in reference("conflict_path").groupby("rule"):
        path = read_model("conflict", values={"rule": rule}).simulate(int(rows["t"].max()))
        assert_allclose(path.loc[rows["t"], rows.columns[2:]], rows.iloc[:, 2:], atol=1e-8)
    for wealth, rows in reference("conflict_steady_states").groupby("wealth"):
        for rule in ("current", "lagged"):
            ours = read_model("conflict", values={"rule": rule, "wealth": wealth}).comparative_statics()
            ours = ours.loc[rows["shock"].replace("initial", "baseline")]
            assert_allclose(
                ours[[*rows.columns[2:-2], "radius"]], rows[[*rows.columns[2:-2], f"radius_{rule}"]], atol=1e-8
            )


def test_north_south_against_the_references(reference):
    model, balanced = read_model("north-south"), {"start": "balanced"}
    cases = {
        "from_initial": ({}, None),
        "tabela3_from_initial": ({"calibration": "published"}, None),
        "rate_shock": (balanced, "interest"),
        "rate_shock_psi_half": (balanced | {"psi_N": 0.5, "psi_S": 0.5}, "interest"),
        "elasticity_shock": (balanced, "elasticity"),
    }
    for case, rows in reference("north_south_paths").groupby("case"):
        path = model.with_values(cases[case][0]).simulate(200, shock=cases[case][1])
        assert_allclose(path.loc[rows["t"], rows.columns[2:]], rows.iloc[:, 2:], atol=1e-8)
    for size, rows in reference("north_south_size").groupby("size_ratio"):
        path = model.with_values(balanced | {"size": size, "eps_S": 1 / 1.2}).simulate(100)
        assert_allclose(path.loc[rows["t"], ["g_S", "g_N"]], rows[["g_local", "g_world"]], atol=1e-8)
    state = reference("north_south_states").query("state == 'balanced'").set_index("variable")["N"].drop("ib")
    steady = model.steady_states().iloc[0]
    scale = [1 if name in ("pe", "u", "pi", "il", "e") else 1000 / steady["K_N"] for name in state.index]
    assert_allclose(steady[state.index + "_N"].astype(float) * scale, state, rtol=1e-8)


BOP = {"eps": 1.2, "pi": 1.5, "z": 0.03, "eta": -0.6, "psi": -0.5}
BLOCS = {"a": (0.2, 0.1), "pi": (0.8, 0.6), "wA": (0.5, 0.5), "wB": (0.4, 0.4), "wX": (0.05, 0.05), "wM": (0.05, 0.05)}


def test_the_growth_formulas_meet_their_constraints():
    def trade(y, tot=0.01):
        return tot + BOP["eta"] * tot + BOP["eps"] * BOP["z"], -BOP["psi"] * tot + BOP["pi"] * y

    exports, imports = trade(growth.thirlwall(**BOP, tot=0.01))
    assert exports == pytest.approx(imports)
    exports, imports = trade(growth.thirlwall_hussain(**BOP, tot=0.01, theta=0.8, flows=0.05))
    assert 0.8 * exports + 0.2 * (0.05 + 0.01) == pytest.approx(imports)
    exports, imports = trade(y := growth.moreno_brid(**BOP, tot=0.01, theta=0.8, theta2=0.1, interest=0.04))
    assert 0.8 * exports - 0.1 * (0.04 + 0.01) + 0.3 * (y + 0.01) == pytest.approx(imports)
    y, depreciation = growth.barbosa_filho(**BOP)
    assert np.subtract(trade(y, -depreciation), -depreciation) == pytest.approx([y, y])
    y = np.array(growth.mccombie(**BLOCS))
    imports = BLOCS["pi"] * y
    assert y == pytest.approx(0.5 * np.array(BLOCS["a"]) + 0.4 * y + 0.05 * imports[::-1] - 0.05 * imports)


def test_the_growth_formulas_against_the_reference(reference):
    prices = BOP | {"tot": 0.01}
    ours = [
        growth.thirlwall(**prices),
        growth.thirlwall_hussain(**prices, theta=0.8, flows=0.05),
        growth.moreno_brid(**prices, theta=0.8),
        growth.moreno_brid(**prices, theta=0.8, theta2=0.1, interest=0.04),
        *growth.barbosa_filho(**BOP),
        *growth.mccombie(**BLOCS),
        *growth.mccombie_constrained(**BLOCS),
    ]
    assert_allclose(ours, reference("bop_growth")["value"], atol=1e-8)


@pytest.mark.parametrize(("name", "periods"), [("benchmark", 1501), ("conflict", 1000), ("benchmark", 2)])
def test_letting_settled_draws_go_changes_no_number(name, periods, monkeypatch):
    quick = read_model(name).stability_map(3000, periods=periods)
    monkeypatch.setattr("brmacro.sfc.stability._STRETCH", 10**6)
    whole = read_model(name).stability_map(3000, periods=periods)
    assert quick.survivors.equals(whole.survivors) and quick.counts.equals(whole.counts)
