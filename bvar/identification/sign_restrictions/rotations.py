"""Random rotations of whitened residuals that meet zeros exactly, tried against signs. A row is a shock."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....estimation.runtime.compiled import compiled, inlined


class Rows(NamedTuple):
    """Restrictions as vectors that a shock's row q is multiplied by. Those of shock j start at `starts[j]`."""

    signs: np.ndarray  # (draws, S, n): q·row ≥ 0
    sign_starts: np.ndarray
    zeros: np.ndarray  # (draws, Z, n): q·row = 0
    zero_starts: np.ndarray
    effects: (
        np.ndarray
    )  # (draws, E, n): a shock's contribution to a surprise is Σ (q·effect) (q·residual) over its dates
    residuals: np.ndarray  # (draws, E, n)
    surprise_starts: np.ndarray  # (D + 1,)
    leaders: np.ndarray  # (D,): the shock whose contribution must be the largest
    over_all: np.ndarray  # (D,): and whether also larger than the others' sum
    bounds: np.ndarray  # (draws, B, n): q·row ≥ limit
    limits: np.ndarray  # (B,)
    bounded: np.ndarray  # (B,): the shock
    blocks: np.ndarray  # (n, 2)


@compiled
def search(
    signs: np.ndarray,
    sign_starts: np.ndarray,
    zeros: np.ndarray,
    zero_starts: np.ndarray,
    effects: np.ndarray,
    residuals: np.ndarray,
    surprise_starts: np.ndarray,
    leaders: np.ndarray,
    over_all: np.ndarray,
    bounds: np.ndarray,
    limits: np.ndarray,
    bounded: np.ndarray,
    blocks: np.ndarray,
    tries: int,
    is_following: bool,
    rng: np.random.Generator,
    found: np.ndarray,
    counts: np.ndarray,
    failures: np.ndarray,
) -> None:
    """Try random rotations against the sign restrictions.

    Add each draw's successes to `counts`, and put the first in `found` (draws, n, n).

    A shock that meets the opposite of all its signs is reversed. If `failures` (S + D + B,) is not empty, every
    restriction of every try is checked and tallied. A search that `is_following` first tries the nearest rotation to
    the one in `found`, and stops at a success.
    """
    n, named, is_tallied = len(blocks), len(sign_starts) - 1, len(failures) > 0
    Q, basis = np.zeros((n, n)), np.zeros((2 * n, n))
    for d in range(len(signs)):
        for attempt in range(tries):
            is_met = True
            for j in range(n):
                if j == named and counts[d] and not len(leaders):
                    break
                low, high, rank = blocks[j, 0], blocks[j, 1], j
                for z in range(zero_starts[min(j, named)], zero_starts[min(j + 1, named)]):
                    for i in range(n):
                        basis[rank, i] = zeros[d, z, i] if low <= i < high else 0.0
                    _orthonormalise(basis, rank)
                    rank += 1
                for i in range(n):
                    if not low <= i < high:
                        basis[rank, i] = 0.0
                    else:
                        basis[rank, i] = found[d, j, i] if is_following and not attempt else rng.standard_normal()
                _orthonormalise(basis, rank)

                above = below = 0
                first, last = sign_starts[min(j, named)], sign_starts[min(j + 1, named)]
                for s in range(first, last):
                    value = _dot(signs[d], s, basis, rank)
                    above, below = above + (value > 0), below + (value < 0)
                    if above and below and not is_tallied:
                        break
                for i in range(n):
                    Q[j, i] = basis[j, i] = -basis[rank, i] if below > above else basis[rank, i]
                if (above and below) or (last > first and not (above or below)):
                    is_met = False
                    if not is_tallied:
                        break
                    for s in range(first, last):
                        failures[s] += _dot(signs[d], s, Q, j) < 0
            for e in range(len(leaders) if is_met or is_tallied else 0):
                own, others = 0.0, 0.0
                for j in range(n):
                    size = 0.0
                    for row in range(surprise_starts[e], surprise_starts[e + 1]):
                        size += _dot(effects[d], row, Q, j) * _dot(residuals[d], row, Q, j)
                    size = abs(size)
                    if j == leaders[e]:
                        own = size
                    else:
                        others = others + size if over_all[e] else max(others, size)
                if own < others:
                    is_met = False
                    if is_tallied:
                        failures[signs.shape[1] + e] += 1
            for b in range(len(limits) if is_met or is_tallied else 0):
                if _dot(bounds[d], b, Q, bounded[b]) < limits[b]:
                    is_met = False
                    if is_tallied:
                        failures[signs.shape[1] + len(leaders) + b] += 1
            if is_met:
                counts[d] += 1
                if counts[d] == 1:
                    found[d] = Q
                if is_following:
                    break


@inlined
def _dot(left: np.ndarray, row: int, right: np.ndarray, other_row: int) -> float:
    total = 0.0
    for i in range(left.shape[1]):
        total += left[row, i] * right[other_row, i]
    return total


@inlined
def _orthonormalise(basis: np.ndarray, row: int) -> None:
    """Gram-Schmidt against the rows before it. A second pass removes what rounding left."""
    for _ in range(2):
        for earlier in range(row):
            part = _dot(basis, earlier, basis, row)
            for i in range(basis.shape[1]):
                basis[row, i] -= part * basis[earlier, i]
    length = math.sqrt(_dot(basis, row, basis, row))
    for i in range(basis.shape[1]):
        basis[row, i] = basis[row, i] / length if length > 0 else 0.0
