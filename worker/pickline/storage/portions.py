"""Deleting many rows without holding up the live lines, which wait for SQLite's one writer."""

import time
from collections.abc import Iterator

_TARGET_SECONDS = 0.02
_LEAST_PAUSE_SECONDS = 0.02


def portions(first: int, most: int) -> Iterator[int]:
    """How many rows to delete next, going by how long the last portion took.

    Each is followed by a pause at least as long, because a writer that finds SQLite busy only looks
    again now and then.
    """
    size = first
    while True:
        began = time.monotonic()
        yield size
        took = time.monotonic() - began
        time.sleep(max(_LEAST_PAUSE_SECONDS, took))
        size = min(most, 2 * size) if took < _TARGET_SECONDS else max(1, size * 2 // 3)
