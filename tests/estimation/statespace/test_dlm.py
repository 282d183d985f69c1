"""The DLM against the joint distribution of all states and observations, written out in full."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from brmacro.data import BrmacroError
from brmacro.estimation import DLM, UnknownVariance


def joint(x, prior_mean, prior_covariance, drift, interventions, transition, variance_ratios):
    """Mean and covariance of the stacked states, the matrix that maps them to y, and y's covariance."""
    T, k = x.shape
    mean, covariance = np.zeros((T, k), x.dtype), np.zeros((T, k, T, k), x.dtype)
    design = np.zeros((T, T, k), x.dtype)
    m, C = prior_mean, prior_covariance
    for t in range(T):
        mean[t] = m = transition @ m
        covariance[t, :, t] = C = transition @ C @ transition.T + drift + interventions.get(t, 0)
        for s in range(t):
            covariance[t, :, s] = transition @ covariance[t - 1, :, s]
            covariance[s, :, t] = covariance[t, :, s].T
        design[t, t] = x[t]
    covariance, design = covariance.reshape(T * k, -1), design.reshape(T, -1)
    cross = covariance @ design.T
    return mean.ravel(), covariance, design, cross, design @ cross + np.diag(variance_ratios)


def dense_posterior(y, x, variance, **model):
    mean, covariance, design, cross, scale = joint(x, **model)
    seen = ~np.isnan(y)
    scale, cross, errors = scale[np.ix_(seen, seen)], cross[:, seen], (y - design @ mean)[seen]
    factor = 1.0
    if isinstance(variance, UnknownVariance):
        dof = variance.degrees_of_freedom
        evidence = stats.multivariate_t(shape=scale * variance.guess, df=dof).logpdf(errors)
        factor = (dof * variance.guess + errors @ np.linalg.solve(scale, errors)) / (dof + seen.sum())
    else:
        evidence = stats.multivariate_normal(cov=scale).logpdf(errors)
    gain = np.linalg.solve(scale, cross.T).T
    return evidence, (mean + gain @ errors).reshape(x.shape), (covariance - gain @ cross.T) * factor


def diagonal_blocks(covariance, T):
    k = len(covariance) // T
    return np.einsum("titj->tij", covariance.reshape(T, k, T, k))


