"""Quantiles of many columns of draws. Finding a few ranks takes a quarter of the time of a sort, and no copy."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..runtime.compiled import compiled, inlined

_COLUMNS_AT_ONCE = 16  # so that each line of memory is read once


def quantiles(draws: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """(levels, ...) from (draws, ...), as `np.nanquantile` gives them."""
    columns = np.require(draws, float, ["C", "W"]).reshape(len(draws), -1)
    low, high, weight = _neighbours(columns, np.array(levels, float))
    return (low + weight * (high - low)).reshape(len(levels), *draws.shape[1:])


@compiled
def _neighbours(columns: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """For each level and column: the values on either side of it, and how far it is from the lower."""
    draws, count = columns.shape
    found, rows = np.empty((3, len(levels), count)), np.empty((_COLUMNS_AT_ONCE, draws + 1))
    sizes, ranks = np.empty(_COLUMNS_AT_ONCE, np.int64), np.empty(2 * len(levels), np.int64)
    for first in range(0, count, _COLUMNS_AT_ONCE):
        width = min(_COLUMNS_AT_ONCE, count - first)
        for j in range(width):
            sizes[j], rows[j, 0] = 0, np.nan
        for i in range(draws):
            for j in range(width):
                rows[j, np.uintp(sizes[j])] = value = columns[i, np.uintp(first + j)]
                sizes[j] += value == value
        for j in range(width):
            last = max(sizes[j] - 1, 0)
            for k in range(len(levels)):
                ranks[2 * k] = int(levels[k] * last)
                ranks[2 * k + 1] = min(ranks[2 * k] + 1, last)
            _settle(rows[j], sizes[j], ranks)
            for k in range(len(levels)):
                found[0, k, first + j], found[1, k, first + j] = rows[j, ranks[2 * k]], rows[j, ranks[2 * k + 1]]
                found[2, k, first + j] = levels[k] * last - ranks[2 * k]
    return found


@inlined
def _settle(values: np.ndarray, size: int, ranks: np.ndarray) -> None:
    """Quicksort, of only those stretches that hold one of `ranks`. At most one waits for each rank."""
    waiting, count, turn = np.empty((len(ranks) + 2, 2), np.int64), 1, 0
    waiting[0, 0], waiting[0, 1] = 0, size
    while count:
        count, turn = count - 1, turn + 1
        start, stop = waiting[count, 0], waiting[count, 1]
        if stop - start < 2:
            continue
        pivot = values[start + (turn * 2654435761) % (stop - start)]
        middle = after = _move_first(values, start, stop, pivot, False)
        if middle == start:
            after = _move_first(values, start, stop, pivot, True)
        for low, high in ((start, middle), (after, stop)):
            is_wanted = False
            for rank in ranks:
                is_wanted |= low <= rank < high
            waiting[count, 0], waiting[count, 1] = low, high
            count += is_wanted


@inlined
def _move_first(values: np.ndarray, start: int, stop: int, pivot: float, with_equals: bool) -> int:
    """Those below `pivot`. Returns where the rest begin. It has no branch for the processor to guess wrong."""
    edge = np.uintp(start)
    for i in range(np.uintp(start), np.uintp(stop)):
        value = values[i]
        values[i], values[edge] = values[edge], value
        edge += np.uintp(value <= pivot if with_equals else value < pivot)
    return int(np.int64(edge))
