import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from small_sfc import SIM, model_of

from brmacro.data import BrmacroError, Notice
from brmacro.sfc import read_model
from brmacro.sfc.solving.kernels import real_roots


def test_sim_goes_from_100_to_125():
    model = model_of(SIM)
    baseline, shocked = model.simulate(200), model.simulate(200, shock="G = 25 from 5")
    assert (baseline["Y"] - 100).abs().max() < 1e-12 and shocked[:4].equals(baseline[:4])
    decay = 1 - 0.4 * 0.2 / 0.52
    assert_allclose(shocked["Y"][4:], 125 - (25 - 5 / 0.52) * decay ** np.arange(196))
    brief = model.simulate(200, shock="G = 1.25*G from 5 to 6")
    assert brief[:6].equals(shocked[:6]) and brief["Y"].iloc[-1] == pytest.approx(100)
    assert_allclose(model.with_values({"G": 25}).steady_states()[["Y", "Hh", "Hs"]], [[125, 100, 100]])
    assert_allclose(model.eigenvalues()["modulus"], [1, decay])
    assert_allclose(model.comparative_statics()["Y"], [100, 100, 100, 100 / 1.1, 110])
    from_nothing = model_of(SIM.replace("= 80", "= 0"))
    assert from_nothing.simulate(1)["Y"].item() == pytest.approx(20 / 0.52)
    assert from_nothing.simulate(1, warmup=300)["Y"].item() == pytest.approx(100)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_any_linear_system_in_any_order_is_solved(seed):
    rng = np.random.default_rng(seed)
    now = np.round(rng.normal(0, 0.7, (7, 7)) * (rng.random((7, 7)) < 0.3), 3)
    before, y = np.round(rng.normal(0, 0.2, 7), 3), [np.full(7, 2.0), np.ones(7)]
    lines = [
        f"x{i} = 1 + {before[i]}*x{i}[-2]" + "".join(f" + {now[i, j]}*x{j}" for j in np.flatnonzero(now[i]))
        for i in rng.permutation(7)
    ]
    starts = "".join(f"x{i} = 1\nx{i}[-1] = 2\n" for i in range(7))
    for _ in range(4):
        y.append(np.linalg.solve(np.eye(7) - now, 1 + before * y[-2]))
    path = model_of("[equations]\n" + "\n".join(lines) + f"\n[start]\n{starts}").simulate(4)
    assert_allclose(path.sort_index(axis=1), y[2:], rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize(
    ("equation", "root"),
    [
        ("max(x - 5, 0) = 3", 8),
        ("min(x + 5, 0) = -3", -8),
        ("max(-x - 1e6, 0) = 0.5", -1e6 - 0.5),
        ("min(x, -40) = -41", -41),
    ],
)
def test_a_start_on_the_flat_side_of_a_kink(equation, root):
    assert model_of(f"[equations]\nx: {equation}").simulate(2)["x"].tolist() == pytest.approx([root] * 2)


def test_kinks_implicit_equations_and_functions():
    text = """[parameters]
    floor = 0
    twice = 2*floor
    [start]
    time = 0
    [equations]
    time = time[-1] + 1
    Y = 0.5*Y + I + 1
    I = max(time - 3 - 2*Y + 4,
        twice)
    z: exp(z) + z^3 = time
    w = min(sin(time), cos(z)) + abs(-z)*sign(-z) + sqrt(time) + atan(z) + normcdf(z) + log10(time) + twice[-1]
    """
    path, time = model_of(text).simulate(8), np.arange(1.0, 9)
    assert_allclose(path["I"], np.maximum((time - 3) / 5, 0), atol=1e-13)
    z = np.array([optimize.brentq(lambda z, t=t: np.exp(z) + z**3 - t, -1, 3, xtol=1e-14) for t in time])
    expected = np.minimum(np.sin(time), np.cos(z)) - z + time**0.5 + np.arctan(z) + special.ndtr(z) + np.log10(time)
    assert_allclose(path[["z", "w"]].T, [z, expected], atol=1e-12)
    assert_allclose(model_of(text).simulate(8, shock="floor = 1 from 3")["w"] - path["w"], 2 * (time > 3), atol=1e-12)
    drawn = model_of(text).bands({"floor": "uniform(1, 2)"}, 1, draws=20).draws.sel(variable="I")
    assert 2 < drawn.min() < drawn.max() < 4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("T = theta*Y\n", "", "line 14: 'T' has no equation"),
        ("T = theta*Y\n", "T = theta*Y\nT = 2\n", "line 15: 'T' has a duplicated equation: the first is on line 14"),
        ("theta*Y", "teta*Y", "line 14: 'teta' has no equation.*Did you mean 'theta'"),
        ("theta*Y", "theta*Y[+1]", "line 14: Cannot read .*A lag is"),
        ("Y = C + G", "Y - C = G", "line 13: .*'x: LEFT = RIGHT'"),
        ("Y = C + G", "Y = C + G\nG = 3", "line 14: 'G' is a parameter"),
        ("Hs = 80\n", "", "no starting value: 'Hs'"),
        ("Hs = 80", "Hs = 70", r"fails in period 1: the hidden equation Hh = Hs \(line 21\).*starting stocks"),
        ("[hidden]", "[hiden]", "line 20: Unknown section 'hiden'"),
        ("Y = C + G", "Y = C + G + Y^2", r"No convergence in period 1.*'Y' \(line 13\).*'C' \(line 16\)"),
        (
            "Y = C + G",
            "Y = C + G\nx = 10*x[-1]\n[start]\nx = 5\n[equations]",
            r"explodes in period 30.*'x' \(line 14\)",
        ),
        (
            "Y = C + G",
            "Y = C + G\nx = log(5 - n)\nn = n[-1] + 1\n[start]\nn = 0\n[equations]",
            "no finite value in period 5.*'x'",
        ),
        ("| -T         |        | T", "| -T | | T | T", "line 28: This row has 4 cells for 3 columns"),
    ],
)
def test_faults_name_their_line_or_period(old, new, message):
    assert old in SIM
    with pytest.raises(BrmacroError, match=message):
        model_of(SIM.replace(old, new, 1)).simulate(50)


