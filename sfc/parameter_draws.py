"""Parameters drawn from distributions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..data.expressions.parser import Call, Node
from ..errors import BrmacroError

_QUANTILES: dict[str, Callable[[np.ndarray, float, float], np.ndarray]] = {
    "uniform": lambda share, low, high: low + (high - low) * share,
    "normal": lambda share, mean, deviation: mean + deviation * special.ndtri(share),
    "lognormal": lambda share, median, deviation: median * np.exp(deviation * special.ndtri(share)),
    "beta": lambda share, a, b: special.betaincinv(a, b, share),
}
Distribution = tuple[str, float, float]


def distribution(node: Node, number: Callable[[Node], float]) -> Distribution:
    if isinstance(node, Call) and node.function in _QUANTILES and len(node.arguments) == 2:
        first, second = map(number, node.arguments)
        if first < second if node.function == "uniform" else second > 0 and (first > 0 or node.function == "normal"):
            return node.function, first, second
    raise BrmacroError(
        "Write uniform(LOW, HIGH), normal(MEAN, DEVIATION), lognormal(MEDIAN, DEVIATION OF THE LOG) or beta(A, B), "
        "with a spread above zero."
    )


@dataclass(frozen=True, eq=False)
class Draws:
    """Draws of the parameters.

    Any stretch of them can be made by itself. Uniform ones are those of `default_rng(seed).uniform`, row by row.
    """

    distributions: Mapping[str, Distribution]
    seed: int

    def table(self, first: int, count: int) -> np.ndarray:
        generator = np.random.PCG64(self.seed).advance(first * len(self.distributions))
        shares = np.random.Generator(generator).random((count, len(self.distributions)))
        for j, (kind, *arguments) in enumerate(self.distributions.values()):
            shares[:, j] = _QUANTILES[kind](shares[:, j], *arguments)
        return shares


def filled(values: np.ndarray, places: Sequence[int], table: np.ndarray) -> np.ndarray:
    rows = np.tile(values, (len(table), 1))
    rows[:, places] = table
    return rows
