import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate
from small_dsge import AR, DYNARE, ORNATE, TEXTBOOK, model_of

from brmacro.data import BrmacroError, Notice
from brmacro.dsge import read_model
from brmacro.dsge.model import file_of
from brmacro.dsge.priors import PriorTable
from brmacro.estimation.equations.macros import expand

DRESSED = r"""
close all
@#define shocks = ["v", "u"]
@#ifndef hawk
  @#define hawk = true  // a comment
@#endif
/* a comment; with
   end; in it */
VAR x ${x}$ (long_name='gap; in % of (GDP)'), pi $\pi$
    i v u;  % MATLAB's comment
varexo
@#for s in shocks
  e_@{s}
@#endfor
;
parameters beta, kappa, sigma, phi, rho_v, rho_u;
quarters = 100;
beta = 1 - 1/quarters; kappa = 2d-1; sigma = sqrt(2.25);
@#if !hawk || length(shocks) > 2
phi = 0.5;
@#elseif "v" in shocks && 2^2 == 4
phi = @{3/2};
@#else
phi = 9;
@#endif
@#for (s, r) in [("v", .6), ("u", 0.8), ("z", 1)] when s != "z"
rho_@{s} = @{r};
@#endfor
model(linear, use_dll);
# real = i - pi(1);
[name='IS; curve', other="x"]
x(0) - x(+1) + real/sigma;
pi - steady_state(pi) = (beta*EXPECTATION(0)(pi(+1))
   + x*kappa + u);
-i = -(phi*pi + v);
@#for k in 1:2
@{shocks[k]} = rho_@{shocks[k]}*@{shocks[k]}(-1) + e_@{shocks[k]} + 3*e_v(+1);
@#endfor
end;
initval; x = 1; e_v = 0; end;
shocks; var e_v = 9; end;
shocks(overwrite); var e_v; stderr 1/2; var e_u = 0.2^2; end;
steady; check;
stoch_simul(order=1,
   irf=20) x pi;
for j = 1:3
  plot(oo_.irfs.x_e_v'); title('a; b')
end
"""


def responses(model):
    return model.solve().responses(6).draws


def test_a_file_as_people_write_it_is_the_plain_one(tmp_path):
    (path := tmp_path / "model.mod").write_bytes(("// ação\n" + DRESSED).replace("\n", "\r\n").encode("utf-16"))
    with pytest.warns(Notice, match="MATLAB code is not run. It was skipped on the lines 3, 47, 48, 49"):
        dressed = read_model(path)
    assert_allclose(responses(dressed), responses(model_of(TEXTBOOK)), atol=1e-14)
    assert file_of(dressed).reading.long_names == {"x": {"en": "gap; in % of (GDP)"}}
    with pytest.warns(Notice):
        assert not read_model(path, define={"hawk": False}).is_determinate


def test_values_are_set_as_if_typed_and_estimates_do_not_carry_over():
    text = TEXTBOOK.replace("rho_u = 0.8;", "rho_u = 0.8; sigma = 7.5*kappa;")
    model = model_of(text, kappa=0.4, sd_e_u=0.7, sd_v=0.1)
    assert model.parameters[["sigma", "sd_u", "sd_v"]].tolist() == [3.0, 0.7, 0.1]
    assert file_of(model).reading.computed_once == {"sigma": ["kappa"]}
    following = model_of(TEXTBOOK + "steady_state_model; half = kappa/2; sigma = 15*half; x = 0; end;", kappa=0.4)
    assert_allclose(responses(following), responses(model_of(text, kappa=0.4)))
    assert not file_of(following).reading.computed_once


