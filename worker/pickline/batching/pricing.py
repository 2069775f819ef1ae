"""What a cart's tour costs: by the exact kernel on a grid, or by a sequence on any floor.

The search sees one interface. It gathers a cart's spots with `begin` and `add_stop`, asks what one
more would add with `estimate`, and what they all cost with `tour`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.batching.state import NONE, State
from pickline.compiled import Floats, Ints, Records, called, hot, records, sort_pairs
from pickline.floor.grid import Grid
from pickline.floor.ground import DEPOT, END, Ground, between
from pickline.routing import local_search
from pickline.routing.kernel import Scratch, make_scratch, tour_length
from pickline.routing.router import exact_table
from pickline.routing.table import Table

KERNEL_CROSS_AISLES = 3
"""With more, the kernel is too slow to price carts with."""
_CACHE_BITS = 21
"""Room for two million lengths, in 32 MB for each thread. A few parts get less."""
_MOST_POLISHED = 250
"""Polishing needs a table of the sequence's stops, which grows with their square."""
_MOST_LEGS_TRIED = 400
"""A stop is inserted into a longer sequence only among its last legs."""
_BOX = dict.fromkeys(("left", "right", "front", "back"), float)
_SPARSE = 4
"""With this many aisles for each stop, a sweep over only the visited ones repays finding them."""


class Seen(NamedTuple):
    """The carts priced so far, while there is room: the columns for the covering LP."""

    filled: Ints
    start: Ints
    members: NDArray[np.int32]
    lengths: Floats


class Stops(NamedTuple):
    """The spots of the cart in hand, each once. Priced by sequence, they are in walking order."""

    ground: Ground
    spots: Ints
    marks: Records
    """For each spot of the ground. Here and in `spans`, only the current stamp's entries count."""
    spans: Records
    """The lowest and highest stop of each sub-aisle."""
    own: Records


class Kernel(NamedTuple):
    grid: Grid
    table: Table
    scratch: Scratch
    aisles: Ints
    ys: Floats
    visited: Floats
    numbers: Ints
    """Each visited aisle's number among the visited, and else NONE."""


class Pricer(NamedTuple):
    stops: Stops
    kernel: Kernel
    space: local_search.Workspace
    slots: Ints
    cache: Records
    seen: Seen


def make_pricer(ground: Ground, grid: Grid | None, parts: int, remembered: int) -> Pricer:
    """With a `grid`, tours are priced by the kernel. `remembered` carts are kept as columns."""
    count, own = len(ground.spots), records(1, count=int, stamp=int, exact=bool, **_BOX)
    marks = records(count, stamp=int, turn=int, span=int, aisle=int, is_new=bool)
    own["exact"] = grid is not None
    if grid is None:
        grid = Grid(np.zeros(1), np.arange(2.0), 0, 0.0, 0, 0.0)
    else:
        grid, marks["aisle"] = grid.narrowed(ground.spots["aisle"])
        marks["span"] = marks["aisle"] * (len(grid.cross_ys) - 1) + ground.spots["stretch"]
    spans = records(marks["span"].max() + 1, stamp=int, low=float, high=float)
    table, aisles, room = exact_table(grid), len(grid.xs), min(count, _MOST_POLISHED) + 1
    buffers = np.empty(count, np.int64), np.empty(count), np.empty(aisles), np.full(aisles, NONE)
    return Pricer(
        Stops(ground, np.empty(count, np.int64), marks, spans, own),
        Kernel(grid, table, make_scratch(grid, table, count, False), *buffers),
        local_search.make_workspace(np.empty((room, room))),
        np.full(count, NONE),
        records(2 ** min(_CACHE_BITS, parts + 14) if own["exact"] else 1, key=int, length=float),
        make_seen(remembered),
    )


def make_seen(carts: int) -> Seen:
    start, members = np.zeros(carts + 1, np.int64), np.empty(8 * carts, np.int32)
    return Seen(np.zeros(1, np.int64), start, members, np.empty(carts))


@hot
def note(seen: Seen, following: Ints, head: int, length: float) -> None:
    cart = seen.filled[0]
    if cart == len(seen.lengths):
        return
    end = seen.start[cart]
    while head >= 0 and end < len(seen.members):
        seen.members[end], end, head = head, end + 1, following[head]
    if head < 0:
        seen.start[cart + 1], seen.lengths[cart] = end, length
        seen.filled[0] += 1


