"""What is left to pick of each order line, whatever the exports' lag.

A line keeps the most that any export has shown, and the units handed out. What is left is the
smaller of what is shown now, and that most less what was handed out. So no late or broken export
can have it picked twice. Only `add` can raise the demand for a line that has been picked.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Literal

from pickline.shifts.machine.records import IN_THE_PAST, INHERITED, Doubt, Line, Order
from pickline.shifts.machine.state import State
from pickline_models import OrderLine, PlannedPick
from pickline_models.shift import OrderState

UNFINISHED = OrderState.OPEN, OrderState.STUCK, OrderState.PICKING
_ENDED = OrderState.PICKED, OrderState.CANCELLED
IN_EXPORTS = *UNFINISHED, *_ENDED, *(f"{INHERITED} {state}" for state in _ENDED)
"""The states of the orders that an export may still change by leaving them out."""

Source = Literal["export", "doubtful export", "add"]
_Key = tuple[str, str | None, str | None, str | None]


def state_of(stored: str) -> OrderState | None:
    """From an order's `Index`. None for one that an earlier shift has ended."""
    if stored.startswith(INHERITED):
        return None
    return OrderState(stored.removeprefix(f"{IN_THE_PAST} "))


def to_pick(state: State) -> list[Order]:
    """The orders that have units to hand out."""
    return [order for order in state.orders.in_state(*UNFINISHED) if order.has_left]


def skus_wanted(orders: Iterable[Order]) -> set[str]:
    return {line.sku for order in orders for line in order.lines if line.left}


def show(order: Order, lines: Iterable[OrderLine], source: Source) -> None:
    """Take what the WMS now wants of an order. With `add`, the lines not named stay."""
    wanted = Counter[_Key]()
    shelf_days: dict[_Key, list[int]] = {}
    names: dict[str, str | None] = {}
    for given in lines:
        names[given.sku] = given.unit
        wanted[_key(given)] += given.quantity
        if given.shelf_days is not None:
            shelf_days.setdefault(_key(given), []).append(given.shelf_days)
    known = {_key(line) for line in order.lines}
    for key in wanted:
        if key not in known:
            _start_line(order, key, may_rename=source != "add", still_shown=wanted)

    for line in order.lines:
        units = wanted[_key(line)]
        if units:
            line.unit = names[line.sku]
            line.shelf_days = max(shelf_days.get(_key(line), ()), default=None)
        if source != "add":
            _show_line(line, units, is_booking=bool(units) or source == "export")
        elif units:
            _add_line(line, units)


def give_back(line: Line, units: int) -> None:
    """Units that were handed out, and did not get picked."""
    line.handed -= units
    line.booked = min(line.booked, line.handed)
    _follow_demand_down(line)


def note_doubts(state: State, orders: Iterable[Order]) -> None:
    marked = {doubt.key for doubt in state.doubts.all()}
    for order in orders:
        if not order.is_cancelled and any(line.doubted for line in order.lines):
            state.doubts.add(Doubt(key=order.key))
        elif order.key in marked:
            state.doubts.remove(order.key)


class Claims:
    """The units that picks may still take of the orders' lines."""

    def __init__(self, orders: dict[str, Order]) -> None:
        self._orders = orders
        self._left = {
            name: [line.left for line in order.lines] if order.has_left else []
            for name, order in orders.items()
        }

    def take(self, pick: PlannedPick) -> Iterator[tuple[int, int]]:
        """The lines that a pick serves, by position, with their units. Those with a lot first."""
        left = self._left.get(pick.order)
        if not left:
            return
        lines = self._orders[pick.order].lines
        units = pick.quantity
        for lot in (pick.lot, None):
            key = pick.sku, pick.line_id, lot, pick.kit
            for at, line in enumerate(lines):
                if _key(line) == key and (taken := min(units, left[at])):
                    left[at] -= taken
                    units -= taken
                    yield at, taken

    def has_rest(self, order: str) -> bool:
        return any(self._left.get(order, ()))


def _key(line: Line | OrderLine) -> _Key:
    return line.sku, line.line_id, line.lot, line.kit


def _start_line(order: Order, key: _Key, *, may_rename: bool, still_shown: Counter[_Key]) -> None:
    """A line that goes unbooked as another of its sku comes may be the same, under a new id."""
    sku, line_id, lot, kit = key
    for line in order.lines if may_rename else ():
        if line.sku == sku and _key(line) not in still_shown and line.handed > line.booked:
            line.line_id, line.lot, line.kit, line.is_renamed = line_id, lot, kit, True
            return
    order.lines.append(Line(sku=sku, line_id=line_id, lot=lot, kit=kit))


def _show_line(line: Line, units: int, *, is_booking: bool) -> None:
    line.shown = units
    line.most = max(line.most, units)
    _follow_demand_down(line)
    if is_booking:
        line.booked = max(line.booked, min(line.handed, line.most - units))


def _add_line(line: Line, units: int) -> None:
    """The units are wanted besides those that exports have booked. So a repeat changes nothing."""
    if line.is_renamed:
        line.booked, line.is_renamed = line.handed, False
    line.shown = units
    line.most = max(line.most, line.booked + units)
    _follow_demand_down(line)


def _follow_demand_down(line: Line) -> None:
    """A fall by more than was handed out is a cut. One to nothing may be a broken export."""
    if line.shown:
        line.most = min(line.most, line.shown + line.handed)
