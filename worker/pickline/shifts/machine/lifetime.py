"""A shift's first call and its last, and the change from one shift to the next."""

from collections.abc import Mapping
from copy import deepcopy

from pickline.errors import BadInput, Conflict
from pickline.shifts.machine import alerts, pallets, queue
from pickline.shifts.machine.records import AT_WALL, IN_THE_PAST, UNBOOKED, Order, Picker
from pickline.shifts.machine.state import State
from pickline_models.shift import CartState, OrderState

_REMEMBERED_SECONDS = 24 * 3600
"""For so long after it has left the exports, an order is passed on, in case an old one comes."""
_NOT_RULES = (
    "orders",
    "stock",
    "due",
    "priority",
    "group",
    "pallet",
    "set_aside",
    "required_orders",
)


def require_rules(rules: Mapping[str, object]) -> None:
    for field in _NOT_RULES:
        if rules.get(field):
            raise BadInput(f"{field}: a shift's rules have none. Orders and stock come by update")
    if rules.get("start_from"):
        raise BadInput("start_from: a shift fills this in by itself")
    if rules.get("after"):
        raise BadInput("after: give the name of the earlier shift beside the rules, not in them")


def open_shift(state: State, earlier: State | None) -> None:
    head = state.head
    if head.line and state.line.opening is None:
        raise Conflict(f"Line {head.line} is not open. Open it first.")
    if state.crew.start:
        head.started_at = state.time_of(state.crew.start, "crew.start")
    if earlier:
        _take_over(state, earlier)
    for named in state.crew.pickers if isinstance(state.crew.pickers, list) else ():
        if not state.pickers.get(named.name):
            state.pickers.add(Picker(key=named.name, number=len(state.pickers.all()) + 1))
        state.pickers[named.name].zones = named.zones
    after = f", after shift {earlier.name}" if earlier else ""
    state.tell("opened", f"The shift is open{after}.", line=head.line)
    if earlier:
        state.ask_for_plan()
    pallets.reconsider(state)


def close(state: State) -> None:
    """Its carts that are out can still be finished. The pallets that it held close."""
    if state.is_open:
        _end(state, "The shift is closed.")
        pallets.release_all(state)


def _end(state: State, text: str) -> None:
    head = state.head
    head.closed_at = state.now
    head.planning.known = head.planning.asked = head.planning.news
    if head.planning.job:
        state.old_jobs.append(head.planning.job)
        head.planning.job = None
    for planned in state.planned.all():
        queue.drop(state, planned)
    alerts.review(state)
    state.tell("closed", text, followed_by=head.followed_by)


def _take_over(state: State, earlier: State) -> None:
    """The books go on as they are. The planned carts do too, unless the rules have changed."""
    if earlier.head.followed_by:
        raise Conflict(
            f"Shift {earlier.name} was taken over by shift {earlier.head.followed_by}. "
            "Follow that one."
        )
    head = state.head
    head.last_number, head.pace = earlier.head.last_number, deepcopy(earlier.head.pace)
    head.overruns, head.arrivals = earlier.head.overruns[:], earlier.head.arrivals[:]
    _copy_books(state, earlier)
    _copy_carts(state, earlier)
    _copy_rounds(state, earlier)
    if _cart_rules(state) == _cart_rules(earlier):
        for planned in earlier.planned.all():
            state.planned.add(deepcopy(planned))
        for listed in earlier.pick_lists.some(one.key for one in state.planned.all()).values():
            state.pick_lists.add(deepcopy(listed))

    earlier.head.followed_by = state.name
    if head.line == earlier.head.line:
        head.line_opening = earlier.head.line_opening
    if earlier.is_open:
        _end(earlier, f"Shift {state.name} has taken over.")
        if head.line != earlier.head.line:
            pallets.release_all(earlier)


def _cart_rules(state: State) -> object:
    return state.rules.model_dump(exclude={"crew", "time_limit", "label", "seed", "threads"})


def _copy_books(state: State, earlier: State) -> None:
    unbooked = {order for cart in earlier.carts.tagged([UNBOOKED]) for order in cart.orders}
    for order in earlier.orders.all():
        if order.key in unbooked or not _is_forgotten(order, earlier.now):
            copy = state.orders.add(deepcopy(order))
            copy.is_inherited = order.state in (OrderState.PICKED, OrderState.CANCELLED)
            copy.is_inherited &= not order.carts_out
    for sku in earlier.skus.all():
        state.skus.add(deepcopy(sku))
    for doubt in earlier.doubts.all():
        state.doubts.add(deepcopy(doubt))


def _copy_rounds(state: State, earlier: State) -> None:
    """Those at a wall go on there. If the shift has none, their orders go on without."""
    state.head.last_round = earlier.head.last_round
    state.head.walls_busy = earlier.head.walls_busy[:]
    for one in earlier.rounds.in_state(AT_WALL):
        if state.rules.wall:
            state.rounds.add(deepcopy(one))
        else:
            for order in state.orders.some(one.orders).values():
                order.round = None


def _is_forgotten(order: Order, now: float) -> bool:
    is_old = now - (order.back_at or order.came_at) > _REMEMBERED_SECONDS
    return is_old and order.is_inherited and IN_THE_PAST in order.index.state


def _copy_carts(state: State, earlier: State) -> None:
    """Those that are out, with their pickers, and those that the stock may not show yet."""
    carts = earlier.carts.tagged([UNBOOKED])
    for listed in earlier.pick_lists.some(cart.key for cart in carts).values():
        state.pick_lists.add(deepcopy(listed))
    for cart in carts:
        copy = state.carts.add(deepcopy(cart))
        copy.is_inherited = cart.state != CartState.OUT
        if cart.state == CartState.OUT:
            cart.state = CartState.PASSED_ON
            picker = earlier.pickers[cart.picker]
            successor = state.pickers.add(deepcopy(picker))
            successor.number, successor.carts = len(state.pickers.all()), 0
            if state.rules.zones != earlier.rules.zones:
                successor.zones = None
            picker.cart = None
