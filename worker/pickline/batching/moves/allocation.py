"""Which rows of stock serve a line, given the stops of the cart in hand."""

import numpy as np

from pickline.batching.pricing.stops import add_stop, estimate
from pickline.batching.pricing.tours import length_in_hand
from pickline.batching.state.records import NONE, Part, State
from pickline.batching.state.takes import add_take, earliest_rows, give_back, nearest_row
from pickline.batching.workshop import Workshop
from pickline.compiled import below, called, hot, uniform

_MOST_ROWS = 96
"""Of a sku that lies in more places, only this many are looked at, around one of the stops."""


@called
def best_rows(
    shop: Workshop, sku_id: int, wanted: int, noise: float
) -> tuple[float, int, int, int]:
    """What the best row seems to add, and the three rows that seem to add least for each unit.

    A row may seem dearer than it is by the share `noise`, so that others get their chance.
    """
    state, stops = shop.state, shop.pricer.stops
    first, end = earliest_rows(state, sku_id)
    low, count = first, stops.hand.count
    if end - first > _MOST_ROWS:
        around = stops.spots[below(shop.random, count)] if count else state.rows[first].spot
        middle = nearest_row(state.rows, first, end, around)
        low = min(max(first, middle - _MOST_ROWS // 2), end - _MOST_ROWS)
    best = second = third = NONE
    best_score = second_score = third_score = added = np.inf
    for turn in range(min(end - first, _MOST_ROWS)):
        # The first row is always among them, as it is sure to have stock.
        row_id = low + turn if turn else first
        row = state.rows[row_id]
        if not row.left:
            continue
        cost = estimate(stops, row.spot) + state.rules.pick_cost
        score = cost * (1 + noise * uniform(shop.random)) / min(wanted, row.left)
        if score < best_score:
            best, second, third = row_id, best, second
            best_score, second_score, third_score = score, best_score, second_score
            added = cost
        elif score < second_score:
            second, third = row_id, second
            second_score, third_score = score, second_score
        elif score < third_score:
            third, third_score = row_id, score
    return added, best, second, third


@called
def _best_by_tour(shop: Workshop, row_ids: tuple[int, int, int], wanted: int) -> int:
    """The estimates cannot tell whether the tour passes a spot anyway, and the kernel can."""
    stops, pick_cost = shop.pricer.stops, shop.state.rules.pick_cost
    before = length_in_hand(shop.pricer)
    least = np.inf
    best = row_ids[0]
    for row_id in row_ids:
        if row_id < 0 or least <= pick_cost / wanted + 1e-9 * before:
            continue
        row = shop.state.rows[row_id]
        stops.spots[stops.hand.count] = row.spot
        stops.hand.count += 1
        added = length_in_hand(shop.pricer) - before + pick_cost
        stops.hand.count -= 1
        if added / min(wanted, row.left) < least:
            least = added / min(wanted, row.left)
            best = row_id
    return best


@hot
def _choose_row(shop: Workshop, sku_id: int, wanted: int, noise: float, careful: bool) -> int:
    added, best, second, third = best_rows(shop, sku_id, wanted, noise)
    is_doubtful = second >= 0 and added > shop.state.rules.pick_cost
    if careful and is_doubtful and not shop.pricer.stops.hand.is_sequence:
        return _best_by_tour(shop, (best, second, third), wanted)
    return best


@called
def serve(shop: Workshop, line_id: int, first_row: int, noise: float, careful: bool) -> bool:
    """Serve a line whole, from `first_row` first if that may be used. False if stock is short."""
    state = shop.state
    line = shop.state.lines[line_id]
    part = state.parts[line.part]
    wanted = line.quantity
    first, end = earliest_rows(state, line.sku)
    row_id = first_row if first <= first_row < end and state.rows[first_row].left else NONE
    earlier_takes = part.first_take
    while wanted:
        if row_id < 0:
            row_id = _choose_row(shop, line.sku, wanted, noise, careful)
        if row_id < 0:
            return False
        quantity = min(wanted, state.rows[row_id].left)
        if not add_take(state, line_id, row_id, quantity, NONE):
            return False
        add_stop(shop.pricer.stops, state.rows[row_id].spot)
        wanted -= quantity
        row_id = NONE
    _merge_takes(state, part, earlier_takes)
    return True


@hot
def _merge_takes(state: State, part: Part, until: int) -> None:
    """The row that finished a line may hold enough to spare it some of the earlier ones."""
    last = kept = state.takes[part.first_take]
    row = state.rows[last.row]
    while kept.following != until:
        take_id = kept.following
        take = state.takes[take_id]
        spared = state.rows[take.row]
        if spared.tier_end != row.tier_end or take.quantity > row.left:
            kept = take
            continue
        give_back(state, take.row, take.quantity)
        row.left -= take.quantity
        last.quantity += take.quantity
        part.key -= spared.salt
        part.picks -= 1
        kept.following, take.following = take.following, state.totals.first_free_take
        state.totals.first_free_take = take_id


@hot
def has_choice(state: State, line_id: int) -> bool:
    sku = state.skus[state.lines[line_id].sku]
    return sku.end_row - sku.first_row > 1


@called
def serve_part(shop: Workshop, part_id: int, noise: float) -> bool:
    """The lines with no choice go first, so that the others can be taken near them."""
    part = shop.state.parts[part_id]
    count = part.end_line - part.first_line
    offset = below(shop.random, count)
    for with_choice in (False, True):
        for turn in range(count):
            line_id = part.first_line + (turn + offset) % count
            is_due = has_choice(shop.state, line_id) == with_choice
            if is_due and not serve(shop, line_id, NONE, noise, False):
                return False
    return True
