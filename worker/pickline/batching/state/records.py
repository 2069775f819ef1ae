"""The records of the cart search.

A *part* is what goes on a cart as a whole. Mostly it is an order. An order that no cart holds is
cut into *pieces*, each a part, and the small orders of one pallet may be *bundled* into one part.

A part has *lines*, each some units of a sku. A line is served by *takes*, each some units from one
*row* of stock. A name that ends in `_id` is a record's position in its array.

A field called `aisles` is a set of aisles, with a bit for each. Neighbouring bits are neighbouring
aisles, and on a large floor several aisles have one bit.
"""

from typing import Annotated, NamedTuple, Protocol

from pickline.compiled import Floats
from pickline.compiled.records import Flag, Float, Ids, Int, Record, Records, Vector
from pickline_models.measures import SIZE_COUNT

NONE = -1
NEVER = 1e15
"""The due time of what has none."""


class Load(Record):
    """What takes up a cart's room."""

    sizes: Annotated[Vector, SIZE_COUNT]
    bins: Int
    orders: Int


class Part(Load):
    first_of_order: Int
    end_of_order: Int
    """The span of its order's parts."""
    first_line: Int
    end_line: Int
    end_of_slots: Int
    """A piece may gain lines up to here."""
    zone: Int
    group: Int
    """Parts of different zones are in different groups too."""
    window: Int
    """Parts of different windows share no cart, and the windows are picked one after another."""
    first_mate: Int
    end_mate: Int
    """The span in `Lookups.sweep` of the parts that have its window and its zone."""
    pallet: Int
    due: Float
    level: Int
    """Its priority, counted from 0 for the most urgent that has a due time."""
    is_optional: Flag
    """Whether it may stay out of the plan."""
    is_flexible: Flag
    """Whether it is served anew whenever it is lifted."""
    salt: Int
    """A random number that stands for it in a `key`."""

    cart: Int
    """NONE while it is on none."""
    last_cart: Int
    """The cart that it was last lifted from."""
    first_take: Int
    picks: Int
    """How many takes it has."""
    aisles: Int
    key: Int
    """Its salt and those of its takes' spots, added up."""
    lifted_in: Int
    """The last move that took it off its cart."""
    late: Float
    counted_in: Int
    """An order's first part keeps its lateness, and the number of the count that found it."""


class Line(Record):
    part: Int
    source: Int
    """Its position among all the lines of the demand."""
    bin: Int
    """Which of its order's bins it goes into, unless its part is a piece and so a bin itself."""
    sku: Int
    quantity: Int
    """0 in a piece's unused slots."""
    freed_in: Int
    """The last move that took its stock away, to serve it anew."""


class Row(Record):
    """Stock at one spot. A sku's rows are used tier by tier, as rotation asks."""

    sku: Int
    zone: Int
    spot: Int
    salt: Int
    """A random number that stands for its spot in a `key`."""
    aisles: Int
    """Just its own."""
    tier_aisles: Int
    tier_end: Int
    """The row after the last of its tier."""
    quantity: Int
    left: Int


class Sku(Load):
    """Its load is that of one unit."""

    first_row: Int
    end_row: Int
    first_left: Int
    """No row before this one has stock left."""
    first_line: Int
    end_line: Int
    """The span of its lines in `Lookups.lines_by_sku`."""


class Take(Record):
    line: Int
    row: Int
    spot: Int
    quantity: Int
    following: Int
    """The part's next take, or the next unused one."""
    turn: Int
    """Its spot's place in the cart's sequence, where tours are priced by sequences."""


class Cart(Load):
    first_part: Int
    parts: Int
    picks: Int
    aisles: Int
    zone: Int
    group: Int
    window: Int
    key: Int
    """Its parts' keys, added up. Carts with the same key have the same tour."""
    cost: Float
    due: Float
    """That of its most pressing order."""
    touched_in: Int
    """The last move that changed it."""

    bias: Float
    """What sets its rank, the place at which it starts. See `schedule/ranks.py`."""
    picker: Int
    listed_with: Int
    next_cart: Int
    """The picker in whose list it stands, or NONE, and the cart after it there."""
    start: Float
    finish: Float
    """At a wall, this is when its round is sorted."""
    has_late_order: Flag


class Rules(Record):
    """Costs are distances. With a crew, a time counts as the distance that is walked in it."""

    cart_cost: Float
    pick_cost: Float
    order_cost: Float
    """For each order on a cart. It only breaks ties, and the two above include as much."""
    speed: Float
    pickers: Int
    """0 where the order of the carts does not matter, so that there is no schedule to keep."""
    keeps_pickers: Flag
    """Which of the two schedules it is. Only `schedule/choice.py` asks."""
    due_reach: Float
    """A cart's rank follows its due time, up to so many seconds."""
    runs_line: Flag
    """Whether every move is tried on the stack-up line, in place of keeping to windows."""
    has_wall: Flag
    """Whether an order is done only when its round is sorted."""
    selects: Flag
    """Whether the search chooses the orders too, for the least cost per unit."""
    min_units: Float
    max_units: Float


class Totals(Record):
    cost: Float
    units: Float
    weighted_lateness: Float
    used_carts: Int
    """No cart from this one on has had a part."""
    first_empty_cart: Int
    """No cart before this one is empty."""
    first_free_take: Int


class Shelved(Protocol):
    """Whatever holds stock."""

    @property
    def rows(self) -> Records[Row]: ...
    @property
    def skus(self) -> Records[Sku]: ...


class State(NamedTuple):
    parts: Records[Part]
    next_part: Ids
    """Each cart's parts are a list, linked from its `first_part` through this."""
    lines: Records[Line]
    takes: Records[Take]
    rows: Records[Row]
    """By sku, then by tier, then by spot."""
    skus: Records[Sku]
    carts: Records[Cart]
    limits: Records[Load]
    piece_limits: Records[Load]
    """By zone: what a cart holds, and what a piece does, which is a bin or with no bins a cart."""
    rules: Rules
    totals: Totals
    lateness: Floats
    """In seconds, for each level of priority."""

    def copy(self) -> "State":
        return State._make(member.copy() for member in self)
