"""Block sizes for the built-in models."""

from collections.abc import Iterator

import numpy as np

from mrip.algorithms.arrays import Floats
from mrip.workers.models.yields import block_size

SMALLEST = 2048
LARGEST = 8192


def sizes() -> Iterator[int]:
    total = 0
    while True:
        size = block_size(total, SMALLEST, LARGEST)
        yield size
        total += size


def times() -> Iterator[Floats]:
    """The times 1, 2, 3, ... in blocks."""
    start = 1
    for size in sizes():
        yield np.arange(start, start + size, dtype=float)
        start += size
