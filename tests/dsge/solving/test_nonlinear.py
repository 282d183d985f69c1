import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from small_dsge import AR, DYNARE, differences_and_gradient, first_responses, model_of

from brmacro.data import BrmacroError
from brmacro.dsge.model import file_of
from brmacro.dsge.solving.state_space import StateSpace

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")

# With log utility and full depreciation, k = alpha beta a k(-1)^alpha exactly.
GROWTH = """
var k c a; varexo e; parameters alpha beta rho; alpha = 0.3; beta = 0.95; rho = 0.8;
model;
[name='Euler'] 1/c = beta*alpha*a(+1)*k^(alpha - 1)/c(+1);
c + k = a*k(-1)^alpha;
log(a) = rho*log(a(-1)) + e;
end;
initval; k = 0.2; c = 0.4; a = 1; end;
shocks; var e; stderr 0.01; end;
"""


def exact_path(k, productivity, alpha=0.3, beta=0.95):
    return np.array([k := alpha * beta * a * k**alpha for a in productivity])


@settings(max_examples=25)
@given(st.floats(0.05, 0.9), st.floats(0.5, 0.999), st.lists(st.floats(0, 30), min_size=3, max_size=3))
def test_the_growth_model_has_its_closed_form_from_any_guess(alpha, beta, guesses):
    text = GROWTH.replace("k = 0.2; c = 0.4; a = 1;", "k = {:.2f}; c = {:.2f}; a = {:.2f};".format(*guesses))
    model, k = model_of(text + "stoch_simul(loglinear);", alpha=alpha, beta=beta), (alpha * beta) ** (1 / (1 - alpha))
    assert model.steady_state()["k"] == pytest.approx(k, rel=1e-9)
    assert_allclose(first_responses(model), 0.01 * np.array([1, alpha + 0.8, alpha**2 + 0.8 * alpha + 0.64]), rtol=1e-7)


def test_the_steady_state_follows_parameters_that_are_far_away():
    file = file_of(model_of(GROWTH))
    inputs = np.tile(file.inputs(), (3, 1))
    inputs[:, 0] = alpha = np.array([0.01, 0.6, 0.9])
    assert_allclose(StateSpace.of(file.reading, inputs).means[:, 0], (0.95 * alpha) ** (1 / (1 - alpha)), rtol=1e-11)


@pytest.mark.parametrize(
    "formula",
    [
        *(
            f"{name}(x)"
            for name in [
                "exp",
                "log",
                "log10",
                "sqrt",
                "abs",
                "sin",
                "cos",
                "tan",
                "atan",
                "asin",
                "erf",
                "normcdf",
                "normpdf",
                "norminv",
                "tanh",
            ]
        ),
        *("x^x", "2^x/x", "max(x, 1 - x)", "min(x^2, x)", "x*(x > 0)", "normcdf(1, x, x)", "x*steady_state(1)"),
    ],
)
def test_derivatives_are_exact(formula):
    text = (
        f"var y x; varexo e; parameters m; model; y = {formula}; x = m + e; end; initval; x = m; "
        "end; shocks; var e = 1; end;"
    )
    up, down = (model_of(text, m=0.3 + step).steady_state()["y"] for step in (1e-5, -1e-5))
    assert first_responses(model_of(text, m=0.3))[0] == pytest.approx((up - down) / 2e-5, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("rbc_estimated", ""),
        ("rbc_levels", ""),
        ("nk_initval", "varobs y pi r;"),
        (
            "nk_initval",
            "varobs y pi_year; observation_trends; y (eta/1000); end; estimation(prefilter=1, presample=3);",
        ),
        ("price_level", "varobs y pi; estimation(lik_init=2, presample=2);"),
        ("price_level", "varobs y p;"),
    ],
)
def test_the_gradient_follows_the_steady_state(name, ending):
    text = (DYNARE / f"{name}.mod").read_text(encoding="utf-8")
    model = model_of(re.sub(r"pi = 1; r = 1/beta", "pi = 1.1; r = 1", text) + ending)
    expected, gradient = differences_and_gradient(model, model.solve().simulate(25)[model.observables])
    assert_allclose(gradient, expected, rtol=2e-5, atol=1e-3)


