"""Orders as parts, each of which fits a cart."""

from collections.abc import Iterator, Sequence
from math import ceil, inf

from pickline.batching.demand import Demand, Sizes

Lines = list[tuple[int, int]]

_SPARE_PIECES = 300
"""Over all split orders. More pieces give the search more ways to divide them, but slow it."""
_MOST_PIECES_A_LINE = 12


def parts_of(demand: Demand, limits: Sizes, place_of: Sequence[int]) -> list[list[Lines]]:
    """Each order's parts. `place_of` ranks the skus, so that neighbours stay together."""
    sizes, parts = demand.sizes, [[order.lines] for order in demand.orders]
    limited = [(at, limit) for at, limit in enumerate(limits) if limit < inf]
    split = [
        number
        for number, order in enumerate(demand.orders)
        if any(sum(sizes[s][at] * n for s, n in order.lines) > limit for at, limit in limited)
    ]
    lines = sum(len(demand.orders[number].lines) for number in split)
    pieces = min(_MOST_PIECES_A_LINE, 1 + _SPARE_PIECES // max(1, lines))
    for number in split:
        in_turn = sorted(demand.orders[number].lines, key=lambda line: place_of[line[0]])
        parts[number] = [[piece] for piece in _pieces(in_turn, sizes, limits, pieces)]
    return parts


def _pieces(
    lines: Lines, sizes: Sequence[Sizes], limits: Sizes, most: int
) -> Iterator[tuple[int, int]]:
    """Cut each line into about `most` pieces, and also wherever a cart would be full."""
    room = list(limits)
    for sku, quantity in lines:
        size = sizes[sku]
        cartload = _units_in(limits, size, quantity)
        # Of a line that fills many carts, all but the last loads go whole.
        while quantity > 2 * cartload:
            yield sku, cartload
            quantity -= cartload
        grain = ceil(quantity / most)
        while quantity:
            if not (units := _units_in(room, size, min(grain, quantity))):
                room, units = list(limits), min(grain, quantity, cartload)
            yield sku, units
            quantity -= units
            room = [left - units * each for left, each in zip(room, size, strict=True)]


def _units_in(room: Sequence[float], size: Sizes, most: int) -> int:
    fitting = [left / each for left, each in zip(room, size, strict=True) if each]
    return int(max(0, min([most, *fitting])))
