"""The cart search's data: what is to be picked, where it lies, and which cart takes it.

A part is what goes on one cart as a whole: an order, or a piece of one that no cart holds. Its
lines are served by takes, each some units from one row of stock.
"""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Floats, Ints, Records, called, hot, records

NONE = -1
NEVER = 1e15
"""The due time of what has none."""


class State(NamedTuple):
    parts: Records
    following: Ints
    """Each cart's parts are a list, linked from its `head` through this."""
    lines: Records
    takes: Records
    rows: Records
    """The stock, by sku, then by tier, then by spot."""
    skus: Records
    carts: Records
    now: Records
    """One record, with the limits and the running totals."""


class Solution(NamedTuple):
    """All that is needed to rebuild a state."""

    cart_of: Ints
    takes: Records
    """Part by part, up to one with the line NONE."""
    biases: Floats
    score: Floats
    """Its lateness, and then its cost, or its cost per unit."""

    def copy(self) -> "Solution":
        return Solution._make(array.copy() for array in self)

    @property
    def lateness(self) -> float:
        return float(self.score[0])

    @property
    def cost(self) -> float:
        return float(self.score[1])

    def beats(self, other: "Solution") -> bool:
        return is_better(self.lateness, self.cost, other.score)


def make_parts(count: int) -> Records:
    """`first` and `end` span the parts of its order, and `first_line` and `end_line` its lines.

    It is `optional` if it may stay out of the plan, and `flexible` if its takes may change.
    `takes` heads their list, and `key` is a hash of the part with their spots.
    """
    return records(
        count,
        **_each(int, "first end first_line end_line group units salt"),
        **_each(float, "load weight volume due urgency late"),
        **_each(int, "cart takes picks key late_stamp stamp"),
        **_each(bool, "optional flexible"),
    )


def make_lines(count: int) -> Records:
    return records(count, part=int, sku=int, quantity=int, stamp=int)


def make_rows(count: int) -> Records:
    """A sku's stock is used tier by tier. `tier_end` is the row after the last of this one's."""
    return records(count, sku=int, spot=int, salt=int, quantity=int, left=int, tier_end=int)


def make_skus(count: int) -> Records:
    """No row before `first_left` has stock left. The lines are those in `Aids.lines_by_sku`."""
    return records(count, first_row=int, end_row=int, first_left=int, first_line=int, end_line=int)


def make_takes(count: int) -> Records:
    """`turn` is its spot's place in the cart's sequence, where tours are priced by sequences."""
    return records(count, line=int, row=int, spot=int, quantity=int, following=int, turn=int)


def make_carts(count: int) -> Records:
    """Carts start in the order of `due`, that of their most pressing order, plus `bias`."""
    return records(
        count,
        **_each(int, "head group key stamp picks size orders picker"),
        **_each(float, "cost load weight volume due bias"),
    )


def make_now() -> Records:
    """Costs are distances. With a crew, `cart_cost` and `pick_cost` are times at its speed."""
    return records(
        1,
        **_each(float, "capacity max_weight max_volume speed"),
        **_each(int, "max_orders min_units max_units pickers"),
        **_each(float, "cart_cost pick_cost bin_cost late_cost cost lateness"),
        **_each(int, "units used first_empty free_take stamp"),
        selects=bool,
    )


def _each(kind: type, names: str) -> dict[str, type]:
    return dict.fromkeys(names.split(), kind)


@hot
def is_better(lateness: float, cost: float, score: Floats) -> bool:
    if abs(lateness - score[0]) > 1e-9 * (1 + min(lateness, score[0])):
        return bool(lateness < score[0])
    return bool(cost < score[1] * (1 - 1e-12))


@hot
def _has_order(state: State, cart: int, part: int) -> bool:
    """Whether another piece of the part's order is on the cart."""
    first, member = state.parts[part].first, state.carts[cart].head
    while member >= 0 and state.parts[part].end - first > 1:
        if state.parts[member].first == first:
            return True
        member = state.following[member]
    return False


