"""Hamiltonian moves for the particles of SMC. With dozens of parameters, random walks leave them where they were."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...estimation.runtime.parallel import stop_if_abandoned
from .posterior import Posterior

_STEPS, _MOST_SWEEPS = 4, 40
_FORGOTTEN = 0.3  # a correlation with where the particles started
_ACCEPTED = 0.75


@dataclass
class HMCKernel:
    """A Hamiltonian Monte Carlo kernel, in unbounded coordinates, for the prior times the likelihood to `beta`."""

    posterior: Posterior
    step: float = 0.3

    def logs(self, particles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log prior and the log likelihood of each particle."""
        with np.errstate(all="ignore"):
            logs = np.array([self._density(particle, 1.0)[0] for particle in particles])
        priors, likelihoods = np.where(np.isfinite(logs), logs, -np.inf).T
        return priors, likelihoods

    def move(self, particles: np.ndarray, beta: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Move the particles in place, until they are uncorrelated with their start. Returns their new `logs`."""
        (count, size), before = particles.shape, particles - particles.mean(axis=0)
        covariance, trust = np.atleast_2d(np.cov(particles.T)), count / (count + 3 * size)
        root = np.linalg.cholesky(trust * covariance + (1 - trust) * np.diag(np.diag(covariance) + 1e-12))
        logs, gradients = map(np.array, zip(*(self._density(particle, beta) for particle in particles)))
        for _ in range(_MOST_SWEEPS):
            self._sweep(particles, logs, gradients, root, beta, rng)
            memory = (before * particles).mean(axis=0) / (before.std(axis=0) * particles.std(axis=0))
            if memory.max() < _FORGOTTEN + 1 / np.sqrt(count):
                break
        return logs[:, 0], logs[:, 1]

    def _sweep(
        self,
        particles: np.ndarray,
        logs: np.ndarray,
        gradients: np.ndarray,
        root: np.ndarray,
        beta: float,
        rng: np.random.Generator,
    ) -> None:
        chances = []
        for i in range(len(particles)):
            stop_if_abandoned()
            step, first = self.step * rng.uniform(0.5, 1.5), rng.standard_normal(len(root))
            point, momentum, gradient = particles[i], first, gradients[i]
            for _ in range(_STEPS):
                momentum = momentum + step / 2 * gradient @ root
                point = point + step * root @ momentum
                tried, gradient = self._density(point, beta)
                if not np.isfinite(tried).all():  # beyond the edge of stability, which says nothing of the step
                    break
                momentum = momentum + step / 2 * gradient @ root
            else:
                gain = (tried - logs[i]) @ [1, beta] - (momentum @ momentum - first @ first) / 2
                chances.append(np.exp(min(gain, 0.0)) if np.isfinite(gain) else 0.0)
                if rng.random() < chances[-1]:
                    particles[i], logs[i], gradients[i] = point, tried, gradient
        self.step *= np.exp(np.mean(chances or 0.0) - _ACCEPTED)

    def _density(self, point: np.ndarray, beta: float) -> tuple[np.ndarray, np.ndarray]:
        """The log prior and the log likelihood; and the gradient of the tempered density."""
        prior, grad_prior = self.posterior.prior_density(point)
        whole, gradient = self.posterior.density(point)
        return np.array([prior, whole - prior]), beta * gradient + (1 - beta) * grad_prior
