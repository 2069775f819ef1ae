"""A start that respects due times: seed each cart with the most pressing part, and add near ones.

A cart chooses from a shortlist of the next parts. A long one gives short tours, but lets pressing
parts wait. So it ends at the first due time that the crew can only just keep.
"""

import numpy as np

from pickline.batching.moves.allocation import serve_part
from pickline.batching.pricing.aisles import aisles_added
from pickline.batching.pricing.costs import cost_of
from pickline.batching.pricing.stops import begin
from pickline.batching.pricing.tours import length_in_hand
from pickline.batching.state.capacity import fits, is_full
from pickline.batching.state.loading import empty_cart, put
from pickline.batching.state.records import NONE, Part
from pickline.batching.state.takes import detach_takes, free_takes
from pickline.batching.workshop import Workshop, queued
from pickline.compiled import called, hot
from pickline.compiled.records import Flag, Float, Ids, Int, Record

_LINE_BONUS = 0.25
"""In aisles. Parts with many lines are the hardest to place, so they go first where they suit."""
_LAST_ARE_DEARER = 1.1
"""What is left of a shortlist at its end takes longer than the mean."""
_SPARE_CARTS = 1.5
"""A due time is safe if each picker has time for so many more carts."""


class Growth(Record):
    least_shortlist: Int
    most_shortlist: Int
    keeps_in_time: Flag
    """Whether a cart takes no part that would make it late. That needs pickers to spare."""
    seconds: Float
    lines: Int
    carts: Int
    """Of the carts so far."""


@hot
def _lines_of(part: Part) -> int:
    return max(1, part.end_line - part.first_line)


@hot
def _shortlist_size(shop: Workshop, growth: Growth, pending: Ids, begins_at: float) -> int:
    state = shop.state
    size = min(len(pending), growth.most_shortlist)
    if not state.rules.pickers:
        return size
    if not growth.carts:
        return min(size, growth.least_shortlist)
    seconds_a_line = _LAST_ARE_DEARER * growth.seconds / growth.lines / state.rules.pickers
    done_at = begins_at + _SPARE_CARTS * growth.seconds / growth.carts
    is_tight = False
    first_due = state.parts[pending[0]].due
    for index in range(size - 1):
        part = state.parts[pending[index]]
        done_at += seconds_a_line * _lines_of(part)
        is_tight |= done_at > part.due
        if not is_tight or state.parts[pending[index + 1]].due == part.due:
            continue
        # The last parts of a cut-off go together, however few they are.
        if index + 1 >= growth.least_shortlist or (index and part.due == first_due):
            return index + 1
    return size


@called
def _nearest(shop: Workshop, cart_id: int, pending: Ids, first: int, end: int) -> int:
    """The position of the part that adds fewest aisles to the cart, among those that fit."""
    state = shop.state
    cart = shop.state.carts[cart_id]
    least = np.inf
    best = NONE
    for index in range(first, end):
        part = state.parts[pending[index]]
        if part.window != cart.window:
            break
        if fits(state, pending[index], cart_id):
            added = aisles_added(state, part, cart.aisles) - _LINE_BONUS * _lines_of(part)
            if added < least:
                least, best = added, index
    return best


@hot
def _seconds_in_hand(shop: Workshop, picks: int) -> float:
    rules = shop.state.rules
    return cost_of(rules, length_in_hand(shop.pricer), picks, 0) / rules.speed


@hot
def _grow_cart(shop: Workshop, growth: Growth, pending: Ids, begins_at: float) -> int:
    """Returns how many parts it took. They move to the front, and the rest keep their order."""
    state = shop.state
    cart_id = empty_cart(shop.state)
    cart = state.carts[cart_id]
    shortlist = _shortlist_size(shop, growth, pending, begins_at)
    zone = state.parts[pending[0]].zone
    begin(shop.pricer.stops, zone)
    taken, index = 0, 0
    while index >= 0:
        part_id = pending[index]
        part = state.parts[part_id]
        serve_part(shop, part_id, 0.0)
        if taken and growth.keeps_in_time:
            finish = begins_at + _seconds_in_hand(shop, cart.picks + part.picks)
            if finish > min(cart.due, part.due):
                free_takes(state, detach_takes(state, part_id))
                break
        put(state, part_id, cart_id)
        growth.lines += _lines_of(part)
        for later in range(index, taken, -1):
            pending[later] = pending[later - 1]
        pending[taken] = part_id
        taken += 1
        if is_full(state.limits[zone], cart):
            break
        index = _nearest(shop, cart_id, pending, taken, shortlist)
        if index < 0:
            beyond_shortlist = min(len(pending), taken + growth.most_shortlist)
            index = _nearest(shop, cart_id, pending, max(taken, shortlist), beyond_shortlist)
    growth.seconds += _seconds_in_hand(shop, cart.picks)
    growth.carts += 1
    return taken


@called
def grow_carts(shop: Workshop, growth: Growth) -> None:
    """Put the queued parts, which come by urgency, on new carts."""
    pending = queued(shop.queue)
    dealer = shop.roster.dealer
    pickers = max(1, shop.state.rules.pickers)
    waiting = 0.0
    for team in dealer.teams:
        for seconds in dealer.free_from[team.first_picker :][: min(team.pickers, team.room)]:
            waiting += seconds
    growth.seconds = growth.lines = growth.carts = 0
    while len(pending):
        begins_at = (waiting + growth.seconds) / pickers
        pending = pending[_grow_cart(shop, growth, pending, begins_at) :]