@hot
def fits(state: State, part: int, cart: int) -> bool:
    piece, onto, now = state.parts[part], state.carts[cart], state.now[0]
    if onto.load + piece.load > now.capacity or onto.weight + piece.weight > now.max_weight:
        return False
    if onto.volume + piece.volume > now.max_volume or (onto.size and onto.group != piece.group):
        return False
    return onto.orders < now.max_orders or _has_order(state, cart, part)


@hot
def empty(cart: Records) -> None:
    cart.head, cart.due = NONE, NEVER
    cart.size = cart.orders = cart.key = cart.picks = 0
    cart.load = cart.weight = cart.volume = 0


@hot
def _add(state: State, part: int, cart: int) -> None:
    piece, onto = state.parts[part], state.carts[cart]
    onto.orders += not _has_order(state, cart, part)
    piece.cart, state.following[part], onto.head = cart, onto.head, part
    onto.size, onto.group, onto.due = onto.size + 1, piece.group, min(onto.due, piece.due)
    onto.key, onto.picks = onto.key + piece.key, onto.picks + piece.picks
    onto.load += piece.load
    onto.weight += piece.weight
    onto.volume += piece.volume


@called
def put(state: State, part: int, cart: int) -> None:
    _add(state, part, cart)
    state.now[0].units += state.parts[part].units
    state.now[0].used = max(state.now[0].used, cart + 1)


@called
def take_off(state: State, part: int) -> None:
    """The cart is built anew, so that rounding in its loads does not pile up."""
    cart, now = state.parts[part].cart, state.now[0]
    member, state.parts[part].cart = state.carts[cart].head, NONE
    empty(state.carts[cart])
    while member >= 0:
        after = state.following[member]
        if member != part:
            _add(state, member, cart)
        member = after
    now.units -= state.parts[part].units
    if not state.carts[cart].size:
        now.first_empty = min(now.first_empty, cart)


@hot
def empty_cart(state: State) -> int:
    now = state.now[0]
    while state.carts[now.first_empty].size:
        now.first_empty += 1
    return int(now.first_empty)


@hot
def add_take(state: State, line: int, row: int, quantity: int, turn: int) -> bool:
    """Draw stock for a line of a part that is on no cart. False if there is no room to note it."""
    now, stock, piece = state.now[0], state.rows[row], state.parts[state.lines[line].part]
    index = now.free_take
    if index < 0:
        return False
    take = state.takes[index]
    now.free_take, take.following, piece.takes = take.following, piece.takes, index
    take.line, take.row, take.spot, take.quantity, take.turn = line, row, stock.spot, quantity, turn
    piece.key, piece.picks = piece.key + stock.salt, piece.picks + 1
    stock.left -= quantity
    return True


@hot
def detach_takes(state: State, part: int) -> int:
    """Give a part's stock back. Returns its list of takes, which stays whole."""
    piece = state.parts[part]
    first = index = piece.takes
    while index >= 0:
        take = state.takes[index]
        stock = state.rows[take.row]
        stock.left += take.quantity
        state.skus[stock.sku].first_left = min(state.skus[stock.sku].first_left, take.row)
        index = take.following
    piece.takes, piece.key, piece.picks = NONE, piece.salt, 0
    return int(first)


@hot
def attach_takes(state: State, part: int, first: int) -> None:
    piece = state.parts[part]
    piece.takes = index = first
    while index >= 0:
        take = state.takes[index]
        state.rows[take.row].left -= take.quantity
        piece.key, piece.picks = piece.key + state.rows[take.row].salt, piece.picks + 1
        index = take.following


@hot
def free_takes(state: State, first: int) -> None:
    while first >= 0:
        take = state.takes[first]
        after, take.following = take.following, state.now[0].free_take
        state.now[0].free_take, first = first, after


def copy_of(state: State) -> State:
    return State._make(np.copy(array) for array in state)