def test_a_planted_leak_is_caught_with_its_period_and_row():
    leaky = SIM.replace("G = 20", "G = 20\nleak = 0").replace("|        | T", "| | T*(1 - leak)")
    assert len(model_of(leaky).simulate(500)) == 500
    with pytest.raises(BrmacroError, match=r"period 37: the row 'Taxes' of \[flows\] .*the column 'Government'"):
        model_of(leaky).simulate(500, shock="leak = 1e-8 from 37")
    model = read_model("north-south")
    unpaid = model_of(model.text.replace("- ib_@{c}[-1]*A_@{c}[-1]\nFcb", "- 0.999*ib_@{c}[-1]*A_@{c}[-1]\nFcb"))
    with pytest.raises(BrmacroError, match=r"period 1: .*the column 'Banks' of \[flows: N\]"):
        unpaid.simulate(5)


def test_bands_are_the_quantiles_of_a_monotone_path():
    summary = model_of(SIM).bands({"G": "normal(20, 2)"}, 150, draws=4000).summary.sel(date="150", variable="Y")
    assert_allclose(
        [summary[key] for key in ("q05", "estimate", "q84")], stats.norm(100, 10).ppf([0.05, 0.5, 0.84]), atol=1
    )
    with pytest.warns(Notice, match="paths explode"):
        model_of(SIM).bands({"alpha2": "uniform(0.1, 20)"}, 300, draws=50)


def test_a_map_finds_the_known_region_with_any_number_of_workers():
    text = (
        "[parameters]\na = 0\nc = 1\n[start]\nx = 0\n[equations]\nx = a*x[-1] + c\n[plausible]\n0 < x < "
        "5\n[roots]\nx = roots(a - 1, c)"
    )
    one, other = (
        model_of(text).stability_map(20_000, vary={"a": "uniform(-2, 2)"}, periods=300, workers=k) for k in (1, 3)
    )
    pd.testing.assert_frame_equal(one.survivors, other.survivors)
    a = np.random.default_rng(0).uniform(-2, 2, 20_000)
    assert_allclose(one.survivors["a"], a[(a > -1) & (a < 0.8)])
    assert_allclose(one.survivors["radius"], one.survivors["a"].abs(), atol=1e-8)
    assert one.counts["both"] == one.counts["by_simulation"] == ((np.abs(a) ** 299 < 1e-10) & (a < 0.8)).sum()
    assert one.counts["exploded"] == pytest.approx((np.abs(a) > 1.26).sum(), rel=0.01)
    hard = model_of("[parameters]\nc = 0\n[start]\nx = 0\n[equations]\nx = x^2 + c\ny = x[-1]")
    counts = hard.stability_map(400, vary={"c": "uniform(-0.75, 1.25)"}, periods=5).counts
    assert (
        counts["failed"]
        == (np.random.default_rng(0).uniform(-0.75, 1.25, 400) > 0.25).sum()
        == 400 - counts["converged"]
    )


@given(st.lists(st.integers(-50, 50), min_size=1, max_size=5, unique=True), st.booleans())
def test_real_roots(roots, has_a_complex_pair):
    coefficients = np.r_[0, np.polymul(np.poly(np.array(roots) / 7), [1, 1, 3] if has_a_complex_pair else [2])]
    (found,) = real_roots(coefficients[None])
    assert_allclose(found[np.isfinite(found)], np.sort(roots) / 7, atol=1e-8)


@settings(max_examples=120)
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 6), st.sampled_from([*"=|[]():#^/-*,\n\0é", "[-1]", "1e999", "Y", "@#"])
        ),
        max_size=3,
    )
)
def test_a_damaged_file_runs_or_is_refused(changes):
    text = SIM + "[domain]\nG = uniform(1, 2)\n[plausible]\n0 < Y\n[experiments]\nup: G = 25 from 2\n"
    for where, length, piece in changes:
        place = int(where * len(text))
        text = text[:place] + piece + text[place + length :]
    try:
        model = model_of(text)
        assert np.isfinite(model.simulate(3, shock="up")).all(axis=None)
        assert model.stability_map(3, periods=3, workers=1).draws == 3
    except BrmacroError as error:
        assert len(str(error)) > 20
