"""How a model is to be estimated."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...estimation.runtime.parallel import Workers
from ...estimation.sampling.randomness import stream


@dataclass(frozen=True)
class Job:
    draws: int
    seed: int
    workers: Workers = field(default=1, compare=False)
    label: str | None = field(default=None, compare=False)
    """Of its progress bar."""
    is_quick: bool = False
    """For one of many refits: the evidence may be rougher, and one-step predictions are left out."""

    @property
    def error_of_an_equation(self) -> float:
        """The Monte Carlo error of a log evidence at which sampling stops."""
        return 0.042 if self.is_quick else 0.012

    def stream(self, *task: int | str) -> np.random.Generator:
        return stream(self.seed, *task)
