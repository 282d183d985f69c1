"""The importance weights of rotations that meet zeros, or a narrative."""

from __future__ import annotations

import numpy as np
import pandas as pd
import scipy

from ....estimation.dynamics.reduced_form import ReducedForm
from ..long_run_effects import long_run_effects
from .restrictions import Restriction, Restrictions
from .rotations import Rows
from .rules import LONG_RUN

_IMAGINED_SHOCKS = 1000


def zero_weights(
    form: ReducedForm,
    rotations: np.ndarray,
    zero_rows: np.ndarray,
    rules: Restrictions,
    foreign: int,
    in_data_units: bool,
) -> np.ndarray:
    """The importance weights for zero restrictions of Arias, Rubio-Ramírez and Waggoner (2018).

    Their target is the posterior of the structural matrices, on the surface where the zeros hold. By the coarea
    formula, the weight is the volume of the zeros' gradients in those matrices, over that of their gradients in each
    shock's row given the earlier rows. Unless `in_data_units`, variables count in residual deviations.
    """
    root, (draws, lags, n, _) = np.linalg.cholesky(form.covariance), form.lag_matrices.shape
    impact, has_long_run = root @ rotations.mT, any(zero.horizon == LONG_RUN for zero in rules.zeros)
    responses = form.responses(impact, max(0, *(zero.horizon for zero in rules.zeros)))
    spreads = 1.0 if in_data_units else np.median(np.linalg.norm(root, axis=-1), axis=0)
    is_free = (rules.blocks[:, [0]] == foreign) | (np.arange(n) < foreign)
    gradients = np.zeros(
        (draws, len(rules.zeros), lags + 1 if has_long_run else min(lags + 1, responses.shape[1]), n, n)
    )
    for z, zero in enumerate(rules.zeros):
        own = (long_run_effects(form) @ rotations.mT)[:, None] if zero.horizon == LONG_RUN else responses
        by_shock, by_variable = zero.weights @ own, own[..., zero.shock] / spreads
        if zero.is_cumulated:
            by_shock = by_shock.cumsum(axis=1)
        for lag in range(lags + 1 if zero.horizon == LONG_RUN else min(lags, zero.horizon) + 1):
            steps = max(zero.horizon - lag, 0) + 1
            gradients[:, z, lag] = is_free * (by_shock[:, :steps].mT @ by_variable[:, steps - 1 :: -1])
    logs = _log_volume(gradients.reshape(draws, len(rules.zeros), -1))
    for shock in {zero.shock for zero in rules.zeros}:
        later = [j for j in range(shock, n) if rules.blocks[j, 0] == rules.blocks[shock, 0]]
        logs -= _log_volume(zero_rows[:, [zero.shock == shock for zero in rules.zeros]] @ rotations[:, later].mT)
    return np.exp(logs - np.median(logs))


def narrative_weights(rows: Rows, rotations: np.ndarray, rules: Restrictions, rng: np.random.Generator) -> np.ndarray:
    """One over the chance that shocks drawn afresh would tell the same story (Antolín-Díaz and Rubio-Ramírez, 2018)."""
    impacts, binds = rows.effects @ rotations.mT, np.abs(rows.residuals).sum(axis=-1) > 0
    impacts, weights = (impacts * binds[..., None]).transpose(2, 0, 1), np.ones(len(rotations))
    dates, starts = pd.Index([date for claim in rules.dominances for date in claim.dates]), rows.surprise_starts
    for claims in _overlapping(rules.dominances):
        own = pd.Index([date for e in claims for date in rules.dominances[e].dates]).unique()
        for part in np.array_split(np.arange(len(rotations)), -(-len(rotations) // 200)):
            shocks, holds = rng.standard_normal((rotations.shape[1], len(own), _IMAGINED_SHOCKS)), []
            for event in rules.events:  # the chance is that given the signs, which `event_weights` has
                if event.date in own:
                    place = event.shock, own.get_loc(event.date)
                    shocks[place] = event.sign * np.abs(shocks[place])
            for e in claims:
                its_rows = slice(starts[e], starts[e + 1])
                contributions = impacts[:, part, its_rows] @ shocks[:, own.get_indexer(dates[its_rows])]
                holds.append(_leads(np.abs(contributions), rules.dominances[e]))
            weights[part] /= np.maximum(np.all(holds, axis=0).mean(axis=-1), 0.5 / _IMAGINED_SHOCKS)
    return weights


def _overlapping(claims: list[Restriction]) -> list[np.ndarray]:
    """The numbers of the claims, in groups that share no date."""
    shares_a_date = [[bool({*one.dates} & {*other.dates}) for other in claims] for one in claims]
    count, labels = scipy.sparse.csgraph.connected_components(np.array(shares_a_date))
    return [np.flatnonzero(labels == label) for label in range(count)]


def event_weights(event_rows: np.ndarray) -> np.ndarray:
    """The same for the shocks' signs, each of which has half a chance, where its date is in the draw's regime."""
    return 2.0 ** (event_rows.any(axis=-1).sum(axis=1) - event_rows.shape[1])


def _leads(contributions: np.ndarray, claim: Restriction) -> np.ndarray:
    others = np.delete(contributions, claim.shock, axis=0)
    return contributions[claim.shock] >= (others.sum(axis=0) if claim.overwhelmingly else others.max(axis=0, initial=0))


def _log_volume(vectors: np.ndarray) -> np.ndarray:
    return np.log(np.abs(np.einsum("dii->di", np.linalg.qr(vectors.mT, mode="r"))) + 1e-300).sum(axis=1)
