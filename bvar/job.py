"""How a model is to be estimated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..estimation.parallel import Workers
from ..estimation.randomness import stream


@dataclass(frozen=True)
class Job:
    draws: int
    seed: int
    workers: Workers = 1
    label: str | None = None
    """Of its progress bar."""
    is_quick: bool = False
    """For one of many refits: the evidence may be rougher, and one-step predictions are left out."""

    def stream(self, *task: int | str) -> np.random.Generator:
        return stream(self.seed, *task)
