from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from brmacro.bvar.noise.effort import QUICK, sample_until_precise
from brmacro.estimation.sampling.bridge_sampling import bridge_estimate


class Chain(NamedTuple):
    points: np.ndarray


class Stuck:
    """Each chain stays in one normal of a mixture whose masses are 1 and 3."""

    def __init__(self, gap):
        self.means, self.rng = np.array([0, gap]), np.random.default_rng(0)

    def run(self, draws, thin):
        return [Chain(self.rng.normal(mean, 1, (draws, 1))) for mean in self.means]

    def adapt(self, points):
        pass

    def one_way(self, fitted, bridged):
        proposal = stats.norm(fitted.points.mean(), fitted.points.std())
        samples = bridged.points, proposal.rvs(bridged.points.shape, self.rng)
        return bridge_estimate(
            *(
                logsumexp(stats.norm.logpdf(x - self.means), axis=1, b=[1, 3]) - proposal.logpdf(x[:, 0])
                for x in samples
            )
        )


@pytest.mark.parametrize("gap", [0, 12, 80])
def test_the_masses_of_modes_that_the_chains_never_leave_add_up(gap):
    sampler = Stuck(gap)
    sampled = sample_until_precise(sampler, sampler.one_way, QUICK)
    assert sampled.log_evidence == pytest.approx(np.log(4), abs=0.05) and QUICK.has_converged(sampled)
    assert sampled.draws.points.mean() == pytest.approx(0.75 * gap, abs=0.2 + 0.02 * gap)