def random_model(seed, T=24, k=3, drifts=True, moves=True, width=1.0):
    rng = np.random.default_rng(seed)

    def covariance(rank):
        root = rng.normal(size=(rank, k))
        return root.T @ root

    y = rng.normal(size=T) * 2
    y[[0, T // 3, T // 3 + 1, T - 1]] = np.nan
    model = {
        "prior_mean": rng.normal(size=k),
        "prior_covariance": covariance(k + 1) * width,
        "drift": covariance(max(k - 1, 1)) * 0.05 * drifts,
        "interventions": {T // 3: covariance(1) * width, 2 * T // 3: covariance(k) * width},
        "transition": np.eye(k) + moves * 0.1 * rng.normal(size=(k, k)) * (rng.random((k, k)) < 1.5 / k),
        "variance_ratios": rng.uniform(0.3, 3, T),
    }
    return y, rng.normal(size=(T, k)), model


@settings(max_examples=60)
@given(
    seed=st.integers(0, 10**6),
    k=st.integers(1, 11),
    drifts=st.booleans(),
    moves=st.booleans(),
    variance=st.sampled_from([1.0, UnknownVariance(0.7, 3.5)]),
)
def test_evidence_and_moments_equal_the_dense_computation(seed, k, drifts, moves, variance):
    y, x, model = random_model(seed, k=k, drifts=drifts, moves=moves)
    dlm = DLM(y, x, variance=variance, **model)
    evidence, means, covariance = dense_posterior(y, x, variance, **model)

    assert_allclose(dlm.log_evidence(), evidence, rtol=0, atol=1e-8)
    assert_allclose(dlm.one_step()["log_density"].sum(), evidence, rtol=0, atol=1e-8)
    smoothed, filtered = dlm.smooth(), dlm.filter()
    assert_allclose(smoothed.mean, means, rtol=0, atol=1e-8)
    assert_allclose(smoothed.scale, diagonal_blocks(covariance, len(y)), rtol=0, atol=1e-8)
    for t in (1, 8, 17, 23):
        past = np.where(np.arange(len(y)) <= t, y, np.nan)
        _, means, covariance = dense_posterior(past, x, variance, **model)
        assert_allclose(filtered.mean.iloc[t], means[t], rtol=0, atol=1e-8)
        assert_allclose(filtered.scale[t], diagonal_blocks(covariance, len(y))[t], rtol=0, atol=1e-8)


def exact_posterior(y, x, **model):
    """The same conditioning in rational arithmetic, where no prior is too wide."""
    exact = np.vectorize(Fraction, otypes=[object])
    jumps = {t: exact(jump) for t, jump in model.pop("interventions").items()}
    mean, covariance, design, cross, scale = joint(
        exact(x), interventions=jumps, **{name: exact(value) for name, value in model.items()}
    )
    seen = ~np.isnan(y)
    count, errors = seen.sum(), exact(y[seen]) - (design @ mean)[seen]
    work = np.hstack([scale[np.ix_(seen, seen)], errors[:, None], cross[:, seen].T])
    evidence, variances = 0.0, np.diag(covariance)
    for i in range(count):
        pivot, error, link = work[i, i], work[i, count], work[i, count + 1 :]
        evidence -= 0.5 * (math.log(2 * math.pi * pivot) + error**2 / pivot)
        mean, variances = mean + link * error / pivot, variances - link**2 / pivot
        work[i + 1 :] -= np.outer(work[i + 1 :, i] / pivot, work[i])
    return evidence, mean.astype(float).reshape(x.shape), variances.astype(float).reshape(x.shape)


@pytest.mark.parametrize("width", [1e4, 1e8, 1e12])
@pytest.mark.parametrize("drift", [0.0, 0.25])
@pytest.mark.parametrize("gap", [1.0, 2.0**-20], ids=["distinct", "near-collinear"])
def test_wide_priors_and_jumps_lose_no_accuracy(width, drift, gap):
    rng = np.random.default_rng(1)
    T = 20
    first, other, y = np.round(rng.normal(size=(3, T)) * 64) / 64
    y[[0, 11]] = np.nan
    x = np.column_stack([np.ones(T), np.zeros(T), first, first + gap * other])
    model = {
        "prior_mean": np.zeros(4),
        "prior_covariance": np.eye(4) * width,
        "drift": np.eye(4) * drift,
        "interventions": {t: np.diag([width, 0, width, width]) for t in (7, 11, 15)},
        "transition": np.eye(4) + np.diag([1.0, 0, 0], 1),
        "variance_ratios": np.ones(T),
    }
    dlm = DLM(y, x, variance=1.0, **model)
    evidence, means, variances = exact_posterior(y, x, **model)

    assert_allclose(dlm.log_evidence(), evidence, rtol=0, atol=1e-8)
    smoothed = dlm.smooth()
    assert_allclose((smoothed.mean - means) / np.sqrt(variances), 0, atol=1e-8)
    assert_allclose(np.einsum("tii->ti", smoothed.scale), variances, rtol=1e-8)
    assert_allclose((dlm.filter().mean.iloc[-1] - means[-1]) / np.sqrt(variances[-1]), 0, atol=1e-8)


def test_a_wide_prior_on_the_slope_alone_loses_no_accuracy():
    y = np.round(np.random.default_rng(2).normal(size=12) * 64) / 64
    prior = np.diag([1.0, 1e13])
    evidence, _, _ = exact_posterior(
        y,
        np.tile([1.0, 0.0], (12, 1)),
        prior_mean=np.zeros(2),
        prior_covariance=prior,
        drift=np.eye(2) / 8,
        interventions={},
        transition=np.array([[1.0, 1.0], [0.0, 1.0]]),
        variance_ratios=np.ones(12),
    )
    dlm = DLM(y, trend="linear", prior_covariance=prior, drift=1 / 8, variance=1.0)
    assert_allclose(dlm.log_evidence(), evidence, rtol=0, atol=1e-8)


def test_draws_have_the_posterior_moments_across_dates():
    variance = UnknownVariance(0.7, 8)
    y, x, model = random_model(3, T=12, k=2)
    _, means, scale = dense_posterior(y, x, variance, **model)
    dof = 8 + np.isfinite(y).sum()
    covariance = scale * dof / (dof - 2)
    deviations = np.sqrt(np.diag(covariance))

    dlm = DLM(y, x, variance=variance, **model)
    draws = dlm.sample(100_000, seed=1)["states"].to_numpy().reshape(100_000, -1)
    assert_allclose((draws.mean(axis=0) - means.ravel()) / deviations, 0, atol=0.015)
    assert_allclose((np.cov(draws.T) - covariance) / np.outer(deviations, deviations), 0, atol=0.025)
    assert_allclose(dlm.smooth().covariance, diagonal_blocks(covariance, 12), atol=1e-8)


def test_an_intervention_adds_its_variance():
    def posterior_mean(**options):
        return DLM([5.0], trend="level", prior_covariance=1, variance=1, **options).filter().mean.iloc[0, 0]

    assert posterior_mean(interventions={0: 9}) == pytest.approx(50 / 11)
    assert posterior_mean(interventions={0: 0}) == posterior_mean() == pytest.approx(5 / 2)


def test_a_local_linear_trend_equals_statsmodels():
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    y = np.random.default_rng(4).normal(size=60).cumsum()
    y[[5, 30]] = np.nan
    peer = UnobservedComponents(y, "local linear trend", loglikelihood_burn=0)
    peer.initialize_known(np.zeros(2), np.array([[20.3, 10.0], [10.0, 10.01]]))
    expected = peer.smooth([2.0, 0.3, 0.01])

    dlm = DLM(y, trend="linear", prior_covariance=10, drift={"level": 0.3, "slope": 0.01}, variance=2.0)
    assert_allclose(dlm.log_evidence(), expected.llf, rtol=0, atol=1e-8)
    assert_allclose(dlm.smooth().mean, expected.smoothed_state.T, atol=1e-8)
    assert_allclose(dlm.one_step()["scale"] ** 2, expected.forecasts_error_cov[0, 0], atol=1e-8)


def test_dates_name_interventions_and_a_missing_regressor_is_a_missing_observation():
    dates = pd.period_range("1994-01", periods=12, freq="M")
    y, x = np.random.default_rng(5).normal(size=(2, 12))
    gap = np.arange(12) == 6
    by_date = DLM(
        pd.Series(y, dates),
        pd.DataFrame({"c": np.where(gap, np.nan, x)}, dates),
        interventions={"1994-07": {"c": 4.0}},
    )
    assert by_date.log_evidence() == DLM(np.where(gap, np.nan, y), x, interventions={6: 4}).log_evidence()
    assert by_date.sample(3)["states"].sel(date="1994-07", state="c").shape == (3,)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interventions": {9: 1}}, "intervention at 9"),
        ({"drift": {"levl": 1}}, "Did you mean 'level'"),
        ({"drift": -1}, "'drift' is not a covariance"),
        ({"prior_covariance": [[1, 2], [2, 1]]}, "not a covariance"),
        ({"prior_mean": [1, 2, 3]}, "'prior_mean' has the shape"),
        ({"variance": 0}, "above zero"),
        ({"regressors": np.ones((2, 1))}, "different dates"),
        ({"regressors": [1, np.inf, 1]}, "not finite"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(BrmacroError, match=message):
        DLM([1.0, 2.0, 3.0], trend="linear", **options)