@hot
def _widen(stops: Stops, spot: int) -> None:
    """Take a spot into the box around the tour, and into its sub-aisle's span."""
    own, at, span = stops.own[0], stops.ground.spots[spot], stops.spans[stops.marks[spot].span]
    own.left, own.right = min(own.left, at.x), max(own.right, at.x)
    own.front, own.back = min(own.front, at.y), max(own.back, at.y)
    if span.stamp != own.stamp:
        span.stamp, span.low, span.high = own.stamp, at.y, at.y
    span.low, span.high = min(span.low, at.y), max(span.high, at.y)


@hot
def begin(stops: Stops) -> None:
    own = stops.own[0]
    own.count, own.stamp = 0, own.stamp + 1
    own.left = own.front = np.inf
    own.right = own.back = -np.inf
    _widen(stops, DEPOT)
    _widen(stops, END)


@hot
def expect_to_cross(stops: Stops, spot: int) -> None:
    """Let the estimates take it that the tour goes through the whole of a spot's sub-aisle."""
    own, at, span = stops.own[0], stops.ground.spots[spot], stops.spans[stops.marks[spot].span]
    _widen(stops, spot)
    own.front, own.back = min(own.front, at.low_y), max(own.back, at.high_y)
    span.low, span.high = at.low_y, at.high_y


@called
def _cheapest_leg(ground: Ground, spots: Ints, spot: int) -> tuple[float, int]:
    """The least detour for a spot, and the position in the sequence that gives it."""
    first = max(0, len(spots) - _MOST_LEGS_TRIED)
    least, best, before = np.inf, first, spots[first - 1] if first else DEPOT
    for position in range(first, len(spots) + 1):
        after = spots[position] if position < len(spots) else END
        detour = between(ground, before, spot) - between(ground, before, after)
        if detour < least:
            detour += between(ground, spot, after)
            if detour < least:
                least, best = detour, position
        before = after
    return least, best


@hot
def add_stop(stops: Stops, spot: int) -> None:
    own, mark = stops.own[0], stops.marks[spot]
    if mark.stamp == own.stamp:
        return
    position = own.count
    if own.exact:
        _widen(stops, spot)
    else:
        position = _cheapest_leg(stops.ground, stops.spots[: own.count], spot)[1]
        for later in range(own.count, position, -1):
            stops.spots[later] = stops.spots[later - 1]
    stops.spots[position], mark.stamp, mark.is_new = spot, own.stamp, True
    own.count += 1


@hot
def estimate(stops: Stops, spot: int) -> float:
    """Roughly what one more spot would add. On a grid, that is told from the tour's outline."""
    own, mark = stops.own[0], stops.marks[spot]
    if mark.stamp == own.stamp:
        return 0.0
    if not own.exact:
        return max(0.0, _cheapest_leg(stops.ground, stops.spots[: own.count], spot)[0])
    at, span = stops.ground.spots[spot], stops.spans[mark.span]
    if span.stamp == own.stamp:
        # Past the span it costs twice the way there, or nothing if the tour goes through. Inside,
        # it costs a little where the tour leaves a gap.
        inside = min(at.y - span.low, span.high - at.y)
        return float(0.03 * inside if inside >= 0 else -inside)
    # A sub-aisle is entered from one of its cross-aisles, which the tour may have to reach first.
    to_low = max(0.0, own.front - at.low_y, at.low_y - own.back)
    to_high = max(0.0, own.front - at.high_y, at.high_y - own.back)
    into = min(to_low + at.y - at.low_y, to_high + at.high_y - at.y)
    return float(2 * (into + max(0.0, own.left - at.x, at.x - own.right)))


@hot
def _only_visited(kernel: Kernel, aisles: Ints) -> Grid:
    """`Grid.narrowed` with no allocation. It renumbers the aisles in place."""
    grid, numbers, found = kernel.grid, kernel.numbers, kernel.scratch.groups.visited
    count, visited = len(aisles), 0
    for position in range(count + 2):
        terminal = grid.depot_aisle if position == count else grid.end_aisle
        aisle = aisles[position] if position < count else terminal
        if numbers[aisle] == NONE:
            numbers[aisle], found[visited], kernel.visited[visited] = 0, aisle, grid.xs[aisle]
            visited += 1
    xs = kernel.visited[:visited]
    sort_pairs(xs, found)
    for number in range(visited):
        numbers[found[number]] = number
    for position in range(count):
        aisles[position] = numbers[aisles[position]]
    depot, end = numbers[grid.depot_aisle], numbers[grid.end_aisle]
    for number in range(visited):
        numbers[found[number]] = NONE
    return Grid(xs, grid.cross_ys, depot, grid.depot_y, end, grid.end_y)


