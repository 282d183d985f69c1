from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from brmacro.estimation.sampling.importance_sampling import WeightedSample, integrate
from brmacro.estimation.sampling.mixture import Mixture, best_proposal
from brmacro.estimation.sampling.proposal import Frames, Proposal

CASES = {
    "near the prior": [(np.full(3, 0.5), 1.0)],
    "sharp and far": [(np.linspace(-5, 5, 8), 0.05)],
    "two modes": [(np.array([2.0, 0.0]), 0.3), (np.array([-1.5, 1.0]), 0.4)],
    "two sharp modes": [(np.array([-2.0, 0.5, 0.0]), 0.25), (np.array([0.5, -2.5, 0.0]), 0.3)],
}


@dataclass
class Plain:
    log_likelihood: object
    dimension: int
    proposal: Proposal
    fitted: object

    def draw(self, count, rng):
        (points,), (log_ratio,) = self.proposal.draw(Frames.plain(), count, rng)
        return WeightedSample({"points": points}, self.log_likelihood(points) + log_ratio)

    def refit(self, sample, rng):
        return replace(self, proposal=self.fitted(sample.values["points"], sample.weights))


def integrated(log_likelihood, dimension, rng, fitted=Proposal.fitted):
    return integrate(Plain(log_likelihood, dimension, Proposal.like_the_prior(dimension), fitted), 0.012, rng)


def mixture(parts):
    def log_likelihood(points):
        return logsumexp([stats.norm(centre, width).logpdf(points).sum(axis=1) for centre, width in parts], axis=0)

    exact = logsumexp([stats.norm(0, np.hypot(1, width)).logpdf(centre).sum() for centre, width in parts])
    return log_likelihood, len(parts[0][0]), exact


@pytest.mark.parametrize("fitted", [Proposal.fitted, best_proposal])
@pytest.mark.parametrize("case", CASES)
def test_the_integral_is_right_and_its_error_honest(case, fitted):
    log_likelihood, dimension, exact = mixture(CASES[case])
    integrals = [integrated(log_likelihood, dimension, np.random.default_rng(seed), fitted)[0] for seed in range(30)]
    errors = np.array([(integral.log_value - exact) / integral.standard_error for integral in integrals])
    assert max(integral.standard_error for integral in integrals) < 0.02
    assert abs(errors.mean()) < 3 / np.sqrt(30)
    assert 0.6 < errors.std() < 1.4


def test_a_mixture_is_taken_only_for_two_modes_and_then_needs_fewer_points():
    def run(case, fitted):
        return integrated(*mixture(CASES[case])[:2], np.random.default_rng(0), fitted)

    assert isinstance(run("near the prior", best_proposal)[1].proposal, Proposal)
    (few, sampler), (many, _) = (run("two sharp modes", fitted) for fitted in (best_proposal, Proposal.fitted))
    assert isinstance(sampler.proposal, Mixture)
    assert 3 * len(few) < len(many)
    first, second = (mixture([part])[2] for part in CASES["two sharp modes"])
    is_first = few.values["points"][:, 0] < few.values["points"][:, 1]
    assert few.weights @ is_first == pytest.approx(1 / (1 + np.exp(second - first)), abs=0.03)


def test_resampled_points_follow_the_posterior_and_the_cover_follows_the_prior():
    log_likelihood, dimension, exact = mixture([(np.array([2.0, -1.0]), 0.5)])
    rng = np.random.default_rng(0)
    integral, sampler = integrated(log_likelihood, dimension, rng)
    points = integral.values["points"][integral.pick(4000, rng)]
    assert points.mean(axis=0) == pytest.approx([1.6, -0.8], abs=0.04)
    assert points.var(axis=0) == pytest.approx([0.2, 0.2], rel=0.1)

    (points,), (log_ratio,) = sampler.proposal.cover(Frames.plain(), 100_000, rng)
    assert logsumexp(log_ratio + log_likelihood(points), b=1e-5) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("method", [Proposal.draw, Proposal.cover])
def test_weighted_points_follow_the_prior_in_any_frame(method):
    proposal = Proposal(np.array([0.3, -0.2, 0.1]), np.array([[1.0, 0.4, 0.0], [0.4, 1.2, -0.3], [0.0, -0.3, 1.5]]))
    frames = Frames(
        np.array([[0.5, 0.0], [-0.4, 0.3]]), np.array([[[1.2, 0.3], [0.0, 0.8]], [[0.7, -0.2], [0.0, 1.3]]])
    )
    points, log_ratio = method(proposal, frames, 200_000, np.random.default_rng(0))
    for case, weights in zip(points, np.exp(log_ratio) / 200_000):
        assert weights.sum() == pytest.approx(1, abs=0.01)
        assert weights @ case == pytest.approx(np.zeros(3), abs=0.02)
        assert case.T * weights @ case == pytest.approx(np.eye(3), abs=0.03)


def test_a_mode_far_out_along_one_coordinate_is_found():
    """Flat in the first parameter until 3.5, where a fifth of the mass hides; the others are well determined."""

    def log_likelihood(points):
        spike = np.log(0.25) + stats.norm(3.5, 0.3).logpdf(points[:, 0]) - stats.norm().logpdf(points[:, 0])
        return np.logaddexp(0, spike) + stats.norm(1.5, 0.3).logpdf(points[:, 1:]).sum(axis=1)

    exact = np.log(1.25) + 6 * stats.norm(0, np.hypot(1, 0.3)).logpdf(1.5)
    for seed in range(10):
        assert integrated(log_likelihood, 7, np.random.default_rng(seed))[0].log_value == pytest.approx(exact, abs=0.05)


def test_draws_come_from_their_own_runs_in_proportion():
    sample = WeightedSample({}, np.log([1, 3, 1e-9, 50, 25, 25.0]))
    owners = np.tile([0, 1], 4000)
    picked = sample.pick_within(owners, 2, np.random.default_rng(0))
    assert np.array_equal(picked // 3, owners)
    assert np.bincount(picked) / 4000 == pytest.approx([0.25, 0.75, 0, 0.5, 0.25, 0.25], abs=0.02)
