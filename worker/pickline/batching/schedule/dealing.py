"""The schedule for few carts: after each move, all go by rank to the first free picker."""

from pickline.batching.dealer import deal, end_round, line_up
from pickline.batching.pricing.costs import seconds_of
from pickline.batching.schedule.lateness import cost_of_lateness, count_cart
from pickline.batching.schedule.ranks import rank_of
from pickline.batching.state.records import NONE, Cart, Part
from pickline.batching.workshop import Workshop
from pickline.compiled import below, called, hot, sort_pairs
from pickline.compiled.records import Ids


@hot
def carts_in_turn(shop: Workshop) -> Ids:
    """As last dealt, with the empty ones among them."""
    return shop.roster.in_turn[: shop.state.totals.used_carts]


@called
def deal_all(shop: Workshop, keeps_teams: bool) -> None:
    """Time every cart, and count the lateness afresh."""
    state = shop.state
    roster = shop.roster
    in_turn = carts_in_turn(shop)
    for turn, cart_id in enumerate(in_turn):
        roster.ranks[turn] = rank_of(state.rules, state.carts[cart_id])
    sort_pairs(roster.ranks[: len(in_turn)], in_turn)
    line_up(roster.dealer, len(in_turn))
    for cart_id in in_turn:
        cart = state.carts[cart_id]
        if cart.parts:
            seconds = seconds_of(state.rules, cart)
            team = roster.dealer.team_of[cart.picker] if keeps_teams and cart.picker >= 0 else NONE
            cart.picker, cart.start = deal(roster.dealer, cart, team, seconds, 0.0)
            cart.finish = cart.start + seconds
    if state.rules.has_wall:
        end_round(roster.dealer)
        for cart_id in in_turn:
            cart = state.carts[cart_id]
            if cart.parts and cart.window < len(roster.dealer.sorted_at):
                cart.finish = roster.dealer.sorted_at[cart.window]
    roster.tally.number += 1
    for level in range(len(roster.lateness)):
        roster.lateness[level] = 0
    for cart_id in in_turn:
        count_cart(shop, state.carts[cart_id], True)


@hot
def time_all(shop: Workshop) -> None:
    deal_all(shop, False)


@hot
def time_move(shop: Workshop) -> None:
    deal_all(shop, False)


@hot
def lateness_in_reach(shop: Workshop) -> float:
    return cost_of_lateness(shop)


@hot
def schedule_new_cart(shop: Workshop, cart: Cart, part: Part) -> None:
    """It goes by its due time."""
    cart.bias = 0


@hot
def draw_pair(shop: Workshop) -> tuple[int, int]:
    used = shop.state.totals.used_carts
    return below(shop.random, used), below(shop.random, used)


@hot
def move_alone(shop: Workshop, cart: Cart) -> None:
    """Back to its due time."""
    cart.bias = 0
