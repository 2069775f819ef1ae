"""What fits a cart or a bin. Every part of the search asks here."""

from math import ceil

from pickline.batching.state.records import Cart, Load, Part, State
from pickline.batching.state.shares import is_share
from pickline.compiled import hot
from pickline.compiled.records import Records

Sizes = tuple[float, float, float]
"""Units, weight and volume."""


@hot
def has_room(limits: Load, held: Load, more: Load, more_orders: int) -> bool:
    return (
        held.units + more.units <= limits.units
        and held.weight + more.weight <= limits.weight
        and held.volume + more.volume <= limits.volume
        and held.bins + more.bins <= limits.bins
        and held.orders + more_orders <= limits.orders
    )


@hot
def has_room_in_place_of(limits: Load, held: Load, more: Load, less: Load) -> bool:
    """It takes no account of shares of one order, which count as one order on a cart."""
    return (
        held.units - less.units + more.units <= limits.units
        and held.weight - less.weight + more.weight <= limits.weight
        and held.volume - less.volume + more.volume <= limits.volume
        and held.bins - less.bins + more.bins <= limits.bins
    )


@hot
def is_full(limits: Load, held: Load) -> bool:
    """Whether no other order fits, however small."""
    return held.units >= limits.units or held.bins >= limits.bins or held.orders >= limits.orders


@hot
def room_in(limits: Load, held: Load) -> Sizes:
    return limits.units - held.units, limits.weight - held.weight, limits.volume - held.volume


@hot
def units_that_fit(room: Sizes, unit: Sizes, most: int) -> int:
    fitting = float(most)
    for measure in range(3):
        if unit[measure] > 0:
            fitting = min(fitting, room[measure] / unit[measure])
    return int(max(0.0, fitting))


@hot
def add_load(held: Load, more: Load, more_orders: int) -> None:
    held.units += more.units
    held.weight += more.weight
    held.volume += more.volume
    held.bins += more.bins
    held.orders += more_orders


@hot
def clear_load(held: Load) -> None:
    held.units = held.weight = held.volume = 0
    held.bins = held.orders = 0


@hot
def may_share(part: Part, other: Part | Cart) -> bool:
    """Whether a part may join another, or a cart that is not empty, room apart."""
    return part.group == other.group and part.window == other.window


@hot
def orders_added(state: State, part_id: int, cart_id: int) -> int:
    """A share adds no order to a cart that has another share of the same order."""
    part = state.parts[part_id]
    if is_share(part):
        member = state.carts[cart_id].first_part
        while member >= 0:
            if state.parts[member].first_of_order == part.first_of_order:
                return 0
            member = state.next_part[member]
    return part.orders


@hot
def fits(state: State, part_id: int, cart_id: int) -> bool:
    """A part is made to fit an empty cart, so that is never asked again."""
    part, cart = state.parts[part_id], state.carts[cart_id]
    if not cart.parts:
        return True
    if not (may_share(part, cart) and has_room(state.limits, cart, part, 0)):
        return False
    return cart.orders + orders_added(state, part_id, cart_id) <= state.limits.orders


@hot
def bulk(limits: Load, held: Load) -> float:
    """The share of a cart that is filled, by the measure that is fullest. Orders do not count."""
    by_size = max(held.weight / limits.weight, held.volume / limits.volume)
    return max(by_size, held.units / limits.units, held.bins / limits.bins)


def carts_filled(limits: Load, parts: Records[Part]) -> float:
    """How many carts the parts would fill if they could be poured into them."""
    orders = len(set(parts[Part.first_of_order].tolist())) + (parts[Load.orders] - 1).sum()
    by_measure = (
        parts[Load.units].sum() / limits.units,
        parts[Load.weight].sum() / limits.weight,
        parts[Load.volume].sum() / limits.volume,
        parts[Load.bins].sum() / limits.bins,
        orders / limits.orders,
    )
    return float(max(by_measure))


def fewest_carts(limits: Load, parts: Records[Part]) -> int:
    return max(1, ceil(carts_filled(limits, parts) - 1e-9))
