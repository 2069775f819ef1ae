"""What fits a cart or a bin. Every part of the search asks here."""

import numpy as np

from pickline.batching.state.pieces import is_piece
from pickline.batching.state.records import Cart, Load, Part, State
from pickline.compiled import Floats, hot
from pickline.compiled.records import Records
from pickline_models.measures import SIZE_COUNT, UNITS


@hot
def units_of(load: Load) -> float:
    return load.sizes[UNITS]  # type: ignore[no-any-return]


@hot
def has_room(limits: Load, held: Load, more: Load, more_orders: int) -> bool:
    for size in range(SIZE_COUNT):
        if held.sizes[size] + more.sizes[size] > limits.sizes[size]:
            return False
    return held.bins + more.bins <= limits.bins and held.orders + more_orders <= limits.orders


@hot
def has_room_in_place_of(limits: Load, held: Load, more: Load, less: Load) -> bool:
    """It takes no account of pieces of one order, which count as one order on a cart."""
    for size in range(SIZE_COUNT):
        if held.sizes[size] - less.sizes[size] + more.sizes[size] > limits.sizes[size]:
            return False
    return held.bins - less.bins + more.bins <= limits.bins


@hot
def is_full(limits: Load, held: Load) -> bool:
    """Whether no other order fits, however small."""
    has_all_units = units_of(held) >= units_of(limits)
    return has_all_units or held.bins >= limits.bins or held.orders >= limits.orders


@hot
def units_with_room(limits: Load, held: Load, unit: Load, most: int) -> int:
    """How many of a sku's units fit beside what is held, up to `most`."""
    fitting = float(most)
    for size in range(SIZE_COUNT):
        if unit.sizes[size] > 0:
            fitting = min(fitting, (limits.sizes[size] - held.sizes[size]) / unit.sizes[size])
    return int(max(0.0, fitting))


@hot
def add_load(held: Load, more: Load, more_orders: int) -> None:
    for size in range(SIZE_COUNT):
        held.sizes[size] += more.sizes[size]
    held.bins += more.bins
    held.orders += more_orders


@hot
def clear_load(held: Load) -> None:
    for size in range(SIZE_COUNT):
        held.sizes[size] = 0
    held.bins = held.orders = 0


@hot
def may_join(part: Part, other: Part | Cart) -> bool:
    """Whether a part may join another, or a cart that is not empty, room apart."""
    return part.group == other.group and part.window == other.window


@hot
def orders_added(state: State, part_id: int, cart_id: int) -> int:
    """A piece adds no order to a cart that has another piece of the same order."""
    part = state.parts[part_id]
    if is_piece(part):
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
    limits = state.limits[part.zone]
    if not (may_join(part, cart) and has_room(limits, cart, part, 0)):
        return False
    return cart.orders + orders_added(state, part_id, cart_id) <= limits.orders


@hot
def bulk(limits: Load, held: Load) -> float:
    """The share of a cart that is filled, by the measure that is fullest. Orders do not count."""
    fullest = held.bins / limits.bins
    for size in range(SIZE_COUNT):
        fullest = max(fullest, held.sizes[size] / limits.sizes[size])
    return fullest


def loads_by_measure(limits: Load, parts: Records[Part]) -> Floats:
    """Of whole orders: a row for each limit that there is, with the share of it that each takes."""
    held = np.array([*parts[Load.sizes].T, parts[Load.bins], parts[Load.orders]])
    most = np.array([*limits.sizes, limits.bins, limits.orders])
    shares = held / most[:, None]
    return np.asarray(shares[shares.sum(axis=1) > 1])


def carts_filled(limits: Records[Load], parts: Records[Part]) -> float:
    """How many carts the parts would fill if they could be poured into those of their zones."""
    zones = parts[Part.zone]
    is_first = np.zeros(len(parts))
    is_first[np.unique(parts[Part.first_of_order], return_index=True)[1]] = 1
    amounts = [
        (is_first + parts[Load.orders] - 1, limits[Load.orders]),
        (parts[Load.bins], limits[Load.bins]),
        *zip(parts[Load.sizes].T, limits[Load.sizes].T, strict=True),
    ]
    filled = [np.bincount(zones, held, len(limits)) / limit for held, limit in amounts]
    return float(np.max(filled, axis=0).sum())
