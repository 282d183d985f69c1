import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, io, stats
from small_dsge import AR, first_responses, model_of

from brmacro.data import BrmacroError, Notice
from brmacro.errors import collect_notices

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
SIM = "stoch_simul(order=1);\n"


def told(text, **options):
    with collect_notices() as notices:
        model_of(text, **options)
    return " ".join(map(str, notices))


def test_a_command_uses_the_values_before_it():
    text = AR + SIM + "rho = 0.9; shocks; var e = 4; end;\n" + SIM + "rho = 0.1;"
    for command, first, rho in ((None, 1, 0.5), (1, 1, 0.5), (2, 2, 0.9), ("end", 2, 0.1)):
        assert_allclose(first_responses(model_of(text, command=command)), first * rho ** np.arange(3))
    assert "later changes 'rho', 'e'" in told(text) and "1 = stoch_simul (2), 2 = stoch_simul (4)" in told(text)
    assert model_of(AR + SIM + "rho = 0.7; estimation; rho = 0.1; estimation;").parameters["rho"] == 0.7
    assert model_of(text, command=2).with_values({"sd_e": 3}).parameters.tolist() == [0.9, 3]


def test_an_ordinary_file_gives_no_notice():
    assert not told(AR + "resid; steady; check; write_latex_dynamic_model; stoch_simul(order=2, irf=40, nograph) y;")


@pytest.mark.parametrize("code", ["for r = [0.1 0.9]\nset_param_value('rho', r);\nend", "eval(['disp(1)']);", "osr;"])
def test_what_follows_the_results_is_skipped(code):
    with pytest.warns(Notice, match="skipped"):
        assert_allclose(first_responses(model_of(AR + SIM + code)), [1, 0.5, 0.25])


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (
            "stoch_simul(bandpass_filter=[6 32], periods=100, drop=9, relative_irf)",
            "'bandpass_filter', 'periods', 'relative_irf'",
        ),
        ("options_.one_sided_hp_filter = 1600;\noptions_.TeX = 1;\nstoch_simul(periods=0)", "'one_sided_hp_filter'"),
        (
            "estimation(lik_init=5, mh_replic=9, optim=('a)', 2), mode_file=m, nobs=[8:9], new)",
            "'lik_init', 'mode_file', 'nobs', 'new'",
        ),
    ],
)
def test_options_that_are_not_applied_are_named(options, named):
    assert f"differ from Dynare's: {named}." in told(f"{AR}{options};")


def test_loglinear_and_the_order():
    text = "var y; varexo e; model; y = 1 + 0.5*y(-1) + e; end; initval; y = 2; end; shocks; var e = 1; end;"
    model = model_of(text + "stoch_simul(loglinear);")
    assert (first_responses(model)[0], model.solve().moments()["mean"].item()) == pytest.approx((0.5, math.log(2)))
    assert model.steady_state().item() == pytest.approx(2)
    curved = text.replace("0.5*y(-1)", "y(-1)^0.5")
    assert "asks for order 2" in told(curved + "stoch_simul;") and not told(curved + SIM)
    with pytest.raises(BrmacroError, match="the steady state of 'y' is not positive"):
        model_of(AR + "stoch_simul(loglinear);").solve()


@pytest.mark.parametrize(("rho", "smoothing"), [(0.9, 1600), (1, 1600), (-0.95, 6.25), (0.999, 129_600)])
def test_the_moments_of_hp_cycles_are_those_of_the_spectrum(rho, smoothing):
    def covariance(lag):
        def density(w):
            gain = 1 / (1 + 1 / (4 * smoothing * (1 - np.cos(w)) ** 2))
            return gain**2 * np.cos(lag * w) / abs(1 - rho * np.exp(1j * w)) ** 2 / np.pi

        return integrate.quad(density, 1e-6, np.pi, limit=500)[0]

    moments = model_of(AR + f"stoch_simul(hp_filter={smoothing});", rho=rho).solve().moments().loc["y"]
    assert_allclose(moments[1:], [covariance(0) ** 0.5, covariance(1) / covariance(0)], rtol=1e-7)


