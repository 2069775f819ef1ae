"""The walking rules that warehouses use: S-shape, return, midpoint and largest gap.

With several blocks, each rule clears the block farthest from the depot first, starting at the end
that is nearer to the picker. A block's near side is the cross-aisle that faces the depot.
"""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from pickline.floor.grid import Grid

JUNCTION = -1


class Stop(NamedTuple):
    aisle: int
    y: float
    pick: int = JUNCTION


class _Block(NamedTuple):
    near: float
    far: float
    aisles: list[list[Stop]]
    """The picks of each sub-aisle that has any, from the near side to the far side."""

    def passing(self, picks: list[Stop], inwards: bool) -> list[Stop]:
        stops = [Stop(picks[0].aisle, self.near), *picks, Stop(picks[0].aisle, self.far)]
        return stops if inwards else stops[::-1]


def stops_of(policy: str, grid: Grid, aisles: list[int], ys: list[float]) -> list[Stop]:
    """The picks in walking order, between the junctions that the rule has the picker pass."""
    stops = [Stop(grid.depot_aisle, grid.depot_y)]
    for block in _blocks(grid, aisles, ys):
        here = stops[-1]
        to_left = abs(grid.xs[block.aisles[0][0].aisle] - grid.xs[here.aisle])
        to_right = abs(grid.xs[block.aisles[-1][0].aisle] - grid.xs[here.aisle])
        if to_right < to_left and len(stops) > 1:
            block.aisles.reverse()
        at_far_side = abs(here.y - block.far) < abs(here.y - block.near)
        if policy == "return":
            stops += [stop for picks in block.aisles for stop in _trip(picks, block.near)]
        elif policy == "s-shape":
            stops += _s_shape(block, at_far_side)
        else:
            stops += _from_both_sides(block, at_far_side, policy)
    return stops[1:]


def _blocks(grid: Grid, aisles: list[int], ys: list[float]) -> Iterator[_Block]:
    cross_ys = grid.cross_ys.tolist()
    found: dict[int, dict[int, list[Stop]]] = {}
    for stop in sorted(map(Stop, aisles, ys, range(len(ys)))):
        block = max(0, bisect_left(cross_ys, stop.y) - 1)
        found.setdefault(block, {}).setdefault(stop.aisle, []).append(stop)

    def offset(block: int) -> float:
        return float((cross_ys[block] + cross_ys[block + 1]) / 2 - grid.depot_y)

    for block in sorted(found, key=lambda block: (-abs(offset(block)), offset(block) < 0)):
        front = cross_ys[block]
        back = cross_ys[block + 1]
        lists = list(found[block].values())
        if offset(block) >= 0:
            yield _Block(front, back, lists)
        else:
            yield _Block(back, front, [picks[::-1] for picks in lists])


def _trip(picks: list[Stop], side: float) -> list[Stop]:
    """Into a sub-aisle and back out at the same side."""
    return [Stop(picks[0].aisle, side), *picks, Stop(picks[0].aisle, side)] if picks else []


def _s_shape(block: _Block, at_far_side: bool) -> Iterator[Stop]:
    for picks in block.aisles:
        if picks is block.aisles[-1] and not at_far_side:
            yield from _trip(picks, block.near)
        else:
            yield from block.passing(picks, inwards=not at_far_side)
            at_far_side = not at_far_side


def _from_both_sides(block: _Block, at_far_side: bool, policy: str) -> Iterator[Stop]:
    """Out along the far side, through the last aisle, and back along the near side."""
    *inner, last = block.aisles
    if not at_far_side:
        if not inner:
            yield from _trip(last, block.near)
            return
        yield from block.passing(inner.pop(0), inwards=True)
    splits = [(picks, _near_picks(block, picks, policy)) for picks in inner]
    for picks, split in splits:
        yield from _trip(picks[split:][::-1], block.far)
    yield from block.passing(last, inwards=False)
    for picks, split in reversed(splits):
        yield from _trip(picks[:split], block.near)


def _near_picks(block: _Block, picks: list[Stop], policy: str) -> int:
    """How many of a sub-aisle's picks are fetched from the near side."""
    if policy == "midpoint":
        return sum(abs(pick.y - block.near) <= abs(pick.y - block.far) for pick in picks)
    ys = [block.near, *(pick.y for pick in picks), block.far]
    gaps = [abs(one - other) for one, other in pairwise(ys)]
    return gaps.index(max(gaps))
