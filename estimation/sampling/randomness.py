"""Seeds and random streams. Every random number of the package comes from here."""

from __future__ import annotations

import numpy as np

from ...errors import BrmacroError

Seed = int | np.random.Generator


def as_integer(seed: Seed) -> int:
    """A seed that can be stored. A generator gives one, and moves on."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise BrmacroError(f"The seed is {seed!r}. Give a whole number from 0 to 2^63 - 1.")
    return int(seed)


def stream(seed: Seed, *task: int | str) -> np.random.Generator:
    """A generator that depends on the seed and the task's name alone, whichever worker runs it and when."""
    key = tuple(repr(task).encode())
    return np.random.default_rng(np.random.SeedSequence(as_integer(seed), spawn_key=key))
