"""Parts of a tape, as lists of instructions that read and write the rows of one matrix."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...estimation.equations.tape import INPUT, NUMBER, Steps


class Routines:
    """The rows of the memory are the model's slots, then the tape's numbers, then intermediate results."""

    def __init__(self, steps: Steps, slots: int) -> None:
        self._codes = steps.codes.tolist()
        numbers = np.flatnonzero(steps.codes[:, 0] == NUMBER)
        self._row_of_number = {step: slots + i for i, step in enumerate(numbers.tolist())}
        self._constants = np.r_[np.zeros(slots), steps.numbers[numbers]]
        self.instructions = np.empty((0, 4), np.int64)

    @property
    def first_memory(self) -> np.ndarray:
        """The value of each row before anything runs."""
        rows = self.instructions[:, 1].max(initial=0) + 1
        return np.pad(self._constants, (0, max(rows - len(self._constants), 0)))

    def add(self, stores: Mapping[int, int], cached: Mapping[int, int]) -> tuple[int, int]:
        """Add a routine that writes steps to slots, and return where its instructions start and stop.

        `stores` gives each slot's step, and `cached` the slot of each step that need not be computed again.
        """
        needed = set(stores.values())
        for step in range(max(needed, default=0), -1, -1):
            if step in needed and step not in cached and self._codes[step][0] > INPUT:
                needed.update(self._codes[step][1:])
        rows, added = self._row_of_number | dict(cached), list[tuple[int, int, int, int]]()
        for step in sorted(needed - rows.keys()):
            operation, left, right = self._codes[step]
            free_row = len(self._constants) + len(added)
            if operation != INPUT:
                added.append((operation, free_row, rows[left], rows[right]))
            elif left in stores and step in stores.values():  # a lag that moves along is read before it is written
                added.append((INPUT, free_row, left, left))
            else:
                rows[step] = left
                continue
            rows[step] = free_row
        added += [(INPUT, slot, rows[step], rows[step]) for slot, step in stores.items()]
        start = len(self.instructions)
        self.instructions = np.vstack([self.instructions, np.array(added, np.int64).reshape(-1, 4)])
        return start, len(self.instructions)