def test_predetermined_variables_and_covariances():
    text = "var k c; varexo e u; {}; model; {} = 0.9*{} + e; c = {} + u; end; shocks; var e = 4; var u = 1; {}; end;"
    one = model_of(text.format("predetermined_variables k", "k(+1)", "k", "k", "var u, e = -1"))
    other = model_of(text.format("", "k", "k(-1)", "k(-1)", "corr e, u = -0.5"))
    assert_allclose(responses(one), responses(other))
    assert_allclose(responses(one)[0, 0, :, :, 0], np.linalg.cholesky([[4, -1], [-1, 1]]).T)


@pytest.mark.parametrize(
    ("entry", "mean", "deviation"),
    [
        ("beta_pdf, 0.7, 0.1", 0.7, 0.1),
        ("0.5, -1, 3, BETA_PDF, 1.2, 0.4, -1, 3, 0.2", 1.2, 0.4),
        ("gamma_pdf, 2, 0.5, 1, inf", 2, 0.5),
        ("0.1, normal_pdf, -min(1, 2), 2*0.15", -1, 0.3),
        ("uniform_pdf, , , 0, 6", 3, 3**0.5),
        ("uniform_pdf, 1, 0.5", 1, 0.5),
        ("0.5, 0, 6", 3, 3**0.5),
        ("inv_gamma_pdf, 0.2, 0.05", 0.2, 0.05),
        ("inv_gamma1_pdf, 2, 0.01", 2, 0.01),
        ("inv_gamma2_pdf, 0.2, 0.05", 0.2, 0.05),
        ("weibull_pdf, 1.5, 0.5", 1.5, 0.5),
    ],
)
def test_priors_have_their_moments(entry, mean, deviation):
    prior = file_of(model_of(TEXTBOOK + f"estimated_params; phi, {entry}; end;")).reading.priors["phi"]
    table, x = PriorTable([prior]), np.linspace(*prior.quantile([1e-10, 1 - 1e-10]), 4001)
    logs, slopes = map(np.array, zip(*(table.log_density(point) for point in x[:, None])))
    moments = [integrate.simpson(np.exp(logs) * (x - mean) ** k, x=x) for k in range(3)]
    assert_allclose(moments, [1, 0, deviation**2], atol=1e-5, rtol=1e-3)
    assert_allclose(np.gradient(logs, x)[500:-500], slopes[500:-500, 0], atol=1e-6, rtol=1e-3)
    assert_allclose(table.bounded(table.unbounded(x[[2000]]))[0], x[2000])