def test_a_shock_may_have_a_mean():
    model = model_of(AR + "initval; e = 1; y = 7; end;")
    assert_allclose([model.steady_state().item(), model.solve().moments()["mean"].item()], 2)
    assert_allclose(first_responses(model), [1, 0.5, 0.25])


def test_what_the_equations_leave_free_keeps_its_guess():
    text = "var y z; varexo e; model; y^3 = z*y(-1); z = 0.5*z(-1) + 0.5*steady_state(z) + e; end;"
    assert_allclose(model_of(text + "initval; y = 3; z = 4; end;").steady_state(), [2, 4])


def test_static_and_dynamic_equations():
    text = "var y b; varexo e; model; y = b^2; [dynamic] b = b(-1) + e; [static] b = 3; end; shocks; var e = 1; end;"
    assert_allclose(first_responses(model_of(text)), 6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("c + k = a*k(-1)^alpha", "(c - 1)^2 = -1", r"No steady state was found. .* lines 5: 1\b"),
        ("initval; k = 0.2;", "steady_state_model; k = 0.9;", r"does not solve .* lines 4 \[Euler\]: 1.73, 5: 0.331\."),
        ("initval; k = 0.2;", "steady_state_model; k = log(-beta);", "gives no number for 'k'"),
        ("alpha = 0.3;", "", "'alpha' has no value"),
    ],
)
def test_a_steady_state_that_is_not_found_names_the_equations(old, new, message):
    with pytest.raises(BrmacroError, match=message):
        model_of(GROWTH.replace(old, new)).solve()


def test_an_announced_shock_moves_what_looks_ahead():
    text = "var y; varexo e; model(linear); y = 0.5*y(+1) + e; end; shocks; var e; periods 3; values 1; end;"
    model = model_of(text + "perfect_foresight_setup(periods=5); perfect_foresight_solver;")
    assert_allclose(model.perfect_foresight()["y"], [0, 0.25, 0.5, 1, 0, 0, 0])
    with pytest.raises(BrmacroError, match="'e' is set in period 3, but only 1 are solved"):
        model.perfect_foresight(1)


@pytest.mark.parametrize(
    ("blocks", "first", "shocks"),
    [
        ("steady; histval; k(0) = 1e-4; a(0) = 1; end;", 1e-4, []),
        ("steady; endval; e = 0.9; end; steady;", None, [0.9] * 200),
        ("steady; v = [4 -9];\nshocks; var e; periods 2:3, 5; values (v) -2*rho; end;", None, [0, 4, -9, 0, -1.6]),
    ],
    ids=["far below", "for good", "large"],
)
def test_foreseen_paths_have_their_closed_form(blocks, first, shocks):
    paths = model_of(GROWTH + blocks + "simul(periods=200);").perfect_foresight()
    productivity = np.exp(np.convolve([*shocks, *[0] * 60], 0.8 ** np.arange(60))[:60])
    assert_allclose(paths["k"][1:61], exact_path(first or 0.285 ** (1 / 0.7), productivity), rtol=1e-9)


def test_foresight_with_long_lags_past_expectations_and_a_floor():
    text = """var y x r; varexo e; model; y = 0.5*y(-2) + e; x = EXPECTATION(-2)(y); r = max(y, 0.3); end;
    histval; y(-1) = 1; y(0) = 2; end; shocks; var e; periods 4; values -1; end; simul(periods=5);"""
    paths = model_of(text).perfect_foresight()[1:-1]
    assert_allclose(
        paths[["y", "x", "r"]].T,
        [[0.5, 1, 0.25, -0.5, 0.125], [0, 0, 0.25, -0.5, 0.125], [0.5, 1, 0.3, 0.3, 0.3]],
        atol=1e-12,
    )


def test_a_path_that_is_not_found_names_the_equations():
    text = (
        "var y x; varexo e;\nmodel;\nx = y;\ny^2 = 1 + e; end; initval; y = 1; x = 1; end; shocks; "
        "var e; periods 2; values -3; end;"
    )
    with pytest.raises(BrmacroError, match=r"No perfect-foresight path .* lines 4 \(t = 2\)"):
        model_of(text + "simul(periods=4);").perfect_foresight()
