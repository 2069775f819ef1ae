"""Which rows of stock serve a line, given the stops that its cart already makes."""

import numpy as np

from pickline.batching.pricing import Pricer, Stops, add_stop, estimate, tour
from pickline.batching.state import NONE, State, add_take
from pickline.compiled import Records, below, called, hot, uniform

_MOST_ROWS = 96
"""Of a sku that lies in more places, only this many are looked at, around one of the stops."""


@hot
def earliest_rows(state: State, sku: int) -> tuple[int, int]:
    """The span of the first tier that has stock left, from its first row that has any."""
    stock = state.skus[sku]
    while stock.first_left < stock.end_row and not state.rows[stock.first_left].left:
        stock.first_left += 1
    first = stock.first_left
    return first, state.rows[first].tier_end if first < stock.end_row else first


@hot
def keeps_rotation(state: State, sku: int) -> bool:
    """Whether no stock is taken from behind a tier that still has some."""
    for row in range(earliest_rows(state, sku)[1], state.skus[sku].end_row):
        if state.rows[row].left < state.rows[row].quantity:
            return False
    return True


@hot
def nearest_row(rows: Records, first: int, end: int, spot: int) -> int:
    """Within a tier, the row whose spot comes next at or after this one, or else the last."""
    while end - first > 1:
        middle = (first + end) // 2
        first, end = (middle, end) if rows[middle - 1].spot < spot else (first, middle)
    return first


@called
def best_rows(
    state: State, stops: Stops, sku: int, wanted: int, noise: float, random: np.ndarray
) -> tuple[float, int, int, int]:
    """The three rows that seem to add least for each unit, after what the best seems to add."""
    first, end = earliest_rows(state, sku)
    low, count = first, stops.own[0].count
    if end - first > _MOST_ROWS:
        around = stops.spots[below(random, count)] if count else state.rows[first].spot
        middle = nearest_row(state.rows, first, end, around)
        low = min(max(first, middle - _MOST_ROWS // 2), end - _MOST_ROWS)
    best = second = third = NONE
    least = less = little = np.inf
    added, stop_cost = np.inf, state.now[0].pick_cost
    for turn in range(min(end - first, _MOST_ROWS)):
        # The first row is always among them, as it is sure to have stock.
        row = low + turn if turn else first
        left = state.rows[row].left
        if not left:
            continue
        cost = estimate(stops, state.rows[row].spot) + stop_cost
        score = cost * (1 + noise * uniform(random)) / min(wanted, left)
        if score < least:
            best, second, third, least, less, little = row, best, second, score, least, less
            added = cost
        elif score < less:
            second, third, less, little = row, second, score, less
        elif score < little:
            third, little = row, score
    return added, best, second, third


@called
def _best_by_tour(state: State, pricer: Pricer, rows: tuple[int, int, int], wanted: int) -> int:
    """The estimates cannot tell whether the tour passes a spot anyway, and the kernel can."""
    own, before = pricer.stops.own[0], tour(pricer)
    least, best = np.inf, rows[0]
    for row in rows:
        if row >= 0 and least > state.now[0].pick_cost / wanted + 1e-9 * before:
            pricer.stops.spots[own.count] = state.rows[row].spot
            own.count += 1
            added = tour(pricer) - before + state.now[0].pick_cost
            own.count -= 1
            score = added / min(wanted, state.rows[row].left)
            if score < least:
                least, best = score, row
    return best


@called
def cover(
    state: State,
    pricer: Pricer,
    line: int,
    first_row: int,
    noise: float,
    careful: bool,
    random: np.ndarray,
) -> bool:
    """Serve a line whole, from `first_row` first if that may be used. False if stock is short."""
    sku, wanted, stops = state.lines[line].sku, state.lines[line].quantity, pricer.stops
    first, end = earliest_rows(state, sku)
    row = first_row if first <= first_row < end and state.rows[first_row].left else NONE
    piece = state.parts[state.lines[line].part]
    before = piece.takes
    while wanted:
        if row < 0:
            added, row, second, third = best_rows(state, stops, sku, wanted, noise, random)
            if careful and second >= 0 and added > state.now[0].pick_cost and stops.own[0].exact:
                row = _best_by_tour(state, pricer, (row, second, third), wanted)
        quantity = min(wanted, state.rows[row].left) if row >= 0 else 0
        if not quantity or not add_take(state, line, row, quantity, NONE):
            return False
        add_stop(stops, state.rows[row].spot)
        wanted, row = wanted - quantity, NONE
    _merge_takes(state, piece, before)
    return True


@hot
def _merge_takes(state: State, piece: Records, until: int) -> None:
    """The row that finished a line may hold enough to spare it some of the earlier ones."""
    last = kept = state.takes[piece.takes]
    stock = state.rows[last.row]
    while kept.following != until:
        index = kept.following
        take = state.takes[index]
        spared = state.rows[take.row]
        if spared.tier_end != stock.tier_end or take.quantity > stock.left:
            kept = take
            continue
        stock.left, spared.left = stock.left - take.quantity, spared.left + take.quantity
        last.quantity += take.quantity
        state.skus[stock.sku].first_left = min(state.skus[stock.sku].first_left, take.row)
        piece.key, piece.picks = piece.key - spared.salt, piece.picks - 1
        kept.following, take.following = take.following, state.now[0].free_take
        state.now[0].free_take = index


@called
def cover_part(state: State, pricer: Pricer, part: int, noise: float, random: np.ndarray) -> bool:
    """The lines with no choice go first, so that the others can be taken near them."""
    piece = state.parts[part]
    count = piece.end_line - piece.first_line
    shift = below(random, count)
    for with_choice in range(2):
        for turn in range(count):
            line = piece.first_line + (turn + shift) % count
            sku = state.skus[state.lines[line].sku]
            if (sku.end_row - sku.first_row > 1) != with_choice:
                continue
            if not cover(state, pricer, line, NONE, noise, False, random):
                return False
    return True
