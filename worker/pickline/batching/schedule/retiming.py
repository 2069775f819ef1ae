"""The schedule for many carts: each keeps its picker, so a move retimes only one or two."""

from pickline.batching.dealer import may_work_in, teams_in, useful_pickers
from pickline.batching.pricing.costs import seconds_of
from pickline.batching.schedule import dealing
from pickline.batching.schedule.lateness import cost_of_lateness, count_cart, count_order
from pickline.batching.state.journal import lifted_parts, touched_carts
from pickline.batching.state.records import NONE, Cart, Part
from pickline.batching.workshop import Roster, Workshop
from pickline.compiled import below, called, hot, uniform

_DRAWS = 8


@hot
def _note_changed(roster: Roster, picker_id: int) -> None:
    picker = roster.pickers[picker_id]
    tally = roster.tally
    if picker.changed_in != tally.number:
        picker.changed_in = tally.number
        roster.changed[tally.changed_pickers] = picker_id
        tally.changed_pickers += 1


@hot
def _unlist(shop: Workshop, cart_id: int) -> None:
    carts = shop.state.carts
    cart = shop.state.carts[cart_id]
    _note_changed(shop.roster, cart.listed_with)
    picker = shop.roster.pickers[cart.listed_with]
    cart.listed_with = NONE
    if picker.first_cart == cart_id:
        picker.first_cart = cart.next_cart
        return
    before = picker.first_cart
    while carts[before].next_cart != cart_id:
        before = carts[before].next_cart
    carts[before].next_cart = cart.next_cart


@hot
def _enlist(shop: Workshop, cart_id: int) -> None:
    carts = shop.state.carts
    cart = shop.state.carts[cart_id]
    _note_changed(shop.roster, cart.picker)
    picker = shop.roster.pickers[cart.picker]
    cart.listed_with = cart.picker
    before, after = NONE, picker.first_cart
    while after >= 0 and (carts[after].bias, after) < (cart.bias, cart_id):
        before = after
        after = carts[after].next_cart
    cart.next_cart = after
    if before < 0:
        picker.first_cart = cart_id
    else:
        carts[before].next_cart = cart_id


@hot
def _time_carts_of(shop: Workshop, picker_id: int) -> None:
    cart_id = shop.roster.pickers[picker_id].first_cart
    free_at = shop.roster.dealer.free_from[picker_id]
    while cart_id >= 0:
        cart = shop.state.carts[cart_id]
        cart.start = free_at
        cart.finish = free_at + seconds_of(shop.state.rules, cart)
        free_at = cart.finish
        cart_id = cart.next_cart


@hot
def _count_carts_of(shop: Workshop, picker_id: int) -> None:
    picker = shop.roster.pickers[picker_id]
    cart_id = picker.first_cart
    picker.is_late = False
    while cart_id >= 0:
        cart = shop.state.carts[cart_id]
        count_cart(shop, cart, False)
        picker.is_late |= cart.has_late_order
        cart_id = cart.next_cart


@called
def time_move(shop: Workshop) -> None:
    state, roster = shop.state, shop.roster
    roster.tally.number += 1
    roster.tally.changed_pickers = 0
    for touched in touched_carts(shop.journal):
        if state.carts[touched.cart].listed_with >= 0:
            _unlist(shop, touched.cart)
    for touched in touched_carts(shop.journal):
        if state.carts[touched.cart].parts:
            _enlist(shop, touched.cart)
    changed = roster.changed[: roster.tally.changed_pickers]
    # An order's pieces may be with several pickers, so all are timed before any is counted.
    for picker_id in changed:
        _time_carts_of(shop, picker_id)
    for picker_id in changed:
        _count_carts_of(shop, picker_id)
    for lifted in lifted_parts(shop.journal):
        count_order(shop, state.parts[lifted.part], False)


@called
def time_all(shop: Workshop) -> None:
    """Deal, and make each picker's list, so that later moves can retime single pickers."""
    state, roster = shop.state, shop.roster
    for part in state.parts:
        part.late = 0
    for cart in state.carts:
        cart.listed_with = NONE
    for picker in roster.pickers:
        picker.first_cart, picker.is_late = NONE, False
    dealing.deal_all(shop, True)
    in_turn = dealing.carts_in_turn(shop)
    for turn in range(len(in_turn) - 1, -1, -1):
        cart = state.carts[in_turn[turn]]
        if cart.parts:
            picker = roster.pickers[cart.picker]
            cart.bias, cart.listed_with = cart.start, cart.picker
            cart.next_cart = picker.first_cart
            picker.first_cart = in_turn[turn]
            picker.is_late |= cart.has_late_order


@hot
def lateness_in_reach(shop: Workshop) -> float:
    """Only that of the pickers whose carts the move has touched."""
    cost = cost_of_lateness(shop)
    if cost:
        for touched in touched_carts(shop.journal):
            if shop.roster.pickers[touched.picker].is_late:
                return cost
    return 0.0


@hot
def schedule_new_cart(shop: Workshop, cart: Cart, part: Part) -> None:
    """It follows the cart that its first part came from, or if that is late, starts in time."""
    former = shop.state.carts[part.last_cart]
    seconds = seconds_of(shop.state.rules, cart)
    cart.picker = former.picker
    cart.bias = former.start + uniform(shop.random) - 0.5
    if former.finish > part.due or not may_work_in(shop.roster.dealer, cart.picker, part.zone):
        move_alone(shop, cart)
        cart.bias = part.due - seconds * (1 + 4 * uniform(shop.random))
    cart.start = max(0.0, cart.bias)
    cart.finish = cart.start + seconds


@hot
def draw_pair(shop: Workshop) -> tuple[int, int]:
    """A late cart if there is any, and one that starts near when that should."""
    state, random, used = shop.state, shop.random, shop.state.totals.used_carts
    cart_id, other_id = dealing.draw_pair(shop)
    for _ in range(_DRAWS if state.totals.weighted_lateness else 0):
        if not state.carts[cart_id].has_late_order:
            cart_id = below(random, used)
    cart = state.carts[cart_id]
    aim = cart.start - max(0.0, cart.finish - cart.due)
    for _ in range(below(random, 2 * _DRAWS)):
        drawn = below(random, used)
        if abs(state.carts[drawn].start - aim) < abs(state.carts[other_id].start - aim):
            other_id = drawn
    return cart_id, other_id


@hot
def move_alone(shop: Workshop, cart: Cart) -> None:
    """To any picker who may take it."""
    dealer = shop.roster.dealer
    team_ids = teams_in(dealer, cart.zone)
    team = dealer.teams[team_ids[below(shop.random, len(team_ids))]]
    pickers = useful_pickers(team, shop.state.totals.used_carts)
    cart.picker = team.first_picker + below(shop.random, pickers)
