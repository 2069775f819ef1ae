"""Who is on the floor, how fast they really are, and what margin that calls for."""

from collections.abc import Sequence
from typing import NamedTuple

from pickline.errors import BadInput, Conflict, NotFound
from pickline.shifts.machine.records import HandedCart, Pace, Picker
from pickline.shifts.machine.state import State
from pickline.validation import is_id
from pickline_models import limits
from pickline_models.zones import REST

_AWAY_SECONDS = 900
_NOTED_EVERY_SECONDS = 60
"""A picker who asks in vain is not written down each time."""
_PRIOR_SECONDS = 300
"""A pace starts out as if so much work had been seen at the pace that was expected."""
_CREW_MEMORY, _PICKER_MEMORY = 0.98, 0.85
"""What each new cart leaves of the weight of those before it."""
_OUTLIER = 3
_SLOWEST = 20
_FIRST_MARGIN, _LEAST_MARGIN, _MOST_MARGIN = 600, 420, 1200
_OVERRUNS_TO_LEARN_FROM, _OVERRUNS_KEPT = 20, 100


class Seat(NamedTuple):
    """A picker whom the plan can count on. One of a crew that is only a number has no name."""

    free_at: float
    pace: float
    name: str | None = None
    zones: list[str] | None = None


def key_of(name: str) -> str:
    """Names that differ only in case, or in outer spaces, are one picker."""
    return name.strip().casefold()


def find(state: State, name: str) -> Picker | None:
    is_name = isinstance(name, str) and is_id(name.strip())
    return state.pickers.get((state.head.period, key_of(name))) if is_name else None


def picker_of(state: State, cart: HandedCart) -> Picker:
    return state.pickers[state.head.period, key_of(cart.picker)]


def enrol(state: State, name: str) -> Picker:
    known = state.all_pickers()
    if len(known) >= limits.PICKERS:
        raise BadInput(f"picker: a shift has at most {limits.PICKERS:,} pickers")
    return state.pickers.add(Picker(state.head.period, key_of(name), name.strip(), len(known) + 1))


def require_theirs(cart: HandedCart, name: str | None) -> None:
    if name is not None and key_of(str(name)) != key_of(cart.picker):
        raise Conflict(f"Cart {cart.number} is {cart.picker}'s, and not {name!s:.80}'s.")


def join(state: State, name: str, zones: Sequence[str] | None) -> Picker:
    """Return the picker who asks for a cart. With `zones`, they work there from now on."""
    if not (isinstance(name, str) and is_id(name.strip())):
        raise BadInput("picker: expected a name of 1 to 200 printable characters")
    picker = find(state, name)
    is_counted = picker is not None and not picker.has_left and not is_away(state, picker)
    if picker is None:
        is_counted = _unnamed_seats(state) > 0
        picker = enrol(state, name)
    if picker.seen_at is None or not is_counted:
        state.tell("joined", f"{picker.name} has joined.", picker=picker.name)
    if not is_counted:
        picker.has_left = False
        state.ask_for_plan(is_needed=bool(state.rules.zones))
    if zones is not None:
        _assign(state, picker, zones)
    if not is_counted or state.now - (picker.seen_at or 0) > _NOTED_EVERY_SECONDS:
        picker.seen_at = state.now
    return picker


def _assign(state: State, picker: Picker, zones: Sequence[str]) -> None:
    known = [*(state.rules.zones or ()), REST]
    if isinstance(zones, str) or not all(zone in known for zone in zones):
        raise BadInput(f"zones: expected a list of {', '.join(map(repr, known[:20]))}")
    if picker.zones != (list(zones) or None):
        picker.zones = list(zones) or None
        state.ask_for_plan()


def leave(state: State, name: str) -> None:
    """A cart that they have out stays theirs, until it is finished or handed back."""
    state.require_open()
    picker = find(state, name)
    if picker is None:
        raise NotFound(f"Shift {state.name} has no picker {name!r:.80}.")
    if not picker.has_left:
        picker.has_left = True
        state.tell("left", f"{picker.name} has left.", picker=picker.name)
        state.ask_for_plan(is_needed=False)


def is_present(state: State, picker: Picker) -> bool:
    """Return whether a picker has come, and has neither left nor been away since."""
    return picker.seen_at is not None and not (picker.has_left or is_away(state, picker))


def is_away(state: State, picker: Picker) -> bool:
    if picker.cart is not None:
        return False
    awaited = max(picker.seen_at or state.head.first_cart_at or state.now, _start_of(state, picker))
    return state.working.between(awaited, state.now) > _AWAY_SECONDS


def seats(state: State) -> list[Seat]:
    out = {cart.number: cart for cart in state.carts_out()}
    found = []
    for picker in state.all_pickers():
        if not (picker.has_left or is_away(state, picker)):
            cart = out.get(picker.cart or 0)
            free_at = expected_back(state, cart) if cart else _start_of(state, picker)
            pace = pace_of(state, picker)
            found.append(Seat(max(state.now, free_at), pace, picker.name, picker.zones))
    unnamed = Seat(max(state.now, state.head.started_at), crew_pace(state))
    return found + [unnamed] * _unnamed_seats(state)


def crew_pace(state: State) -> float:
    return min(_SLOWEST, max(1 / _SLOWEST, _mean(state.head.pace, prior=1)))


def pace_of(state: State, picker: Picker) -> float:
    return _mean(picker.pace, prior=crew_pace(state))


def due_back(state: State, cart: HandedCart) -> float:
    work = cart.work * pace_of(state, picker_of(state, cart))
    return state.working.after(cart.handed_at, work)


def expected_back(state: State, cart: HandedCart) -> float:
    return max(state.now, due_back(state, cart))


def learn(state: State, picker: Picker, cart: HandedCart) -> None:
    """From a cart that is back. One stall must not make everybody look slow."""
    assert cart.back_at is not None
    took = state.working.between(cart.handed_at, cart.back_at)
    expected = cart.work * crew_pace(state)
    head = state.head
    head.overruns = [*head.overruns[1 - _OVERRUNS_KEPT :], round(took - expected)]
    took = min(_OUTLIER * expected, max(expected / _OUTLIER, took))
    for pace, memory in (head.pace, _CREW_MEMORY), (picker.pace, _PICKER_MEMORY):
        pace.took = memory * pace.took + took
        pace.standard = memory * pace.standard + cart.work


def margin(state: State) -> float:
    """How long before its due time an order should be picked: more than carts have overrun by."""
    overruns = state.head.overruns
    if len(overruns) < _OVERRUNS_TO_LEARN_FROM:
        return _FIRST_MARGIN
    return min(_MOST_MARGIN, max(_LEAST_MARGIN, 1.25 * max(overruns)))


def _mean(pace: Pace, prior: float) -> float:
    return (pace.took + prior * _PRIOR_SECONDS) / (pace.standard + _PRIOR_SECONDS)


def _start_of(state: State, picker: Picker) -> float:
    """When the rules await someone who has not come yet."""
    if picker.seen_at is not None:
        return picker.seen_at
    named = state.crew.pickers if isinstance(state.crew.pickers, list) else []
    start = next((one.start for one in named if key_of(one.name) == picker.key), None)
    return state.head.started_at if start is None else state.time_of(start, "crew.pickers")


def _unnamed_seats(state: State) -> int:
    """A crew that is only a number is awaited for a while, and then it is those who came."""
    size, first = state.crew.pickers, state.head.first_cart_at
    if not isinstance(size, int) or (first and state.now - first > _AWAY_SECONDS):
        return 0
    return max(0, size - len(state.all_pickers()))