@pytest.mark.parametrize(
    ("code", "rho"),
    [
        ("rho = norminv(0.7, 0, 1);", stats.norm.ppf(0.7)),
        ("rho = -norminv(1e-12)/10;", -stats.norm.ppf(1e-12) / 10),
        ("rho = normpdf(0);", stats.norm.pdf(0)),
        ("rho = normcdf(1, 2, 3)*logncdf(2, 0, 1);", stats.norm.cdf(1, 2, 3) * stats.norm.cdf(math.log(2))),
        (
            "rho = asin(0.3) + acos(0.99) + tanh(0.1) + cbrt(-1e-3);",
            math.asin(0.3) + math.acos(0.99) + math.tanh(0.1) - 0.1,
        ),
        ("rho = 0.5*(1 > 0) + (1 < 1) + (2 <= 2)/10 + (1 == 2) + (1 ~= 1) + (1 >= 2);", 0.6),
        ("rho = 0.5; -log(rho);", 0.5),
        ("rho = 0.5 + y;", 0.5),
        ("initval; e = 0.1; end; steady; rho = y;", 0.2),
        ("initval; e = 0.1; end; steady;\nr = oo_.steady_state(1);\nrho = r;", 0.2),
        ("v = [0.5 0.9];\nrho = v(2);", 0.9),
        ("P = [0.1, 0.2 - 0.1 ...\n 0.3\n 0.4 -0.5 2 * 0.3]';\nrho = P(2, 2) + P(6);", 0.1),
        ("a.b = round(2.5)/10;\nrho = a.b;", 0.3),
        ("verbatim;\nr = 0.3;\nif r, disp(r), end\nend;\nrho = r;", 0.3),
        ("load values.mat;\nr = 0.4;\nset_param_value('rho', r)", 0.4),
        ("system('touch ran');", 0.5),
        ("homotopy_setup; rho, 0.2, 0.8; end; steady;", 0.8),
    ],
)
def test_small_syntax(code, rho):
    assert_allclose(first_responses(model_of(f"{AR}{code}\n{SIM}"))[1], rho, rtol=1e-12)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("load values.mat;\nset_param_value('rho', r);", "line 3: 'r' would come from the MATLAB code on line 2"),
        ("r = 0.1;\nload values\nrho = 2*r;", "line 4: 'r' would come from the MATLAB code on line 3"),
        ("v = [1 2];\nv(1) = 0.2;\nrho = v(1);", "line 4: 'v' would come from the MATLAB code on line 3"),
        ("r = 0.1;\n[r, s] = f(1);\nrho = r;", "line 4: 'r' would come from the MATLAB code on line 3"),
        ("r = 0.1;\nfor r = 1:2\nend\nrho = r;", "line 5: 'r' would come from the MATLAB code on line 3"),
        ("r = 0.1;\nif 1\nr = 0.2;\nend\nrho = r;", "line 6: 'r' would come from the MATLAB code on line 4"),
        ("r = 0.1;\nscript;\nrho = r;", "line 4: 'r' would come from the MATLAB code on line 3"),
        ("rho = fzero(1);", "line 2: 'fzero' is neither declared nor a function"),
    ],
)
def test_a_value_from_matlab_is_asked_for(code, message, tmp_path):
    (tmp_path / "script.m").write_text("r = 0.3;", encoding="utf-8")
    with pytest.raises(BrmacroError, match=f"{message}.*--set rho=VALUE"):
        model_of(f"{AR}{code}\n{SIM}", folder=tmp_path)
    assert first_responses(model_of(f"{AR}{code}\n{SIM}", folder=tmp_path, rho=0.25))[1] == 0.25


def test_the_formulas_of_a_steady_state_file_are_read(tmp_path):
    def model_with(code, **values):
        stores = "for i = 1:2\n eval(['params(' num2str(i) ') = ' M_.param_names{i} ';'])\nend"
        (tmp_path / "test_steadystate.m").write_text(f"function ys = f(ys)\n{code}\n{stores}", encoding="utf-8")
        text = (
            "var y x; varexo e; parameters a; a = 9; model; y = a*y(-1)^0.5 + e; x^3 + x = y; end; "
            "shocks; var e = 1; end;"
        )
        return model_of(text, folder=tmp_path, **values)

    model = model_with("y = 10; a = sqrt(y); % a target\nx = 5; x = fsolve(@(x) x^3 + x - y, 1);")
    assert_allclose([*model.steady_state(), model.parameters["a"]], [10, 2, 10**0.5])
    with pytest.raises(BrmacroError, match=r"line 2 \(test_steadystate.m\): 'a' would come from MATLAB"):
        model_with("a = fzero(@f, 1); y = 10;")
    with pytest.raises(BrmacroError, match="'a' would come from MATLAB"):
        model_with("y = fzero(@f, 1); half = y/2; a = half;")
    assert_allclose(model_with("a = fzero(@f, 1); y = 10;", a=10**0.5).steady_state(), [10, 2])


@pytest.mark.parametrize("ending", [".mat", ".m", ".csv", ".xlsx"])
def test_a_datafile_of_any_kind(tmp_path, ending):
    table, path = pd.DataFrame({"z": [1.5, 2.5, 3.5], "y": [0.25, np.nan, -0.5]}), tmp_path / f"series{ending}"
    {
        ".mat": lambda: io.savemat(path, {"y": table[["y"]].to_numpy(), "note": "text"}),
        ".m": lambda: path.write_text(
            "clear\nd = [1.5 0.25 % first\n2.5 NaN;\n3.5 -0.5\n];\ny = d(:, 2);", encoding="utf-8"
        ),
        ".csv": lambda: table.to_csv(path, index=False),
        ".xlsx": lambda: table.to_excel(path, index=False),
    }[ending]()
    assert_allclose(
        model_of(AR + "varobs y; estimation(datafile=series);", folder=tmp_path).read_data()["y"], table["y"]
    )


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({}, "", "'series' is not beside test.mod"),
        ({"series.m": "y = [1 2];", "series.csv": "y\n1"}, "", "may be 'series.m', 'series.csv'"),
        ({"series.m": "y = [1 2];\ny = y - mean(y);"}, "", "series.m, line 2: .* is MATLAB code"),
        ({"series.m": "y = [1 2; 3 4];"}, "", "'y' is not a vector"),
        ({"series.mat": "y = 1"}, "", "not a MATLAB file"),
        ({"series.m": "y = [1 2];"}, ", first_obs=2, nobs=2", "reach row 3, and the data have 2"),
        ({"series.m": "y = [1 2];"}, ", presample=2", "leaves none of the 2 dates"),
        ({"series.m": "y = [1 -2];"}, ", loglinear", "'y' is not always positive"),
    ],
)
def test_a_datafile_that_cannot_be_used(tmp_path, files, options, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    model = model_of(AR + f"varobs y; estimation(datafile=series{options});", folder=tmp_path)
    with pytest.raises(BrmacroError, match=message):
        model.log_likelihood(model.read_data())