def test_an_infinite_deviation_is_two_degrees_of_freedom():
    prior = file_of(model_of(TEXTBOOK)).reading.priors["sd_v"]
    assert (2 * prior.a, 2 * prior.scale**2) == pytest.approx((2, 2 * 0.3**2 / math.pi), abs=1e-10)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("kappa*x + u;", "kappa*x + u", "line 8: This equation has two = signs"),
        ("kappa*x + u", "kappa*(x + u", r"line 8: Cannot read .* where '\)' should be"),
        ("kappa*x", "kapa*x", "line 8: 'kapa' is not declared.*Did you mean 'kappa'"),
        ("kappa*x", "kappa*x*pi", "line 8: .* is not linear"),
        ("kappa*x", "exp(x)", "line 8: .* is not linear"),
        ("kappa*x", "kappa/x", "not linear"),
        ("kappa*x", "kappa(x)", r"Is a \* missing"),
        ("x(+1)", "x(0.5)", "line 7: .* whole number"),
        ("i = phi*pi + v;", "", "line 6: The model has 4 equations for 5 variables"),
        ("var x pi i v u;", "var x pi i v u z;", "No equation holds 'z'"),
        ("var x pi i v u;", "var x pi i v u", "line 2: 'varexo' stands among the declared names"),
        ("varexo e_v", "varexoo e_v", "line 3: Cannot read .*Did you mean 'varexo'"),
        ("beta = 0.99;", "", "'beta' has no value. Add a line"),
        ("beta = 0.99;", "beta = kappa;", "line 5: 'kappa' has no value yet"),
        ("sigma = 1.5", "sigma = 0", "line 7: a coefficient is not a finite number"),
        ("e_u;\nend;", "e_u\nend;", "line 11: This statement has no closing semicolon"),
        ("i = phi", "[mcp='i>0'] i = phi", "line 9: The tag 'mcp'"),
        ("var e_u = 0.04;", "var e_u; periods 1 2; values 1;", "line 13: The values do not match"),
        ("var e_u = 0.04;", "var e_u;", "has no stderr after it"),
        ("var e_u = 0.04;", "var e_u = 1; corr e_u, e_v = 2;", "correlations are impossible"),
        ("varobs x pi;", "varobs x y;", "line 14: Unknown variable 'y'"),
        ("varobs x pi;", "change_type(var) phi;", "line 14: 'change_type' would change the model"),
        ("varobs x pi;", "stoch_simul; ramsey_model;", "line 14: 'ramsey_model' asks for optimal policy"),
        ("varobs x pi;", "osr;", "line 14: 'osr' asks for optimal policy"),
        ("varobs x pi;", "occbin_setup;", "line 14: 'occbin_setup' asks for occasionally binding constraints"),
        ("varobs x pi;", "shocks; corr x, pi = 0.5; end;", "line 14: Correlated measurement errors"),
        ("varobs x pi;", "check; M_.params(1) = 2;", "line 14: .* would change the model"),
        ("varobs x pi;", "check;\nif 0\nbeta = 2;\nend", "line 16: It is set inside MATLAB's own"),
        ("varobs x pi;", "eval('beta = 1');", "MATLAB code is not run"),
        ("varobs x pi;", '@#include "other.mod"', "line 14: The included file 'other.mod' is not beside"),
        ("varobs x pi;", "@#if 1", "line 14: This @#if has no @#endif"),
        ("varobs x pi;", "@#if nothing\n@#endif", "line 14: Unknown macro 'nothing'"),
        ("varobs x pi;", "/* open", "line 14: This comment never ends"),
        ("gamma_pdf", "gama_pdf", "line 16: Unknown prior 'gama_pdf'"),
        ("rho_v, beta_pdf, 0.5, 0.2", "rho_v, beta_pdf, 0.5, 0.6", "line 17: No beta prior"),
        ("rho_v, beta_pdf", "rho_v, 0.5, 2, 3, beta_pdf", "line 17: The bounds"),
    ],
)
@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
def test_faults_name_their_line(old, new, message):
    assert old in TEXTBOOK
    with pytest.raises(BrmacroError, match=f"test.mod.*{message}"):
        model_of(TEXTBOOK.replace(old, new, 1)).solve()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@#for a in 1:999\n@#for b in 1:999\n@#for c in 1:999\nx\n@#endfor\n@#endfor\n@#endfor", "expand to over"),
        ('@#define s = "aaaaaaaaaa"\n@#for i in 1:99\n@#define s = s + s\n@#endfor', "over 10,000 items"),
        ("@#define s = [1]\n@#for i in 1:99\n@#define s = [s, s]\n@#endfor", "nests lists too deeply"),
        ("@#define s = 1:1e18", "over 10,000 items"),
        ("@#define s = 9^9^9^9^9", "cannot be computed"),
        ("@#if 1\n" * 30 + "@#endif\n" * 30, "more than 20 levels"),
        ("@#define s = " + "(" * 500, "more than 50 levels"),
    ],
)
def test_macros_are_bounded(text, message):
    with pytest.raises(BrmacroError, match=message):
        expand(text, {})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variant": "best"}, "Choose printed, corrected, strict or extended"),
        ({"define": {"FIX": 1}}, "no macro is called 'FIX'"),
        ({"values": {"kapa_x": 1}}, "Did you mean 'kappa_x'"),
        ({"values": {"sd_a": -1}}, "not negative"),
        ({"values": {"b": math.nan}}, "Give a number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(BrmacroError, match=message):
        read_model("santos-leon", **options)


PIECES = [*";=(),#[]'\"$@{}%*^/-.\n", "end;", "var ", "model;", "/*", "@#", "1e999", "inf", "(-3)", "x", "\0", "é"]
PIECES += ["<", "==", ":", "...", "steady;", "stoch_simul(", "0", "[1 2]", "if ", "load ", "periods ", "diff(", "(+1)"]
FILES = [path.read_text(encoding="utf-8") for path in sorted(DYNARE.glob("*.mod"))]


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
@settings(max_examples=300)
@given(
    st.sampled_from([DRESSED, TEXTBOOK, ORNATE, *FILES]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES)), max_size=3),
)
def test_a_damaged_file_is_solved_or_refused(text, changes):
    for where, length, piece in changes:
        place = int(where * len(text))
        text = text[:place] + piece + text[place + length :]
    try:
        if file_of(model := model_of(text, folder=DYNARE)).reading.foresight:
            assert model.perfect_foresight(8).notna().all(axis=None)
        else:
            assert not model.solve().responses(1).draws.isnull().any()
    except BrmacroError as error:
        assert len(str(error)) > 20


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a": '\n@#include "b"', "b": '\n\n@#include "./a"'}, r"line 3 \(b\): .* form a loop: a → b → a"),
        ({"a": '\n@#include "nowhere"'}, r"line 2 \(a\): The included file 'nowhere' is not beside"),
        ({"a": '@#include "."'}, r"line 1 \(a\): The included file '.' is not beside"),
        ({"a": "\nrho = 1 +;"}, r"line 2 \(a\): Cannot read"),
        ({"a": '@#for i in 1:99\n@#include "b"\n@#endfor', "b": "%" * 10**5}, r"line \d \(.\): .* expand to over"),
        ({"a": "%" * 2**22}, "line 2: .* limit"),
    ],
)
def test_a_fault_in_an_included_file_names_it(tmp_path, files, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(BrmacroError, match=message):
        model_of(AR + '@#include "a"', folder=tmp_path)


def test_a_models_text_holds_what_it_includes(tmp_path):
    (tmp_path / "a").write_text('@#define r = 0.2\nrho = @{r}; // é\n\n@#include "b"\n', encoding="utf-8")
    (tmp_path / "b").write_text("rho = 2*rho;", encoding="utf-8")
    text = model_of(AR + '@#include "a"', folder=tmp_path).text
    assert model_of(text).text == text
    assert [model_of(text, macros).parameters["rho"] for macros in ({}, {"r": 0.1})] == [0.4, 0.2]
    assert model_of(text + "\nrho = 0.7;").parameters["rho"] == 0.7


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
def test_trends_divide_out():
    text = "var g; {} varexo e; model; g = 1.02*exp(e); {}; end; initval; g = 1; k = 1; end; shocks; var e = 1; end;"
    trending = model_of(text.format("trend_var(growth_factor=g) A; var(deflator=A) k;", "k = 0.9*k(-2) + 0.1*A(+1)"))
    stationary = model_of(text.format("var k;", "k = 0.9*k(-2)/(g*g(-1)) + 0.1*g(+1)"))
    assert_allclose(responses(trending), responses(stationary), atol=1e-12)


@pytest.mark.slow
def test_a_model_of_six_hundred_variables():
    loop = "@#for i in 1:300\n{}\n@#endfor\n".format
    equations = "x@{i} = 0.5*x@{i}(+1) + z@{i}; log(z@{i}) = 0.8*log(z@{i}(-1)) + e/@{i};"
    text = loop("var x@{i} z@{i};") + f"varexo e; model;\n{loop(equations)}end; initval;\n{loop('z@{i} = 2;')}end;"
    impact = responses(model_of(text + "shocks; var e = 1; end;"))[0, 0, 0, ::2, 0]
    assert_allclose(impact, 1 / np.arange(1, 301) / (1 - 0.5 * 0.8))
