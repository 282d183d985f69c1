"""Compiled loops that solve a model period by period, for many draws at once."""

from __future__ import annotations

import numpy as np

from ...estimation.equations.tape import DRAWS_AT_ONCE, run_instructions
from ...estimation.linalg import inverse
from ...estimation.runtime.compiled import compiled

_MOST_ITERATIONS, _MOST_HALVINGS = 60, 6
_EXACT, _GOOD_ENOUGH = 2e-15, 1e-11


@compiled
def run_periods(
    given: np.ndarray,
    given_slots: np.ndarray,
    first_memory: np.ndarray,
    instructions: np.ndarray,
    first_calls: np.ndarray,
    blocks: np.ndarray,
    finish: np.ndarray,
    advance: np.ndarray,
    periods: int,
    kept_periods: int,
    kept_slots: np.ndarray,
    last_slots: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Simulate.

    For each row of `given`: the kept slots in the last periods, the last slots at the end, and any failure.

    A block is where the `instructions` of its residuals start and stop, its first slot and its size. A failure is a
    period and a block, or zeros.
    """
    draws = len(given)
    memory = np.empty((len(first_memory), min(draws, DRAWS_AT_ONCE)))
    for row in range(len(memory)):
        memory[row, :] = first_memory[row]
    kept, last = np.empty((draws, kept_periods, len(kept_slots))), np.empty((draws, len(last_slots)))
    failures = np.zeros((draws, 2), np.int64)
    for first in range(0, draws, DRAWS_AT_ONCE):
        lanes = min(DRAWS_AT_ONCE, draws - first)
        for lane in range(memory.shape[1]):
            for i in range(len(given_slots)):
                memory[given_slots[i], lane] = given[first + min(lane, lanes - 1), i]
        run_instructions(first_calls, memory)
        for period in range(periods):
            for b in range(len(blocks)):
                residuals = instructions[blocks[b, 0] : blocks[b, 1]]
                _solve(memory, residuals, blocks[b, 2], blocks[b, 3], failures[first : first + lanes], period + 1, b)
            if period >= periods - kept_periods:
                run_instructions(finish, memory)
                for lane in range(lanes):
                    for i in range(len(kept_slots)):
                        kept[first + lane, period - periods + kept_periods, i] = memory[kept_slots[i], lane]
            run_instructions(advance, memory)
        for lane in range(lanes):
            for i in range(len(last_slots)):
                last[first + lane, i] = memory[last_slots[i], lane]
    return kept, last, failures


@compiled
def _solve(
    memory: np.ndarray, residuals: np.ndarray, slot: int, size: int, failures: np.ndarray, period: int, block: int
) -> None:
    """Newton's method, with steps that are halved until they help.

    From `slot` on stand the guesses, their residuals, the size of the terms of each residual, and that of each guess.
    """
    lanes = len(failures)
    x, r = memory[slot : slot + size], memory[slot + size : slot + 2 * size]
    terms, scales = memory[slot + 2 * size : slot + 3 * size], memory[slot + 3 * size : slot + 4 * size]
    work, jacobians, best = np.zeros((4, size, lanes)), np.empty((lanes, size, size)), np.full(lanes, np.inf)
    base, base_r, steps, nudges = work[0], work[1], work[2], work[3]
    halvings, is_open, is_fresh = np.zeros(lanes, np.int64), failures[:, 0] == 0, np.zeros(lanes, np.bool_)
    is_flat = np.zeros(lanes, np.bool_)
    for iteration in range(_MOST_ITERATIONS):
        run_instructions(residuals, memory)
        for lane in range(lanes):
            is_fresh[lane] = False
            if not is_open[lane]:
                continue
            error, is_unmoved = 0.0, is_flat[lane]
            for i in range(size):
                is_unmoved = is_unmoved and r[i, lane] == base_r[i, lane]
                error += abs(r[i, lane]) / (terms[i, lane] + 1e-300) if r[i, lane] != 0 else 0.0
            if error < _EXACT * size or (error < _GOOD_ENOUGH and not error < best[lane] / 2):
                is_open[lane] = False
            elif iteration == _MOST_ITERATIONS - 1 or not (np.isfinite(error) or np.isfinite(best[lane])):
                is_open[lane], failures[lane, 0], failures[lane, 1] = False, period, block
            elif is_unmoved:  # look twice as far on the other side, until the flat stretch ends
                halvings[lane] = _MOST_HALVINGS
                for i in range(size):
                    steps[i, lane] *= -2
                    x[i, lane] = base[i, lane] - steps[i, lane]
            elif error < best[lane] or (halvings[lane] >= _MOST_HALVINGS and np.isfinite(error)):
                best[lane], halvings[lane], is_fresh[lane], is_flat[lane] = error, 0, True, False
                for i in range(size):
                    base[i, lane], base_r[i, lane] = x[i, lane], r[i, lane]
                    nudges[i, lane] = 2.0**-26 * (scales[i, lane] if scales[i, lane] > 1e-290 else 1.0)
            else:
                halvings[lane] += 1
                for i in range(size):
                    x[i, lane] = base[i, lane] - steps[i, lane] / 2.0 ** halvings[lane]
        if not is_open.any():
            break
        for j in range(size if is_fresh.any() else 0):
            for lane in range(lanes):
                x[j, lane] += nudges[j, lane] if is_fresh[lane] else 0.0
            run_instructions(residuals, memory)
            for lane in range(lanes):
                if is_fresh[lane]:
                    for i in range(size):
                        jacobians[lane, i, j] = (r[i, lane] - base_r[i, lane]) / (x[j, lane] - base[j, lane])
                    x[j, lane] = base[j, lane]
        for lane in range(lanes):
            if is_fresh[lane]:
                solver = inverse(jacobians[lane])
                for i in range(size):
                    steps[i, lane] = 0.0
                    for j in range(size):
                        steps[i, lane] += solver[i, j] * base_r[j, lane]
                    if not np.isfinite(steps[i, lane]):  # flat here, as beyond a kink: take the equation's own value
                        steps[i, lane], is_flat[lane] = base_r[i, lane], True
                    x[i, lane] = base[i, lane] - steps[i, lane]
    for lane in range(lanes):
        for i in range(size if failures[lane, 0] else 0):
            x[i, lane] = np.nan


@compiled
def real_roots(coefficients: np.ndarray) -> np.ndarray:
    """The real roots of polynomials (draws, degree + 1), highest power first, padded with NaN.

    Those of each derivative, from the last, bracket those of the one before it.
    """
    draws, size = coefficients.shape
    roots, table, edges = np.full((draws, size - 1), np.nan), np.empty((size, size)), np.empty(size + 1)
    for draw in range(draws):
        lead = size - 1
        for i in range(size - 2, -1, -1):
            lead = i if coefficients[draw, i] != 0 else lead
        degree, bound, count = size - 1 - lead, 0.0, 0
        for i in range(degree + 1):
            table[degree, i] = coefficients[draw, lead + i]
            bound = max(bound, 1 + abs(table[degree, i] / table[degree, 0]))
        for order in range(degree - 1, -1, -1):
            for i in range(order + 1):
                table[order, i] = table[order + 1, i] * (order + 1 - i)
        for order in range(1, degree + 1):
            edges[0], edges[count + 1], intervals = -bound, bound, count + 1
            for i in range(count):
                edges[i + 1] = roots[draw, i]
            count = 0
            for i in range(intervals):
                root = _root_between(table, order, edges[i], edges[i + 1])
                if np.isfinite(root):
                    roots[draw, count] = root
                    count += 1
        roots[draw, count:] = np.nan
    return roots


@compiled
def _root_between(table: np.ndarray, order: int, low: float, high: float) -> float:
    at_low = at_high = 0.0
    for i in range(order + 1):
        at_low, at_high = at_low * low + table[order, i], at_high * high + table[order, i]
    if not (at_low < 0 <= at_high or at_high <= 0 < at_low):
        return np.nan
    if order <= 2:
        a, b, c = (0.0, table[1, 0], table[1, 1]) if order == 1 else (table[2, 0], table[2, 1], table[2, 2])
        q = -(b + np.copysign(np.sqrt(max(b * b - 4 * a * c, 0.0)), b)) / 2
        return c / q if order == 1 or low <= c / q <= high else q / a
    x = min(max(0.0, low + min(1.0, (high - low) / 2)), high - min(1.0, (high - low) / 2))
    for _ in range(300):
        value = slope = 0.0
        for i in range(order + 1):
            value, slope = value * x + table[order, i], slope * x + value
        low, high = (x, high) if (value < 0) == (at_low < 0) else (low, x)
        if abs(value) <= 1e-9 * abs(slope * x):
            return x - value / slope if value else x
        x = x - value / slope if low < x - value / slope < high else (low + high) / 2
    return x
