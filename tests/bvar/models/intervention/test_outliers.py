import numpy as np
import pytest
from scipy.special import logsumexp
from simulated import simulate

from brmacro.bvar import InterventionVAR, break_models, compare, load_fit
from brmacro.bvar.core.design import build_design
from brmacro.bvar.fit import sample_of
from brmacro.bvar.models.intervention.equation import Equation
from brmacro.bvar.models.intervention.prior import EquationPrior
from brmacro.data import BrmacroError
from brmacro.estimation.statespace.jump_regression import Cases

WILD = "2007-07"


def evidence_for_a_break(data, date, **settings):
    comparison = compare(data, break_models(date, lags=1, noise="normal", **settings), draws=200)
    return comparison.break_evidence.loc["any", "log_bayes_factor"], comparison[comparison.best]


@pytest.mark.parametrize("kind", ["shock", "spike"])
@pytest.mark.slow
def test_a_single_outlier_passes_for_a_break_unless_outliers_are_allowed(kind):
    data, date = simulate(1, 120, wild={90: 15.0} if kind == "shock" else {})
    data.loc[WILD, "a"] += 15.0 * (kind == "spike")
    data = data[["a", "b"]]
    assert evidence_for_a_break(data, date)[0] > np.log(20)
    for outliers in (WILD, "unknown"):
        factor, best = evidence_for_a_break(data, date, outliers=outliers)
        assert factor < np.log(3)
        assert best.outliers.loc[WILD, "a"] > 0.99
        assert best.outliers["a"].drop([WILD, "2007-08"]).max() < 0.5
        assert best.posterior["covariance"].mean("draw")[0, 0, 0] == pytest.approx(1, abs=0.35)
    assert evidence_for_a_break(data, "unknown", outliers="unknown")[0] < np.log(3)


@pytest.mark.slow
def test_a_true_break_is_not_explained_away():
    data, date = simulate(1, 160, shock_ratio=2.5, wild={30: 12.0})
    factor, best = evidence_for_a_break(data, date, outliers="unknown")
    assert factor > 10
    assert best.outliers["a"].idxmax() == data.index[30]


@pytest.mark.parametrize("outliers", ["unknown", "2001-01"])
def test_evidence_and_probabilities_equal_brute_force_over_the_prior_as_the_docs_state_it(outliers, tmp_path):
    data = simulate(2, 21, wild={12: 5.0})[0][["a"]]
    model = InterventionVAR(lags=1, breaks="2000-11", outliers=outliers)
    fit = model.fit(data, draws=2000)

    rng, count = np.random.default_rng(0), 400_000
    chances = np.full(20, 0.02) if outliers == "unknown" else np.r_[np.zeros(11), 1, 0.25, np.zeros(7)]
    is_wild = np.zeros((count, 20), bool)
    for t in range(20):
        follows_one = is_wild[:, t - 1] & (outliers == "unknown")
        is_wild[:, t] = rng.random(count) < np.where(follows_one, 0.25, chances[t])
    multiples = np.where(is_wild, rng.choice([3.0, 9, 27, 81], is_wild.shape, p=[0.5, 0.3, 0.15, 0.05]), 1)
    design = build_design(model, sample_of(fit))
    prior = EquationPrior("a", design.regressors[:-1], 2, True, True)
    points = rng.standard_normal((count, prior.dimension))
    cases = Cases(np.full((count, 1), 9), prior.variances(points), prior.ratios(points), multiples**2)
    logs = Equation.start(design, 0, prior, np.ones((2, 20))).regression.log_evidence(cases)
    weights = np.exp(logs - logsumexp(logs))
    assert fit.log_evidence == pytest.approx(logsumexp(logs, b=1 / count), abs=0.06)
    assert fit.outliers["a"].to_numpy() == pytest.approx(weights @ is_wild, abs=0.04)
    assert fit.log_scores.sum() == pytest.approx(fit.log_evidence, abs=0.3)

    fit.save(tmp_path / "fit.nc")
    assert load_fit(tmp_path / "fit.nc").outliers.equals(fit.outliers)


def test_a_coarser_date_covers_its_months_and_bad_ones_are_refused():
    data = simulate(0, 60)[0][["a"]]
    outliers = InterventionVAR(outliers="2002Q2").fit(data, draws=20).outliers["a"]
    assert outliers.index[outliers > 0.999].astype(str).tolist() == ["2002-04", "2002-05", "2002-06"]
    for dates, message in {("pandemic",): "outside the sample", ("2001", "2002", "2003"): "More than half"}.items():
        with pytest.raises(BrmacroError, match=message):
            InterventionVAR(outliers=dates).fit(data)
    with pytest.raises(BrmacroError, match="at most 2,000"):
        InterventionVAR(outliers="unknown").fit(simulate(0, 2100)[0])
