"""The tour length of a set of orders, from the routing kernel, remembered in a hash table."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.compiled import Floats, Ints, hot, starts_of
from pickline.routing.costs import Grid
from pickline.routing.heuristic import thinned
from pickline.routing.kernel import Scratch, make_scratch, tour_length
from pickline.routing.router import Router, fastest_table
from pickline.routing.table import Table
from pickline_models import BatchRequest
from pickline_models.batch import cart_limit, load_of
from pickline_models.route import EXACT_CROSS_AISLES

_ARC_BUDGET = 2_000_000
"""Orders times table arcs. Above it, the search prices batches on fewer cross-aisles."""
_CACHE_BITS = 21
_SEEN_BATCHES = 600_000


class Orders(NamedTuple):
    """The orders as arrays, and the floor that their batches are priced on."""

    start: Ints
    aisles: Ints
    ys: Floats
    loads: Floats
    keys: Ints
    """Random numbers. A batch's key is the exclusive or of its orders'."""
    capacity: float
    max_orders: int
    grid: Grid
    table: Table


class Seen(NamedTuple):
    """The batches priced so far, while there is room: the columns for set partitioning."""

    filled: Ints
    start: Ints
    members: NDArray[np.int32]
    lengths: Floats


class Pricer(NamedTuple):
    scratch: Scratch
    aisles: Ints
    ys: Floats
    cached_keys: Ints
    cached_lengths: Floats
    seen: Seen


def orders_of(request: BatchRequest, router: Router) -> Orders:
    lists = list(request.orders.values())
    rows = min(len(router.grid.cross_ys), EXACT_CROSS_AISLES)
    while rows > 3 and len(lists) * len(fastest_table(rows).arc_source) > _ARC_BUDGET:
        rows -= 1
    return Orders(
        starts_of([len(picks) for picks in lists]),
        *router.pack([pick for picks in lists for pick in picks]),
        np.array([load_of(picks) for picks in lists], np.float64),
        np.random.default_rng(0).integers(1, 2**63, len(lists)),
        # A little under the limit, since the search adds loads up in orders of its own.
        (request.capacity + cart_limit(request.capacity)) / 2,
        request.max_orders or len(lists),
        thinned(router.grid, rows),
        fastest_table(rows),
    )


def make_pricer(orders: Orders) -> Pricer:
    picks, slots = len(orders.ys), 2 ** min(_CACHE_BITS, len(orders.loads) + 6)
    return Pricer(
        make_scratch(orders.grid, orders.table, picks, False),
        np.empty(picks, np.int64),
        np.empty(picks),
        np.zeros(slots, np.int64),
        np.zeros(slots),
        make_seen(_SEEN_BATCHES),
    )


def make_seen(batches: int) -> Seen:
    start, members = np.zeros(batches + 1, np.int64), np.empty(8 * batches, np.int32)
    return Seen(np.zeros(1, np.int64), start, members, np.empty(batches))


@hot
def note(seen: Seen, following: Ints, head: int, length: float) -> None:
    batch = seen.filled[0]
    if batch == len(seen.lengths):
        return
    end = seen.start[batch]
    while head >= 0 and end < len(seen.members):
        seen.members[end], end, head = head, end + 1, following[head]
    if head < 0:
        seen.start[batch + 1], seen.lengths[batch] = end, length
        seen.filled[0] += 1


@hot
def price(orders: Orders, pricer: Pricer, following: Ints, head: int, key: int) -> float:
    """The tour length of the batch that is linked from `head` through `following`."""
    if head < 0:
        return 0.0
    slot = key & (len(pricer.cached_keys) - 1)
    if pricer.cached_keys[slot] == key:
        return float(pricer.cached_lengths[slot])
    count, order = 0, head
    while order >= 0:
        for pick in range(orders.start[order], orders.start[order + 1]):
            pricer.aisles[count], pricer.ys[count] = orders.aisles[pick], orders.ys[pick]
            count += 1
        order = following[order]
    aisles, ys = pricer.aisles[:count], pricer.ys[:count]
    length = tour_length(orders.grid, orders.table, pricer.scratch, aisles, ys)
    pricer.cached_keys[slot], pricer.cached_lengths[slot] = key, length
    note(pricer.seen, following, head, length)
    return length
