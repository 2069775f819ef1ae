"""A start from carts that are known already, such as those that a new plan withdraws."""

from pickline.batching.moves.allocation import serve
from pickline.batching.pricing.stops import gather_for
from pickline.batching.state.capacity import fits
from pickline.batching.state.loading import put
from pickline.batching.state.records import NONE, Part, State
from pickline.batching.state.solution import Solution, restore_takes
from pickline.batching.state.takes import detach_takes, free_takes
from pickline.batching.workshop import Workshop, clear_queue, enqueue, queued
from pickline.compiled import called, hot


@hot
def _is_served(state: State, part: Part, line_id: int) -> bool:
    take_id = part.first_take
    while take_id >= 0 and state.takes[take_id].line != line_id:
        take_id = state.takes[take_id].following
    return take_id >= 0


@called
def resume(shop: Workshop, known: Solution) -> None:
    """Put the queued parts on their known carts. Those with none, or that do not fit, stay queued.

    A line has all its takes or none, and is then served anew.
    """
    state = shop.state
    part_ids = queued(shop.queue)
    restore_takes(state, known)
    clear_queue(shop.queue)
    for part_id in part_ids:
        part, cart_id = state.parts[part_id], known.cart_of[part_id]
        if cart_id < 0 or not fits(state, part_id, cart_id):
            free_takes(state, detach_takes(state, part_id))
            enqueue(shop.queue, part_id)
            continue
        for line_id in range(part.first_line, part.end_line):
            if not _is_served(state, part, line_id):
                gather_for(state, shop.pricer.stops, part_id, cart_id)
                serve(shop, line_id, NONE, 0.0, False)
        put(state, part_id, cart_id)
    # New carts come after all the known ones, even if some of those have stayed empty.
    state.totals.first_empty_cart = state.totals.used_carts
