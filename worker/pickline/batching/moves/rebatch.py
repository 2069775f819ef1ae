"""Rebatch: take a few parts off their carts, and put each back where it adds least."""

import numpy as np

from pickline.batching.moves.drawing import (
    many_carts,
    near_part,
    part_on,
    part_wanting,
    planned_part,
    suitable_cart,
)
from pickline.batching.moves.placing import place
from pickline.batching.moves.repricing import reprice
from pickline.batching.schedule.choice import lateness_in_reach
from pickline.batching.state.capacity import bulk
from pickline.batching.state.journal import is_lifted, lift, touched_carts
from pickline.batching.state.records import NONE, State
from pickline.batching.workshop import Workshop, clear_queue, enqueue, queued, shuffle
from pickline.compiled import below, called, hot, uniform
from pickline.compiled.records import Ids

_MOST_PARTS, _MOST_CARTS = 12, 4
"""Larger moves reach further, but take longer and are hardly ever kept."""
_RIVALRY = 0.2
"""The share of carts that are chosen for the stock that they hold, not for where they go."""
_SUITING = 0.8
"""Among many carts, the share that are chosen for a lifted part, and not from near in the sweep."""
_CHANGING_ORDERS = 0.4
"""The share of moves that also drop or add an order, where the search chooses them."""
_DROPPING, _ADDING = 0.7, 0.7
"""The shares of those that do each. Some do both."""
_BLINK, _WIDE_BLINK = 0.02, 0.5
"""The chance of passing a cart over when a part is placed."""
_WIDE_BLINKING, _WIDE_BLINKING_IF_LATE = 0.1, 0.5


@hot
def _rival(shop: Workshop, part_id: int) -> int:
    """A part that wants one of the same skus, and may hold the stock that this one would like."""
    part = shop.state.parts[part_id]
    line_id = part.first_line + below(shop.random, part.end_line - part.first_line)
    return part_wanting(shop, shop.state.lines[line_id].sku)


@hot
def _lift_some(shop: Workshop, centre: int) -> None:
    """Lift some parts off a few carts, and queue them."""
    state, queue, random = shop.state, shop.queue, shop.random
    part_id = planned_part(state, random) if state.rules.selects else shop.lookups.sweep[centre]
    for turn in range(2 + below(random, _MOST_CARTS - 1)):
        lifted = queued(queue)
        if len(lifted) and state.parts[lifted[0]].is_flexible and uniform(random) < _RIVALRY:
            part_id = _rival(shop, lifted[below(random, len(lifted))])
        elif len(lifted) and many_carts(state) and uniform(random) < _SUITING:
            cart_id = suitable_cart(shop, lifted[below(random, len(lifted))], False)
            part_id = part_on(state, state.carts[cart_id], random) if cart_id >= 0 else NONE
        elif turn:
            part_id = near_part(shop, centre)
        if part_id < 0 or state.parts[part_id].cart < 0:
            continue
        cart = state.carts[state.parts[part_id].cart]
        for _ in range(1 + below(random, min(cart.parts, _MOST_PARTS // 2))):
            if len(queued(queue)) < _MOST_PARTS:
                lift(state, shop.journal, part_id)
                enqueue(queue, part_id)
                part_id = part_on(state, cart, random)


@hot
def _change_orders(shop: Workshop) -> None:
    """Leave the order of a lifted part out of the plan, or bring one in, or both."""
    state = shop.state
    lifted = queued(shop.queue)
    luck = uniform(shop.random)
    wanted_id = below(shop.random, len(state.parts))
    if luck < _DROPPING and len(lifted) and state.parts[lifted[0]].is_optional:
        dropped = state.parts[lifted[0]]
        for part_id in range(dropped.first_of_order, dropped.end_of_order):
            if state.parts[part_id].cart >= 0:
                lift(state, shop.journal, part_id)
        clear_queue(shop.queue)
        for part_id in lifted:
            if state.parts[part_id].first_of_order != dropped.first_of_order:
                enqueue(shop.queue, part_id)
    wanted = state.parts[wanted_id]
    is_outside = wanted.cart < 0 and not is_lifted(state, shop.journal, wanted_id)
    if luck > 1 - _ADDING and is_outside:
        for part_id in range(wanted.first_of_order, wanted.end_of_order):
            lift(state, shop.journal, part_id)
            enqueue(shop.queue, part_id)


@hot
def _bulk_of(state: State, part_id: int) -> float:
    part = state.parts[part_id]
    return bulk(state.limits[part.zone], part)


@hot
def _sort_bulky_first(state: State, part_ids: Ids) -> None:
    for index in range(1, len(part_ids)):
        part_id = part_ids[index]
        slot = index
        own = _bulk_of(state, part_id)
        while slot and _bulk_of(state, part_ids[slot - 1]) < own:
            part_ids[slot] = part_ids[slot - 1]
            slot -= 1
        part_ids[slot] = part_id


@hot
def _draw_blind_blink(shop: Workshop) -> float:
    """Placing that cannot price due times tries more."""
    state = shop.state
    wide_share = _WIDE_BLINKING_IF_LATE if state.totals.weighted_lateness else _WIDE_BLINKING
    return _WIDE_BLINK if uniform(shop.random) < wide_share else _BLINK


@called
def rebatch(shop: Workshop, allowed: float, is_blind: bool) -> bool:
    """False if the move fails, or is lost because it has already cost more than is `allowed`."""
    state = shop.state
    centre = below(shop.random, len(shop.lookups.sweep))
    _lift_some(shop, centre)
    allowed += lateness_in_reach(shop)
    if state.rules.selects and uniform(shop.random) < _CHANGING_ORDERS:
        _change_orders(shop)
        allowed = np.inf
    for touched in touched_carts(shop.journal):
        reprice(shop, touched.cart, False)
    part_ids = queued(shop.queue)
    blink = _draw_blind_blink(shop) if is_blind else _BLINK
    shuffle(part_ids, shop.random)
    if uniform(shop.random) < 0.5:
        _sort_bulky_first(state, part_ids)
    for part_id in part_ids:
        # No part shortens a tour, so the cost only rises from here.
        if state.totals.cost - shop.journal.move.cost_before > allowed:
            return False
        if not place(shop, part_id, centre, blink):
            return False
    return True
