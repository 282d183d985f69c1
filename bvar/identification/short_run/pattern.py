"""Short-run restrictions on plain arrays: whether they identify, and their maximum likelihood.

The model is B u = ε, with ε ~ N(0, I). Row i of B is a free combination of a few directions: its own variable
and each of its terms. Given a covariance Σ, and up to a constant, the log likelihood of an observation is

    log |det B| - tr(B Σ B') / 2

Leaving the diagonal free, instead of one, lets a coefficient pass through infinity, as weakly identified ones do.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .maximum_likelihood import climb

# Twice the log likelihood that an observation may lose to a free covariance, and still be called an exact fit.
EXACT = 1e-10


@dataclass(frozen=True, eq=False)
class Pattern:
    """Linear restrictions on the rows of the contemporaneous matrix B."""

    directions: np.ndarray  # (m, n)
    rows: np.ndarray  # (m,): the row of B that each direction belongs to

    @property
    def size(self) -> int:
        return self.directions.shape[1]

    @property
    def surplus(self) -> int:
        """How many more restrictions there are than the order condition needs."""
        return self.size * (self.size + 1) // 2 - len(self.rows)

    @cached_property
    def is_identified(self) -> bool:
        return not self.undetermined_rows()

    @cached_property
    def membership(self) -> np.ndarray:
        """(n, m): one where the direction belongs to the row."""
        return np.eye(self.size)[:, self.rows]

    def undetermined_rows(self) -> list[int]:
        """The rank condition: rows whose coefficients can move without moving Σ, at almost every B."""
        rng = np.random.default_rng(0)
        directions = _balanced(self.directions)
        nulls = []
        for _ in range(5):
            impact = np.linalg.inv(self.membership * rng.standard_normal(len(self.rows)) @ directions)
            jacobian = self._jacobian(directions @ impact)
            _, values, vectors = np.linalg.svd(jacobian / np.linalg.norm(jacobian, axis=0))
            nulls.append(vectors[(values > 1e-10).sum() :])
        moving = np.abs(min(nulls, key=len)).max(axis=0, initial=0.0) > 1e-7
        return sorted(set(self.rows[moving].tolist()))

    def same_side(self, B: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """Whether each solution of an exactly identified pattern lies on the reference's side of a fold.

        Two solutions that can merge have Jacobians of opposite sign. Negating a row of B changes nothing real, yet
        flips that sign for some rows; the determinant of those rows' overlap with the reference undoes it.
        """
        flips = (self.membership.sum(axis=1) + self.size) % 2 == 0
        overlap = (B @ np.linalg.inv(reference))[:, flips][:, :, flips]
        ours, theirs = (
            np.linalg.slogdet(self._jacobian(self.directions @ np.linalg.inv(M)))[0] for M in (B, reference)
        )
        return ours * np.linalg.slogdet(overlap)[0] == theirs

    def _jacobian(self, loadings: np.ndarray) -> np.ndarray:
        """The Jacobian of vech(B Σ B') in the coefficients. `loadings` are the directions times B⁻¹."""
        a, b = np.tril_indices(self.size)
        return self.membership[a] * loadings.mT[..., b, :] + self.membership[b] * loadings.mT[..., a, :]


class Likelihoods:
    """A pattern's likelihood under each of N covariances."""

    def __init__(self, pattern: Pattern, covariances: np.ndarray) -> None:
        self.pattern = pattern
        gram = pattern.directions @ covariances @ pattern.directions.T * (pattern.rows[:, None] == pattern.rows)
        spreads = np.sqrt(np.einsum("nii->ni", gram))[..., None]
        # Directions that span the same rows, and are orthonormal within a row under each covariance.
        self._basis = np.linalg.inv(np.linalg.cholesky(gram / spreads / spreads.mT)) @ (pattern.directions / spreads)
        self._roots = np.linalg.cholesky(covariances)

    def maximise(self, which: np.ndarray, start: np.ndarray | np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """For the covariances `which`, climb from one B or from random ones. Returns each B and its misfit.

        The misfit is the likelihood ratio against a free covariance, per observation.
        """
        basis, roots, rows = self._basis[which], self._roots[which], self.pattern.rows
        whitened = basis @ roots
        if isinstance(start, np.ndarray):
            betas = np.einsum("nkj,nkj->nk", (start @ roots)[:, rows], whitened, order="C")
        else:
            betas = start.standard_normal((len(which), len(rows)))
        misfits = climb(whitened, rows, betas)
        return self.pattern.membership * betas[:, None] @ basis, np.maximum(misfits, 0.0)


def _balanced(directions: np.ndarray) -> np.ndarray:
    """The same directions, in units of the variables that bring all their weights near one."""
    row, column = np.nonzero(directions)
    m, n = directions.shape
    incidence = np.hstack([np.eye(m)[row], np.eye(n)[column]])
    logs = np.linalg.lstsq(incidence, -np.log(np.abs(directions[row, column])))[0]
    return directions * np.exp(logs[:m, None] + logs[m:])