@called
def _swept(stops: Stops, kernel: Kernel) -> float:
    whole, count = kernel.grid, stops.own[0].count
    aisles, ys = kernel.aisles[:count], kernel.ys[:count]
    for position in range(count):
        spot = stops.spots[position]
        aisles[position], ys[position] = stops.marks[spot].aisle, stops.ground.spots[spot].y
    if len(whole.xs) > _SPARSE * (count + 8):
        grid = _only_visited(kernel, aisles)
    else:
        # The routing kernel takes a grid by value, and the workshop holds it by reference.
        depot, end = whole.depot_aisle, whole.end_aisle
        grid = Grid(whole.xs, whole.cross_ys, depot, whole.depot_y, end, whole.end_y)
    return tour_length(grid, kernel.table, kernel.scratch, aisles, ys)


@called
def _summed(stops: Stops) -> float:
    length, before = 0.0, DEPOT
    for spot in stops.spots[: stops.own[0].count]:
        length, before = length + between(stops.ground, before, spot), spot
    return length + between(stops.ground, before, END)


@hot
def tour(pricer: Pricer) -> float:
    """The length of the tour past the stops in hand."""
    if pricer.stops.own[0].exact:
        return _swept(pricer.stops, pricer.kernel)
    return _summed(pricer.stops)


@called
def add_stops_of(takes: Records, stops: Stops, first: int) -> None:
    while first >= 0:
        add_stop(stops, takes[first].spot)
        first = takes[first].following


@called
def gather(state: State, stops: Stops, slots: Ints, following: Ints, head: int) -> None:
    """Take in hand the stops of the parts that are linked from `head`.

    Priced by sequence, those that have a turn keep their order, and the others are inserted.
    """
    begin(stops)
    own, member, turns = stops.own[0], NONE if stops.own[0].exact else head, 0
    while member >= 0:
        index, member = state.parts[member].takes, following[member]
        while index >= 0:
            take = state.takes[index]
            if take.turn >= 0:
                slots[take.turn], turns = take.spot, max(turns, take.turn + 1)
            index = take.following
    for turn in range(turns):
        spot = slots[turn]
        if spot >= 0 and stops.marks[spot].stamp != own.stamp:
            # Where a stop has gone, there may be a better way on.
            stops.marks[spot].is_new = turn + 1 < turns and slots[turn + 1] < 0
            stops.spots[own.count], stops.marks[spot].stamp = spot, own.stamp
            own.count += 1
        slots[turn] = NONE
    while head >= 0:
        add_stops_of(state.takes, stops, state.parts[head].takes)
        head = following[head]


@hot
def price(state: State, pricer: Pricer, following: Ints, head: int, key: int) -> float:
    """The tour of the linked parts, whose keys add up to `key`. The kernel's are remembered."""
    cached = pricer.cache[key & (len(pricer.cache) - 1)]
    if cached.key == key and len(pricer.cache) > 1:
        return float(cached.length)
    return _price_anew(state, pricer, following, head, key)


@called
def _price_anew(state: State, pricer: Pricer, following: Ints, head: int, key: int) -> float:
    if head < 0:
        return 0.0
    gather(state, pricer.stops, pricer.slots, following, head)
    length, cached = tour(pricer), pricer.cache[key & (len(pricer.cache) - 1)]
    cached.key, cached.length = key, length
    note(pricer.seen, following, head, length + state.now[0].cart_cost)
    return length


@called
def polish(stops: Stops, space: local_search.Workspace, nodes: Ints) -> None:
    """Improve the sequence in hand around its new stops. `nodes` is room, and is left as NONE."""
    count = stops.own[0].count
    if not 2 < count < len(space.table):
        return
    for node in range(count + 1):
        start = stops.spots[node - 1] if node else DEPOT
        space.table[node, 0] = between(stops.ground, start, END)
        for other in range(count):
            space.table[node, other + 1] = between(stops.ground, start, stops.spots[other])
    local_search.begin(space, count + 1)
    for position in range(count):
        nodes[position] = stops.spots[position]
        if stops.marks[nodes[position]].is_new:
            local_search.look_at(space, position + 1)
    local_search.descend(space, count + 1)
    for position in range(count):
        stops.spots[position] = nodes[space.tour[position + 1] - 1]
    for position in range(count):
        nodes[position] = NONE
