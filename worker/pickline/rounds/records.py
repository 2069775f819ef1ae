"""The records of the search for rounds.

An order is in one *round*. Its lines are served by *takes*, which are the stops of *carts*. The
carts that a round has in one zone are a *pile*. Rows, skus and loads are the cart search's.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.batching.state.records import NONE, Load, Row, Rules, Sku
from pickline.compiled import Floats, Ints, Random, random_state
from pickline.compiled.locks import make_lock
from pickline.compiled.records import Flag, Float, Ids, Int, Record, Records
from pickline.floor.ground import Ground
from pickline_models.measures import SIZE_COUNT


class Order(Record):
    first_line: Int
    end_line: Int
    units: Float
    group: Int
    is_optional: Flag
    first_round: Int
    last_round: Int
    """The rounds that it may be in."""
    is_pinned: Flag
    round_id: Int
    """NONE while it is not in the plan."""
    first_take: Int
    misses: Int
    """How often it has been tried since it was last in the plan."""


class Line(Record):
    sku: Int
    quantity: Int
    row: Int
    """The last that it was served from."""


class Take(Record):
    cart: Int
    """NONE while the record is unused."""
    spot: Int
    before: Int
    after: Int
    """Its neighbours on the cart's tour, or NONE at the depot and the end."""
    leg: Float
    """The distance from the stop before it."""
    entry: Int
    """That leg's in the index, or NONE."""
    order: Int
    line: Int
    row: Int
    quantity: Int
    next_of_order: Int
    adds_order: Flag
    """Whether it is the one that counts its order on its cart."""


class Cart(Load):
    next_in_pile: Int
    group: Int
    first_take: Int
    picks: Int
    distance: Float
    leg: Float
    """The last one, to the end."""
    entry: Int
    zone: Int
    round_id: Int
    """NONE while the record is unused."""
    served_in: Int
    """The last serving that put a take on it."""


class Round(Record):
    orders: Int
    slots: Int
    price: Float
    """Of its last slot."""


class Ways(Record):
    are_grids: Flag
    keeps_together: Flag
    """Whether what an order has in one zone goes on one cart, if that can hold it."""
    is_symmetric: Flag
    """Whether every tour ends where it starts, and can be walked both ways."""


class Tally(Record):
    cost: Float
    fines: Float
    """What the moves have added to these two. Only differences count."""
    units: Float
    unit_worth: Float
    least_price: Float
    most_price: Float
    """What a unit is worth besides at the lower bound, and what it is fined at the upper one."""
    slot_stiffness: Float
    unit_stiffness: Float
    """How much those prices rise with each order or unit beyond."""
    serving: Int
    """It rises whenever an order is served."""
    free_takes: Int
    free_carts: Int
    changes: Int
    """How much of each of those lists is in use."""


class Change(Record):
    """A take that was added or removed, or an order that left its round."""

    kind: Int
    subject: Int
    round_id: Int


class OwnCart(Record):
    """The cart that the order in hand has in a zone."""

    serving: Int
    cart: Int


class Leg(Record):
    cart: Int
    owner: Int
    """The take that it leads to, or NONE."""
    start: Int
    goal: Int


LEG_COLUMNS = 7 + SIZE_COUNT


class State(NamedTuple):
    """What a search changes. Threads may share it, and then change it only under its lock."""

    orders: Records[Order]
    lines: Records[Line]
    takes: Records[Take]
    carts: Records[Cart]
    rounds: Records[Round]
    piles: Ints
    """The first cart, by zone and round."""
    rows: Records[Row]
    skus: Records[Sku]
    tally: Tally
    free_takes: Ids
    free_carts: Ids
    changes: Records[Change]
    own_carts: Records[OwnCart]
    leg_counts: Ints
    legs: NDArray[Any]
    leg_columns: NDArray[np.float32]
    """These three are by zone. See `legs.py`."""
    lock: Ints

    def copy(self) -> "State":
        return State._make(member.copy() for member in self)


class Given(NamedTuple):
    """What no move changes."""

    ground: Ground
    away: Floats
    """Each spot's distance from its depot."""
    alone: Floats
    """The length of a tour past each row's spot alone."""
    places: NDArray[np.float32]
    """By row: x, y and the two cross-aisles, side by side so that a sku's are read at once."""
    limits: Records[Load]
    nothing: Load
    weights: Floats
    """By zone: what its work counts for. That is more than 1 where its pickers are too few."""
    rules: Rules
    ways: Ways


class Hand(NamedTuple):
    """One thread's room for its estimates."""

    detours: NDArray[np.float32]
    near_legs: Ids
    savings: Floats
    line_savings: Floats
    """What each round saves the order in hand, and its line in hand. Both are 0 between uses."""
    offering: Ids
    """The rounds that save anything, some of them several times."""
    offers: Ints
    """One number: how many those are."""
    random: Random


class Desk(NamedTuple):
    given: Given
    state: State
    hand: Hand


def make_state(
    orders: Records[Order],
    lines: Records[Line],
    slots: list[int],
    stock: tuple[Records[Row], Records[Sku]],
    zones: int,
    most_takes: int,
) -> State:
    """With no order in the plan, and all stock in its place."""
    rows, skus = stock
    rows[Row.left], skus[Sku.first_left] = rows[Row.quantity], skus[Sku.first_row]
    takes, carts, rounds = Take.zeros(most_takes), Cart.zeros(most_takes), Round.zeros(len(slots))
    takes[Take.cart] = carts[Cart.round_id] = NONE
    rounds[Round.slots] = slots
    tally = Tally.one()
    tally.free_takes = tally.free_carts = most_takes
    legs = min(2 * most_takes, 8 * most_takes // zones + 256)
    return State(
        orders,
        lines,
        takes,
        carts,
        rounds,
        np.full((zones, len(rounds)), NONE),
        rows,
        skus,
        tally,
        free_takes=np.arange(most_takes - 1, -1, -1),
        free_carts=np.arange(most_takes - 1, -1, -1),
        changes=Change.zeros(2 * most_takes + 2),
        own_carts=OwnCart.zeros(zones),
        leg_counts=np.zeros(zones, np.int64),
        legs=np.asarray(Leg.zeros(zones * legs)).reshape(zones, legs),
        leg_columns=np.zeros((zones, LEG_COLUMNS, legs), np.float32),
        lock=make_lock(),
    )


def make_hand(state: State, *seeds: int) -> Hand:
    legs, rounds = state.legs.shape[1], len(state.rounds)
    return Hand(
        detours=np.zeros(legs, np.float32),
        near_legs=np.zeros(legs + 1, np.int64),
        savings=np.zeros(rounds),
        line_savings=np.zeros(rounds),
        offering=np.zeros(8 * legs, np.int64),
        offers=np.zeros(1, np.int64),
        random=random_state(*seeds),
    )
