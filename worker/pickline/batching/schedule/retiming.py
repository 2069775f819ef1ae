"""The schedule after a move that left each cart with its picker: only those pickers' times move."""

from pickline.batching.pricing.costs import seconds_of
from pickline.batching.schedule.lateness import count_cart, count_order
from pickline.batching.state.journal import lifted_parts, touched_carts
from pickline.batching.state.records import NONE
from pickline.batching.workshop import Roster, Workshop
from pickline.compiled import called, hot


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
    free_at = shop.lookups.free_from[picker_id]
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
def retime(shop: Workshop) -> None:
    """Call it after a move, and again if the move is then taken back."""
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
    # An order's shares may be with several pickers, so all are timed before any is counted.
    for picker_id in changed:
        _time_carts_of(shop, picker_id)
    for picker_id in changed:
        _count_carts_of(shop, picker_id)
    for lifted in lifted_parts(shop.journal):
        count_order(shop, state.parts[lifted.part], False)
