"""A linear system over consecutive steps, whose parameters may differ from one step to the next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .reduced_form import ReducedForm


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A VAR run forward from its last values, for every draw."""

    forms: Sequence[ReducedForm]
    """One for each step, or one for all."""
    history: np.ndarray  # (lags, n), or one for each draw
    terms: np.ndarray  # (steps, terms)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of draws, steps and variables."""
        draws, n, _ = self.forms[0].covariance.shape
        return draws, len(self.terms), n

    @property
    def roots(self) -> np.ndarray:
        """The Cholesky factors of the covariances: (draws, steps or 1, n, n)."""
        return np.stack([np.linalg.cholesky(form.covariance) for form in self.forms], axis=1)

    def take(self, draws: np.ndarray | slice) -> Trajectory:
        history = np.broadcast_to(self.history, (self.shape[0], *self.history.shape[-2:]))
        taken = {form: form.take(draws) for form in dict.fromkeys(self.forms)}  # a regime's dates share one
        return Trajectory([taken[form] for form in self.forms], history[draws], self.terms)

    def run(self, residuals: np.ndarray | float = 0.0) -> np.ndarray:
        """The paths, (draws, steps, n). With no `residuals` they are the conditional means."""
        pushes = np.stack([self._form(step).term_coefficients @ terms for step, terms in enumerate(self.terms)], axis=1)
        return self._propagate((pushes + residuals)[..., None], self.history[..., None])[..., 0]

    def parts(self, residuals: Sequence[np.ndarray], groups: np.ndarray) -> np.ndarray:
        """The paths (draws, steps, n, parts) that add up to `run`: one for each part of the `residuals`, each
        (draws, steps, n, any), then one for each of the `groups` (any, terms) of terms. The last holds the history too.
        """
        of_terms = [self._form(step).term_coefficients @ (groups * terms).T for step, terms in enumerate(self.terms)]
        pushes = np.concatenate([*residuals, np.stack(of_terms, axis=1)], axis=-1)
        return self._propagate(pushes, self.history[..., None] * np.eye(pushes.shape[-1])[-1])

    def error_covariances(self) -> np.ndarray:
        """The forecast error's covariance at each step, given the parameters: (draws, steps, n, n)."""
        (draws, steps, n), roots = self.shape, self.roots
        if len(self.forms) == 1:
            responses = self.forms[0].responses(roots[:, 0], steps - 1)
            return np.cumsum(responses @ responses.mT, axis=1)
        covariances = np.zeros((draws, steps, n, n))
        for step in range(steps):
            pushes = np.zeros((draws, steps - step, n, n))
            pushes[:, 0] = roots[:, step]
            responses = self._propagate(pushes, 0.0, step)
            covariances[:, step:] += responses @ responses.mT
        return covariances

    def loadings(self, weights: np.ndarray) -> np.ndarray:
        """How m weighted sums of the path, `weights` (m, steps, n), move with each residual: (draws, steps, m, n)."""
        draws, steps, _ = self.shape
        loadings = np.tile(weights.swapaxes(0, 1), (draws, 1, 1, 1))
        with np.errstate(over="ignore", invalid="ignore"):
            for step in range(steps - 1, 0, -1):
                for lag in range(min(self.history.shape[-2], step)):
                    loadings[:, step - 1 - lag] += loadings[:, step] @ self._form(step).lag_matrices[:, lag]
        return loadings

    def _form(self, step: int) -> ReducedForm:
        return self.forms[min(step, len(self.forms) - 1)]

    def _propagate(self, pushes: np.ndarray, start: np.ndarray | float, first_step: int = 0) -> np.ndarray:
        """Add to each of `pushes` (draws, steps, n, any) the effect of the steps before it, and of `start`."""
        lags, (draws, _, *rest) = self.history.shape[-2], pushes.shape
        paths = np.concatenate([np.broadcast_to(start, (draws, lags, *rest)), pushes], axis=1)
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(pushes.shape[1]):
                paths[:, lags + t] += self._form(first_step + t).next_from(paths[:, t : lags + t])
        return paths[:, lags:]
