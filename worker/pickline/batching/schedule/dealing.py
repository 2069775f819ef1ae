"""The schedule for few carts: after each move, all go by rank to the first free picker."""

from pickline.batching.pricing.costs import seconds_of
from pickline.batching.schedule.lateness import cost_of_lateness, count_cart
from pickline.batching.schedule.ranks import crew_size, rank_of
from pickline.batching.state.records import Cart, Part
from pickline.batching.workshop import Idler, Workshop
from pickline.compiled import Floats, below, called, hot, sort_pairs
from pickline.compiled.records import Ids, Records


@called
def line_up(idlers: Records[Idler], free_from: Floats) -> None:
    """Make a heap of the first pickers."""
    for picker in range(len(idlers)):
        at = picker
        while at and idlers[(at - 1) // 2].free_at > free_from[picker]:
            idlers[at] = idlers[(at - 1) // 2]
            at = (at - 1) // 2
        idlers[at].picker = picker
        idlers[at].free_at = free_from[picker]


@hot
def _is_before(one: Idler, free_at: float, picker: int) -> bool:
    return one.free_at < free_at or (one.free_at == free_at and one.picker < picker)


@hot
def occupy(idlers: Records[Idler], until: float) -> None:
    """Keep the picker at the top of the heap busy, and let the next free one rise."""
    picker = idlers[0].picker
    at = 0
    while 2 * at + 1 < len(idlers):
        child = 2 * at + 1
        left = idlers[child]
        if child + 1 < len(idlers) and _is_before(idlers[child + 1], left.free_at, left.picker):
            child += 1
        if not _is_before(idlers[child], until, picker):
            break
        idlers[at] = idlers[child]
        at = child
    idlers[at].picker, idlers[at].free_at = picker, until


@hot
def carts_in_turn(shop: Workshop) -> Ids:
    """As last dealt, with the empty ones among them."""
    return shop.roster.in_turn[: shop.state.totals.used_carts]


@called
def time_all(shop: Workshop) -> None:
    """Time every cart, and count the lateness afresh."""
    state = shop.state
    roster = shop.roster
    in_turn = carts_in_turn(shop)
    for turn, cart_id in enumerate(in_turn):
        roster.ranks[turn] = rank_of(state.rules, state.carts[cart_id])
    sort_pairs(roster.ranks[: len(in_turn)], in_turn)
    idlers = roster.idlers[: crew_size(shop)]
    line_up(idlers, shop.lookups.free_from)
    for cart_id in in_turn:
        cart = state.carts[cart_id]
        if cart.parts:
            cart.picker, cart.start = idlers[0].picker, idlers[0].free_at
            cart.finish = cart.start + seconds_of(state.rules, cart)
            occupy(idlers, cart.finish)
    roster.tally.number += 1
    for level in range(len(roster.lateness)):
        roster.lateness[level] = 0
    for cart_id in in_turn:
        count_cart(shop, state.carts[cart_id], True)


@hot
def time_move(shop: Workshop) -> None:
    time_all(shop)


@hot
def lateness_in_reach(shop: Workshop) -> float:
    return cost_of_lateness(shop)


@hot
def schedule_new_cart(shop: Workshop, cart: Cart, part: Part) -> None:
    """It goes by its due time."""
    cart.bias = 0


@hot
def draw_pair(shop: Workshop) -> tuple[int, int]:
    used = shop.state.totals.used_carts
    return below(shop.random, used), below(shop.random, used)


@hot
def move_alone(shop: Workshop, cart: Cart) -> None:
    """Back to its due time."""
    cart.bias = 0
