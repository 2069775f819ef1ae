"""Whether the search's carts, in the order of their ranks, get through the line."""

from pickline.batching.line.model import arrive, restart, unloading_turn
from pickline.batching.schedule.dealing import carts_in_turn
from pickline.batching.state.records import Cart, State
from pickline.batching.workshop import Workshop, clear_queue, enqueue, queued
from pickline.compiled import called, hot, sort_pairs


@hot
def _bins_on(state: State, cart: Cart, pallet_id: int) -> int:
    bins, member = 0, cart.first_part
    while member >= 0:
        if state.parts[member].pallet == pallet_id:
            bins += state.parts[member].bins
        member = state.next_part[member]
    return bins


@hot
def _queue_for_unloading(shop: Workshop, cart: Cart) -> None:
    state, pallets, queue = shop.state, shop.line.pallets, shop.queue
    clear_queue(queue)
    member = cart.first_part
    while member >= 0:
        pallet_id = state.parts[member].pallet
        turn = unloading_turn(pallets[pallet_id], _bins_on(state, cart, pallet_id))
        queue.scores[len(queued(queue))] = turn * len(pallets) + pallet_id
        enqueue(queue, member)
        member = state.next_part[member]
    sort_pairs(queue.scores[: len(queued(queue))], queued(queue))


@called
def gets_through(shop: Workshop) -> bool:
    """The carts must have been dealt."""
    restart(shop.line)
    for cart_id in carts_in_turn(shop):
        _queue_for_unloading(shop, shop.state.carts[cart_id])
        for part_id in queued(shop.queue):
            part = shop.state.parts[part_id]
            for _ in range(part.bins):
                if not arrive(shop.line, part.pallet):
                    return False
    return True
