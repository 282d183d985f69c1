"""One path, with every fault named by its period and its equations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import BrmacroError, listed
from .solving.program import Program, Run

TOLERANCE = 1e-10
# A sum whose own terms are small still has the rounding errors of the large ones behind them.
_LEAST_SIZE = 0.01
_EXPLOSIVE, _OVERFLOWING = 1e30, 1e290


def run_path(
    program: Program, stretches: Sequence[tuple[np.ndarray, int]], warmup: int = 0
) -> tuple[pd.DataFrame, float]:
    """Simulate one path.

    From the parameters of each stretch of periods; the first ones start it. Also the accounting's worst error.
    """
    run = program.run(stretches[0][0][None], warmup, kept=0, is_scaled=True)
    if run.failures.any() or not np.isfinite(run.states).all():
        run_path(program, [(stretches[0][0], warmup or 1)])
        raise BrmacroError("The warm-up does not stay finite. Shorten it.")
    parts, failure, done = [], None, 0
    for parameters, periods in stretches:
        run = program.run(parameters[None], periods, list(program.columns), states=run.states)
        if run.failures.any() and failure is None:
            failure = done + run.failures[0, 0], run.failures[0, 1]
        parts.append(run.values[0])
        done += periods
    values, count = np.concatenate(parts), len(program.variables)
    faults = [*_explosion(program, values[:, :count]), *_no_convergence(program, failure)]
    errors = accounting_errors(program, values)
    faults += _leak(program, errors)
    if faults:
        raise BrmacroError(min(faults)[2])
    index = pd.RangeIndex(1, done + 1, name="t")
    return pd.DataFrame(values[:, :count], index, program.variables), float(errors.max(initial=0))


def accounting_errors(program: Program, values: np.ndarray) -> np.ndarray:
    """The relative error of each accounting identity, (..., checks), from every column's values."""
    checks = values[..., values.shape[-1] - 2 * len(program.checks) :]
    totals, sizes = np.abs(checks[..., ::2]), checks[..., 1::2]
    with np.errstate(all="ignore"):
        return totals / np.maximum(
            np.maximum(sizes, _LEAST_SIZE * sizes.max(axis=-1, keepdims=True, initial=0)), 1e-300
        )


def have_failed(program: Program, run: Run) -> np.ndarray:
    return run.failures.any(axis=1) | ~(np.abs(run.values) < _bound(program)).all(axis=(1, 2))


def _bound(program: Program) -> float:
    return _OVERFLOWING if program.growing else _EXPLOSIVE


def _equations(program: Program, names: Sequence[str]) -> str:
    return listed(f"'{name}' (line {program.equations[name].line})" for name in names)


def _explosion(program: Program, values: np.ndarray) -> list[tuple[int, int, str]]:
    if not (is_bad := ~(np.abs(values) < _bound(program))).any():
        return []
    period = int(is_bad.any(axis=1).argmax())
    names = [name for name in program.in_order if is_bad[period, program.variables.index(name)]]
    recent = np.abs(values[max(period - 1, 0) : period + 1])
    if (recent[np.isfinite(recent)] > 1e20).any():
        cause = "The path explodes"
        remedy = "Check the parameters or, if the model should grow, list what does under [growing]."
    else:
        cause = "There is no finite value"
        remedy = "Look in the first for a division by zero, or a log or power of a negative number."
    return [
        (period + 1, 1, f"{cause} in period {period + 1}, in the equations of {_equations(program, names)}. {remedy}")
    ]


def _no_convergence(program: Program, failure: tuple[int, int] | None) -> list[tuple[int, int, str]]:
    if failure is None:
        return []
    period, block = failure[0], program.blocks[failure[1]]
    text = (
        f"No convergence in period {period}: Newton's method found no solution of the equations of "
        f"{_equations(program, [*block.torn, *block.others])}. They may have none there. Check the parameters and the "
        "starting values, which are its first guess."
    )
    return [(period, 0, text)]


def _leak(program: Program, errors: np.ndarray) -> list[tuple[int, int, str]]:
    if not (is_bad := ~(errors <= TOLERANCE)).any():
        return []
    period = int(is_bad.any(axis=1).argmax())
    found = [
        f"{check.label} (line {check.line}) is off by {error:.1e}"
        for check, error in zip(program.checks, errors[period])
        if not error <= TOLERANCE
    ]
    text = (
        f"The accounting fails in period {period + 1}: {listed(found, 6)}, relative to its terms. Look for a "
        "payment that nobody receives"
    )
    return [(period + 1, 2, text + ("." if period else ", or for starting stocks that do not balance."))]
