"""The plainest start: parts in a given order, each cart filled until the next does not fit."""

from pickline.batching.moves.allocation import serve_part
from pickline.batching.pricing.stops import begin
from pickline.batching.state.capacity import fits
from pickline.batching.state.loading import put
from pickline.batching.workshop import Workshop, queued
from pickline.compiled import called


@called
def fill_in_turn(shop: Workshop) -> None:
    """Put the queued parts on new carts."""
    state, cart_id = shop.state, 0
    for part_id in queued(shop.queue):
        if not fits(state, part_id, cart_id):
            cart_id += 1
        if not state.carts[cart_id].parts:
            begin(shop.pricer.stops, state.parts[part_id].zone)
        serve_part(shop, part_id, 0.0)
        put(state, part_id, cart_id)
