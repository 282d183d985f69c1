"""The likelihood as PyTensor operations. They call the cached kernels, so a model has little to compile."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from ...estimation.runtime.compiled import compiled

INTERPRETED = pytensor.Mode("py", "fast_compile")
Evaluate = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


class VectorsOfTwo(Op):
    """Two vectors from two vectors, by a Python function."""

    def __init__(self, evaluate: Evaluate) -> None:
        self.evaluate = evaluate

    def make_node(self, first: Any, second: Any) -> Apply:
        return Apply(
            self, [pt.as_tensor(x).astype("float64").ravel() for x in (first, second)], [pt.dvector(), pt.dvector()]
        )

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0], outputs[1][0] = self.evaluate(*inputs)


class LogTerms(VectorsOfTwo):
    """The terms of a log density of parameters and data, and the gradient of their sum, in one pass."""

    def of(self, point: Any, data: Any) -> Any:
        return self.make_node(point, data).outputs[0]

    def pullback(self, inputs: Any, outputs: Any, adjoints: Any) -> list[Any]:
        """Only the sum has a gradient, so terms with unequal weights get NaN."""
        (point, data), (weights, direction), parts = inputs, adjoints, []
        if not isinstance(weights.type, DisconnectedType):
            parts.append(pt.switch(pt.eq(weights.min(), weights.max()), weights[0], np.nan) * outputs[1])
        if not isinstance(direction.type, DisconnectedType):
            parts.append(VectorsOfTwo(self._curvature).make_node(pt.concatenate([point, direction]), data).outputs[0])
        return [sum(parts), grad_not_implemented(self, 1, data)]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback

    def _curvature(self, both: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian times a direction, by differences of the gradient."""
        point, direction = both.reshape(2, -1)
        step = 1e-5 / max(np.abs(direction / (np.abs(point) + 1e-3)).max(), 1e-300)
        up, down = (self.evaluate(point + sign * step * direction, data)[1] for sign in (1, -1))
        return (up - down) / (2 * step), direction.copy()


class PriorDensity(Op):
    """The log density of one of a file's priors, or its derivative of some `order`."""

    __props__ = ("numbers", "order")

    def __init__(self, numbers: tuple[float, ...], order: int = 0) -> None:
        self.numbers, self.order = tuple(map(float, numbers)), order

    def make_node(self, value: Any) -> Apply:
        value = pt.as_tensor(value).astype("float64")
        return Apply(self, [value], [value.type()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = _prior_density(np.array(inputs[0], float), self.numbers, self.order)

    def pullback(self, inputs: Any, outputs: Any, adjoints: Any) -> list[Any]:
        return [adjoints[0] * PriorDensity(self.numbers, self.order + 1)(inputs[0])]

    if not hasattr(Op, "pullback"):
        L_op = pullback


@compiled
def _prior_density(values: np.ndarray, numbers: tuple[float, ...], order: int) -> np.ndarray:
    """See `Prior.terms`."""
    c, p, q, r, s, shift, scale, lower, upper = numbers
    found, of_logs, of_power = np.empty(values.shape), 1.0, 1.0
    for k in range(order):
        of_logs, of_power = of_logs * max(k, 1), of_power * (s - k)
    for place in np.ndindex(values.shape):
        z = (values[place] - shift) / scale
        total = -r * of_power * z ** (s - order) if r * of_power else 0.0
        if order:
            total -= of_logs * ((p * (-z) ** -order if p else 0.0) + (q * (1 - z) ** -order if q else 0.0))
        else:
            total += c - np.log(scale) + (p * np.log(z) if p else 0.0) + (q * np.log1p(-z) if q else 0.0)
        found[place] = total / scale**order if lower <= values[place] <= upper else 0.0 if order else -np.inf
    return found


@numba_funcify.register(PriorDensity)
def _compile_prior(op: PriorDensity, **_: Any) -> Any:
    numbers, order = op.numbers, op.order
    return numba.njit(lambda values: _prior_density(np.asarray(values), numbers, order))


@numba_funcify.register(VectorsOfTwo)
def _compile(op: VectorsOfTwo, **_: Any) -> Any:
    """Call the cached kernels through Python. Compiling a copy of them would take a minute for every model."""
    evaluate = op.evaluate

    @numba.njit
    def call(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with numba.objmode(one="float64[::1]", other="float64[::1]"):
            one, other = evaluate(first, second)
        return one, other

    return call
