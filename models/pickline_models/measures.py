"""What takes up room on a cart and in a bin: units, and each measure of an item."""

from typing import Literal, get_args

Measure = Literal["weight", "volume"]
"""Each is a field of `Item`. A plan's `max_MEASURE` limits it, and a bin's field of its name."""
MEASURES: tuple[Measure, ...] = get_args(Measure)

Sizes = tuple[float, ...]
"""Units, and then each of the measures."""
SIZE_COUNT = 1 + len(MEASURES)
UNITS = 0
"""Their position among the sizes."""


def sizes_of(units: float, otherwise: float, **given: float) -> Sizes:
    """A measure that is not given is `otherwise`."""
    return units, *(given.get(measure, otherwise) for measure in MEASURES)
