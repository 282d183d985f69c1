"""The sampler of `tvp_sv` on Primiceri's data, beside the same Gibbs steps on statsmodels' simulation smoother."""

from functools import partial

import numpy as np
from scipy import stats
from statsmodels.tsa.statespace.mlemodel import MLEModel
from timing import SHARED, Case, cpu_seconds

from brmacro.bvar.models.tvp_sv.chains import Chain, convergence
from brmacro.bvar.models.tvp_sv.gibbs_sweep import MEANS, SHARES, VARIANCES
from brmacro.bvar.models.tvp_sv.prior import trained_walks
from brmacro.data import load_series

DATA = SHARED / "reference" / "var" / "tvp_data.csv"
CHAINS, WARMUP, THIN, DRAWS = 2, 1000, 5, 1000


class PeerChain(Chain):
    def _sweep(self, times):
        (T, n), (B, A, h), below = self.y.shape, self.walks, np.tril_indices(self.y.shape[1], -1)
        for _ in range(times):
            links = np.tile(np.eye(n), (T, 1, 1))
            links[:, below[0], below[1]] = A.path[1:]
            noise = np.exp(h.path[1:])
            design = np.einsum("tij,tk->tijk", links, self.x).reshape(T, n, -1)
            self._draw(B, np.einsum("tij,tj->ti", links, self.y), design, noise)

            u = self.y - np.einsum("tik,tk->ti", B.path[1:].reshape(T, n, -1), self.x)
            design = np.zeros((T, n, len(A.mean)))
            design[:, below[0], range(len(A.mean))] = -u[:, below[1]]
            self._draw(A, u, design, noise)

            logs = np.log((u - np.einsum("tik,tk->ti", design, A.path[1:])) ** 2 + 1e-10)
            weights = SHARES / VARIANCES**0.5 * np.exp(-(((logs - h.path[1:])[..., None] - MEANS) ** 2) / VARIANCES / 2)
            bounds = weights.cumsum(axis=-1)
            chosen = (self.rng.random((T, n, 1)) * bounds[..., -1:] > bounds).sum(axis=-1)
            self._draw(h, logs - MEANS[chosen], np.tile(np.eye(n), (T, 1, 1)), VARIANCES[chosen])
        return super()._sweep(0)

    def _draw(self, walk, y, design, noise):
        """The first, empty date holds the state before the sample."""
        (T, n), k = y.shape, len(walk.mean)
        if id(walk) not in self.__dict__:
            model = MLEModel(np.zeros((T + 1, n)), k_states=k)
            model["transition"] = model["selection"] = np.eye(k)
            model["design"], model["obs_cov"] = np.zeros((n, k, T + 1)), np.tile(np.eye(n)[..., None], T + 1)
            model.initialize_known(walk.mean, walk.root.T @ walk.root)
            self.__dict__[id(walk)] = model, model.simulation_smoother(method="cfa")
        model, smoother = self.__dict__[id(walk)]
        model.ssm.endog[:, 1:] = y.T
        model.ssm.design[..., 1:] = design.transpose(1, 2, 0)
        model.ssm.obs_cov[range(n), range(n), 1:] = noise.T
        model["state_cov"] = walk.drift_root.T @ walk.drift_root
        model.ssm._initialize_representation()
        model.ssm._representations["d"]["obs"][:] = model.ssm.endog
        smoother.simulate(variates=self.rng.standard_normal((k, T + 1)))
        walk.path[:] = smoother.simulated_state.T
        steps = np.diff(walk.path, axis=0)
        scale = walk.scale + steps.T @ steps
        for first, last, dof in zip(walk.edges, walk.edges[1:], walk.dofs):
            drift = stats.invwishart.rvs(dof + T, scale[first:last, first:last], random_state=self.rng)
            walk.drift_root[first:last, first:last] = np.linalg.cholesky(np.atleast_2d(drift)).T


def chain(kind, seed, warmup, draws, size=1):
    rows = np.tile(load_series(DATA), (size, 1))
    y, x = rows[2:], np.c_[np.ones(len(rows) - 2), rows[1:-1], rows[:-2]]
    walks = trained_walks(y[:40], x[:40], len(y) - 40, 0.01, 0.1, 0.01)
    return kind(np.ascontiguousarray(y[40:]), x[40:], walks, warmup, THIN, draws, np.random.default_rng(seed))


def sweeps(kind, size=1):
    return cpu_seconds(chain(kind, 0, 1000, 0, size).run)


def effective_draws(kind, _=1):
    """Of the block of parameters that mixes worst."""
    chain(kind, 0, 1, 1).run()
    drawn = []
    seconds = cpu_seconds(lambda: drawn.extend(chain(kind, seed, WARMUP, DRAWS).run() for seed in range(CHAINS)), 1)
    values = {key: np.stack([one[key] for one in drawn], axis=1) for key in drawn[0]}
    return 100 * seconds / convergence(values)["ess_bulk"].min().item()


CASES = [
    Case(
        "1,000 sweeps of `tvp_sv` on Primiceri's data",
        partial(sweeps, Chain),
        {"statsmodels": partial(sweeps, PeerChain)},
        "dates",
    ),
    Case(
        "100 effective draws of it",
        partial(effective_draws, Chain),
        {"statsmodels": partial(effective_draws, PeerChain)},
    ),
]
