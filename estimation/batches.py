"""Cutting long work into consecutive batches, to bound its memory or to share it out."""

from __future__ import annotations


def batches(count: int, size: int) -> list[slice]:
    """Slices of `size` that cover `count` items. The size is at least one."""
    size = max(size, 1)
    return [slice(first, first + size) for first in range(0, count, size)]
