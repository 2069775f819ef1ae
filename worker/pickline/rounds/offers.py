"""Estimates: what an order costs in its round, and which other round seems to ask least for it.

A line costs a tour of its own, less what a round saves it by passing near one of its rows. The
dearest line is priced first, which rules most orders out at once.
"""

import numpy as np

from pickline.batching.state.records import NONE
from pickline.compiled import below, called, hot, uniform
from pickline.floor.ground import depot_of, end_of
from pickline.rounds.legs import ROUND, bar_legs, price_detours
from pickline.rounds.prices import slot_price
from pickline.rounds.records import Desk, Line, Order
from pickline.rounds.serving import cost_alone, rows_to_try
from pickline.rounds.tours import cost_of, distance


@called
def saved_without(desk: Desk, order: Order, round_id: int) -> float:
    """Roughly, if an order left its round: its detours, each taken by itself, and its slot."""
    state, given = desk.state, desk.given
    saved = slot_price(state.tally, state.rounds[round_id], -1)
    take_id = order.first_take
    for _ in range(len(state.takes)):
        if take_id < 0:
            break
        take = state.takes[take_id]
        cart = state.carts[take.cart]
        before, after, order_id = take.before, take.after, take.order
        walked = take.leg
        take_id = take.next_of_order
        if before >= 0 and state.takes[before].order == order_id:
            continue
        # A run of its own stops goes as one.
        picks = 1
        while after >= 0 and state.takes[after].order == order_id and picks < cart.picks:
            walked += state.takes[after].leg
            after = state.takes[after].after
            picks += 1
        if picks >= cart.picks:
            saved += cost_of(given, cart)
            continue
        start = state.takes[before].spot if before >= 0 else depot_of(cart.zone)
        goal = state.takes[after].spot if after >= 0 else end_of(cart.zone)
        walked += state.takes[after].leg if after >= 0 else cart.leg
        detour = walked - distance(given, start, goal)
        saved += given.weights[cart.zone] * (detour + picks * given.rules.pick_cost)
    return saved


@hot
def _rows_for(desk: Desk, line: Line, is_planned: bool) -> tuple[int, int, int]:
    """The row that a line has if it is planned, and the span of its sku's earliest tier."""
    sku = desk.state.skus[line.sku]
    own, first = line.row if is_planned else NONE, sku.first_left
    first = min(first, own) if is_planned else first
    return own, first, desk.state.rows[first].tier_end if first < sku.end_row else first


@hot
def _cheapest_alone(desk: Desk, line: Line, is_planned: bool) -> float:
    own, first, end = _rows_for(desk, line, is_planned)
    low, end = rows_to_try(desk, first, end)
    least = np.inf
    for turn in range(low - 1, end):
        row_id = turn if turn >= low else first
        if desk.state.rows[row_id].left or row_id == own:
            least = min(least, cost_alone(desk, row_id))
    return least


@hot
def _dearest_line(desk: Desk, order: Order, is_planned: bool) -> int:
    most, dearest = -1.0, order.first_line
    for line_id in range(order.first_line, order.end_line):
        cost = _cheapest_alone(desk, desk.state.lines[line_id], is_planned)
        if cost > most:
            most, dearest = cost, line_id
    return dearest


@hot
def _note_savings(desk: Desk, zone: int, scale: float, alone: float, most: float) -> None:
    """Of the rounds with a detour that costs less than `most`, `scale` for each of its length.

    The loops have no branches, as no processor could foresee them.
    """
    hand, pick_cost = desk.hand, desk.given.rules.pick_cost
    found, detours, near = 0, hand.detours, hand.near_legs
    longest = np.float32(most / scale - pick_cost)
    for at in range(desk.state.leg_counts[zone]):
        near[found] = at
        found += detours[at] < longest
    rounds, noted = desk.state.leg_columns[zone][ROUND], hand.offers[0]
    found = min(found, len(hand.offering) - 1 - noted)
    for turn in range(found):
        round_id = hand.offering[noted + turn] = int(rounds[near[turn]])
        saving = alone - scale * (detours[near[turn]] + pick_cost)
        hand.line_savings[round_id] = max(hand.line_savings[round_id], saving)
    hand.offers[0] += found


@called
def _price_line(desk: Desk, order: Order, old_round: int, line: Line, budget: float) -> float:
    """Note what each round saves it, if it then keeps to the budget. Returns its cost alone."""
    alone = _cheapest_alone(desk, line, old_round >= 0)
    own, first, end = _rows_for(desk, line, old_round >= 0)
    low, end = rows_to_try(desk, first, end)
    for turn in range(low - 1, end):
        row_id = turn if turn >= low else first
        row = desk.state.rows[row_id]
        quantity = line.quantity if row_id == own else min(line.quantity, row.left)
        if quantity > 0:
            price_detours(desk, row_id)
            bar_legs(desk, row.zone, order, old_round, desk.state.skus[line.sku], quantity)
            scale = desk.given.weights[row.zone] * line.quantity / quantity
            _note_savings(desk, row.zone, scale, alone, min(alone, budget))
    return alone


@hot
def _price_lines(desk: Desk, order: Order, old_round: int, budget: float) -> float:
    """Returns what they all cost alone, or infinity once no round can keep to the budget."""
    hand = desk.hand
    line_id = _dearest_line(desk, order, old_round >= 0)
    all_alone = most_saved = 0.0
    for _ in range(order.end_line - order.first_line):
        noted, left = hand.offers[0], budget - all_alone + most_saved
        all_alone += _price_line(desk, order, old_round, desk.state.lines[line_id], left)
        for round_id in hand.offering[noted : hand.offers[0]]:
            hand.savings[round_id] += hand.line_savings[round_id]
            hand.line_savings[round_id] = 0
            most_saved = max(most_saved, hand.savings[round_id])
        if not all_alone - most_saved <= budget:
            return np.inf
        line_id = line_id + 1 if line_id + 1 < order.end_line else order.first_line
    return all_alone


@called
def best_offer(desk: Desk, order: Order, old_round: int, budget: float, heat: float) -> int:
    """Another round that seems to ask no more than the budget, or NONE."""
    hand, state = desk.hand, desk.state
    hand.offers[0] = 0
    all_alone = _price_lines(desk, order, old_round, budget)
    rounds = order.last_round + 1 - order.first_round
    hand.offering[hand.offers[0]] = order.first_round + below(hand.random, rounds)
    least, best = np.inf, NONE
    for round_id in hand.offering[: hand.offers[0] + 1]:
        cost = all_alone - hand.savings[round_id]
        hand.savings[round_id] = 0
        is_open = order.first_round <= round_id <= order.last_round and round_id != old_round
        if cost <= budget and is_open:
            cost += slot_price(state.tally, state.rounds[round_id], 0)
            blurred = cost + heat * uniform(hand.random)
            if cost <= budget and blurred < least:
                least, best = blurred, round_id
    return best
