"""A cart's cost and its time."""

from pickline.batching.state.records import Cart, Rules
from pickline.compiled import hot


@hot
def cost_of(rules: Rules, length: float, picks: int, orders: int) -> float:
    return length + rules.cart_cost + rules.pick_cost * picks + rules.order_cost * orders


@hot
def seconds_of(rules: Rules, cart: Cart) -> float:
    tie_breaks = rules.order_cost * (1 + cart.orders + cart.picks)
    return (cart.cost - tie_breaks) / rules.speed
