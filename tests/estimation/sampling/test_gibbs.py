import numpy as np
import pytest
from scipy.signal import lfilter

from brmacro.estimation.sampling.gibbs import relative_error_of_mean, run_gibbs


def test_the_warmup_is_discarded_and_the_rest_is_thinned():
    count = np.zeros(1)

    def sweep(times):
        count[:] += times
        return {"count": count}

    assert run_gibbs(sweep, warmup=450, draws=3, thin=7)["count"].ravel().tolist() == [457, 464, 471]


def test_batch_means_give_the_error_of_an_autoregressions_mean():
    chains = 10 + lfilter([1], [1, -0.5], np.random.default_rng(0).standard_normal((200, 4000)))
    long_run_deviation = 1 / (1 - 0.5)
    errors = [relative_error_of_mean(chain) for chain in chains]
    assert np.mean(errors) == pytest.approx(long_run_deviation / np.sqrt(4000) / 10, rel=0.05)
