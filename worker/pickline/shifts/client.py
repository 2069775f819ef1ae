"""A shift, as programs use it."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import date, datetime
from functools import partial
from typing import Any, Literal, TypeVar

from pickline.conveyor.streams import checked_name
from pickline.errors import BadInput, Conflict, NotFound, ServiceUnavailable, WaitTimeout
from pickline.shifts import figures, opening, stream
from pickline.shifts.machine import (
    alerts,
    carts,
    crew,
    details,
    handheld,
    inbox,
    lifetime,
    orders,
    picks,
    previews,
    sorting,
    status,
)
from pickline.shifts.machine.exports import Sending
from pickline.shifts.machine.state import State
from pickline.shifts.store import ROWS_A_PAGE, Glance
from pickline.shifts.tending import Tender
from pickline.storage.patience import Patience
from pickline.validation import gc_paused, parse
from pickline_models import Cart, Confirmation, Item, Note, PlanRequest, RoundStatus, Site
from pickline_models.carts import ShortPick
from pickline_models.shift import (
    CartSheet,
    CartStatus,
    Confirming,
    Counting,
    Export,
    Missing,
    OrderChange,
    OrderStatus,
    Putting,
    ShiftEvent,
    ShiftStatus,
    Taken,
    Walk,
)

_POLL_SECONDS = 0.02
_FOLLOW_SECONDS = 0.1
_Picks = Sequence[ShortPick | Mapping[str, Any]]
_T = TypeVar("_T")
_Numbered = TypeVar("_Numbered", ShiftEvent, Confirmation)


class Shift:
    """Any number of processes may use it at once. A call that is refused changes nothing.

    Once another shift has followed it, that one gets every call that changes something. `at` is
    when a thing happened, if not now. Only in a replay does it move the clock.
    """

    def __init__(self, name: str, tender: Tender) -> None:
        self.name = checked_name(name, of="shift")
        self._tender = tender
        self._store = tender.store
        self._may_move_clock = True

    def open(
        self,
        rules: PlanRequest | Mapping[str, Any] | None = None,
        *,
        line: str | None = None,
        after: str | None = None,
        separate: bool = False,
        at: datetime | None = None,
    ) -> ShiftStatus:
        """Start the shift. `rules` is a plan request with no orders and no stock.

        On a stored site it follows that site's last shift, unless it is `separate`. `after` names
        a shift to close and follow. Unless `rules` have a layout, the earlier shift's line goes on,
        and so do its rules, or with a site those that `set_rules` has changed. `line` names an
        open line, or is "" for none. With `at`, it is a replay that starts then.
        """
        if line not in (None, ""):
            checked_name(line)
        if after is not None and checked_name(after, of="shift") == self.name:
            raise BadInput("after: a shift cannot follow itself; give this one another name")
        if not isinstance(at, datetime | None):
            raise BadInput(f"at: expected a date and time, not {at!r:.80}")
        opening.open_shift(
            self._store, self.name, rules, line=line, after=after, is_separate=separate, at=at
        )
        return self.status()

    def set_rules(self, changes: Mapping[str, Any], *, at: datetime | None = None) -> None:
        """Change some rules from now on. Carts and rounds that have begun keep theirs."""
        opening.set_rules(self._store, self.name, changes, partial(self._set_time, at=at))

    def update(self, export: Export | Mapping[str, Any], *, at: datetime | None = None) -> None:
        """Take a full export. If `orders` or `stock` is absent, it stays as it was."""
        with gc_paused():
            self._change(at, Sending(parse(Export, export), is_full=True))

    def add(self, export: Export | Mapping[str, Any], *, at: datetime | None = None) -> None:
        """Take single orders, or single rows of stock. What it does not name stays."""
        self._change(at, Sending(parse(Export, export), is_full=False))

    def cancel(self, order: str, *, at: datetime | None = None) -> None:
        """Cancel an order, whatever the exports show, until it is restored or added."""
        self._change(at, orders.cancel, order)

    def restore(self, order: str, *, at: datetime | None = None) -> None:
        """Undo `cancel`."""
        self._change(at, orders.restore, order)

    def set_order(
        self,
        order: str,
        *,
        priority: int | None = None,
        due: datetime | float | str | None = None,
        at: datetime | None = None,
    ) -> None:
        """Give an order a priority or a due time, whatever the exports show."""
        change = parse(OrderChange, {"priority": priority, "due": due})
        self._change(at, orders.set_order, order, change)

    def settle(self, alert: str, pick: bool, *, at: datetime | None = None) -> None:
        """Answer a question, by its alert's `id`: pick the units in doubt, or not."""
        self._change(at, partial(orders.settle, pick=pick), alert)

    def put_back(self, order: str, sku: str | None = None, *, at: datetime | None = None) -> None:
        """Say that the goods which an order no longer wants are back at their locations."""
        self._change(at, orders.put_back, order, sku)

    def count(
        self,
        location: str,
        sku: str,
        quantity: float,
        lot: str | None = None,
        *,
        zone: str | None = None,
        at: datetime | None = None,
    ) -> None:
        """Say what lies at a location. That holds until the WMS recounts or refills it."""
        found = {"location": location, "sku": sku, "quantity": quantity, "lot": lot, "zone": zone}
        self._change(at, orders.count, parse(Counting, found))

    def next_cart(
        self, picker: str, *, zones: Sequence[str] | None = None, at: datetime | None = None
    ) -> Cart | None:
        """Return the picker's cart that is out, or a new one, or None if none should start now.

        With `zones`, they work only there from now on. An empty list means everywhere.
        """
        return self._change(at, carts.next_cart, picker, zones)

    def confirm(
        self,
        number: int,
        pick: int,
        taken: float | Sequence[Taken | Mapping[str, Any]] | None,
        rest: Literal["short", "unpicked"] = "short",
        *,
        picker: str | None = None,
        at: datetime | None = None,
    ) -> None:
        """Say what was taken for one of a cart's picks, by its position from 0.

        It replaces what was confirmed before, and None undoes that. On a finished cart it is a
        correction. With `picker`, a cart that is somebody else's is refused.
        """
        said = parse(Confirming, {"pick": pick, "taken": taken, "rest": rest})
        self._change(at, picks.confirm, number, said, picker)

    def finish(
        self,
        number: int,
        short: _Picks | None = None,
        unpicked: _Picks | None = None,
        *,
        picker: str | None = None,
        only_confirmed: bool = False,
        at: datetime | None = None,
    ) -> None:
        """Say that a cart is back. `short` units were not there, and `unpicked` ones still are.

        If no pick was confirmed, all others count as picked, unless it is `only_confirmed`.
        """
        missing = parse(Missing, {"short": short or [], "unpicked": unpicked or []})
        self._change(at, carts.finish, number, missing, picker, only_confirmed)

    def hand_back(
        self, number: int, *, picker: str | None = None, at: datetime | None = None
    ) -> None:
        """Say that nothing of a cart was picked."""
        self._change(at, carts.hand_back, number, picker)

    def pass_on(self, number: int, picker: str, *, at: datetime | None = None) -> None:
        """Give a cart that is out, with its confirmed picks, to another picker."""
        self._change(at, carts.pass_on, number, picker)

    def put(
        self,
        number: int,
        bin: str,
        sku: str,
        quantity: float = 1,
        *,
        id: str | None = None,
        at: datetime | None = None,
    ) -> None:
        """Say that units were put into a bin of a round. With an `id`, a repeat is harmless."""
        said = parse(Putting, {"bin": bin, "sku": sku, "quantity": quantity, "id": id})
        self._change(at, sorting.put, number, said)

    def undo_put(self, number: int, id: str, *, at: datetime | None = None) -> None:
        """Take a put of a round back."""
        self._change(at, sorting.undo_put, number, str(id))

    def finish_round(self, number: int, *, at: datetime | None = None) -> None:
        """Free the wall of a round whose carts are back, though not all goods were put."""
        self._change(at, sorting.finish_round, number)

    def leave(self, picker: str, *, at: datetime | None = None) -> None:
        """Give a picker no more carts, until they ask again."""
        self._change(at, crew.leave, picker)

    def dismiss(self, alert: str, *, at: datetime | None = None) -> None:
        """Put an alert out of sight, by its `id`."""
        self._change(at, alerts.dismiss, alert)

    def close(self, *, at: datetime | None = None) -> ShiftStatus:
        """End this shift, but none that follows it. Its status then names what was not picked."""
        self._change(at, lifetime.close, self.name)
        with suppress(ServiceUnavailable):
            self._tender.publish(self.name)
        return self.status()

    def wait(self, timeout: float | None = None) -> None:
        """Until the plan in force knows of all exports, orders and short picks so far.

        Raises `Conflict` if that plan fails, and again when it is tried once more.
        """
        patience = Patience(timeout)
        failures: set[float] = set()
        needed = None
        while True:
            glance = patience.wait_out(lambda: self._store.glance(self.name))
            planning = glance.head.planning
            # A plan that comes into force may itself call for another, to fill its gaps.
            needed = planning.needed if needed is None else max(needed, planning.needed_by_plan)
            if planning.known >= needed:
                return
            if planning.failure and not planning.job and planning.asked >= needed:
                failures.add(planning.failed_at)
                if len(failures) > 1:
                    raise Conflict(f"Shift {self.name} cannot plan: {planning.failure}")
            patience.wait_out(partial(self._tender.plan, glance, is_awaited=True))
            if patience.is_over:
                raise WaitTimeout(
                    f"Shift {self.name} has no plan for its latest news after {timeout:g} s. "
                    "`pickline status` says whether a worker takes plans."
                )
            time.sleep(_POLL_SECONDS)

    def status(self) -> ShiftStatus:
        """Return the shift's counts, pickers, cut-offs and alerts."""
        return self._store.look(self.name, status.of_shift, is_own=True)

    def order(self, order: str) -> OrderStatus:
        """Return an order as the books now have it, with its history."""
        return self._store.look(self.name, lambda state: details.of_order(state, order))

    def orders(self) -> list[OrderStatus]:
        """Return this shift's orders."""
        return self._store.look(self.name, details.of_orders, is_own=True)

    def cart(self, number: int) -> CartStatus:
        """Return a cart as the books now have it."""
        return self._store.look(self.name, lambda state: details.of_cart(state, number))

    def carts(self) -> list[CartStatus]:
        """Return the carts that were out during this shift."""
        return self._store.look(self.name, details.of_carts, is_own=True)

    def cart_of(self, picker: str) -> Cart | None:
        """Return the cart that a picker has out. Asking hands out none."""
        return self._store.look(self.name, lambda state: carts.out_with(state, picker))

    def round(self, number: int) -> RoundStatus:
        """Return a round that has begun at a wall."""
        return self._store.look(self.name, lambda state: details.of_round(state, number))

    def rounds(self, last: int | None = None) -> list[RoundStatus]:
        """Return this shift's rounds, or only the `last` so many and any others at a wall."""
        return self._store.look(self.name, partial(details.of_rounds, last=last), is_own=True)

    def rules(self) -> PlanRequest:
        """Return the rules, with the floor that its site had when it was opened."""
        return self._store.look(self.name, lambda state: state.rules, is_own=True)

    def report(self) -> str:
        """Return the shift as it really went, beside its plans, as one self-contained HTML page."""
        from pickline.reports import shift_report

        def parts(state: State) -> tuple[Any, ...]:
            of_shift = status.of_shift(state)
            return of_shift, state.rules, details.of_carts(state), details.of_orders(state)

        return shift_report(*self._store.look(self.name, parts, is_own=True))

    def events(self, after: int = 0, follow: bool = False) -> Iterator[ShiftEvent]:
        """Yield the events after a `seq`. With `follow`, wait for more until it is closed."""
        self.glance()

        def may_come() -> bool:
            return self.glance().head.closed_at is None

        return _pages(partial(self._store.events, self.name), _seq(after), follow and may_come)

    def confirmations(self, after: int = 0, follow: bool = False) -> Iterator[Confirmation]:
        """Yield what the WMS must book after a `seq`, from all shifts of the books.

        With `follow`, wait for more for ever, also while no shift is open.
        """
        read = partial(self._store.confirmations, self.name)
        read(2**63 - 1)
        return _pages(read, _seq(after), follow and (lambda: True))

    def confirmations_stream(self) -> str:
        """Return the key of the Redis stream of its books' confirmations, which never changes."""
        return stream.confirmations_key(self._store.glance(self.name).books)

    def latest(self) -> "Shift":
        """Return the shift that now gets this one's calls, which may be this one."""
        latest = copy(self)
        latest.name = self._store.glance(self.name).head.shift
        return latest

    def figures(self, first: date | None = None, last: date | None = None) -> figures.Figures:
        """Internal: what all shifts of its books have picked on a range of days."""
        return figures.of_days(self._store, self.name, first, last)

    def losses(self, export: Export) -> previews.Losses:
        """Internal: the unpicked work that `update` would drop. Nothing is changed."""
        return self._store.look(self.name, partial(previews.losses, export=export))

    def most_urgent_priority(self) -> int:
        """Internal: a priority that goes before that of every unfinished order."""
        return self._store.look(self.name, previews.most_urgent_priority)

    def walk(self, picker: str, shown: int | None) -> Walk:
        """Internal: how far a picker's cart has come, for a page that shows some cart."""
        return self._store.look(self.name, lambda state: handheld.walk_of(state, picker, shown))

    def sheet(self, number: int) -> tuple[CartSheet, PlanRequest]:
        """Internal: a cart's list for a picker's page, and the rules that it has."""
        return self._store.look(self.name, lambda state: handheld.sheet_of(state, number))

    def for_the_floor(self) -> "Shift":
        """Internal: a handle whose calls cannot move a replay's clock."""
        handle = copy(self)
        handle._may_move_clock = False
        return handle

    def glance(self) -> Glance:
        """Internal: its head and its books' version, which cost next to nothing."""
        return self._store.glance(self.name, is_own=True)

    def expect_exports(self, seconds: float) -> None:
        """Internal: have an alert raised when no export has come for so long, or with 0 never."""
        self._change(None, inbox.expect, seconds)

    def take_files(self, export: Export, names: list[str]) -> list[Note]:
        """Internal: take a full export and its files' names at once, and return its notes."""
        sending = Sending(export, is_full=True)

        def take(state: State) -> list[Note]:
            inbox.drops(state).taken = names
            sending(state)
            return state.last_export.notes

        return self._change(None, take)

    def files_taken(self) -> list[str]:
        """Internal: return the files of the last such export. Raises `Conflict` if it is closed."""

        def taken(state: State) -> list[str]:
            state.require_open()
            return inbox.drops(state).taken

        return self._store.look(self.name, taken)

    def refuse_file(self, table: str, name: str, reason: str) -> None:
        """Internal: have an alert raised until that table comes again."""
        self._change(None, inbox.refuse, table, name, reason)

    def note_folder(self, box: str, fault: str) -> None:
        """Internal: raise an alert on the `inbox` or the `outbox`, or with no fault end it."""
        self._change(None, lambda state: inbox.drops(state).faults.update({box: fault}))

    def note_outbox(self, folder: str, seq: int) -> None:
        """Internal: note the last confirmation that a folder has had."""
        self._change(None, lambda state: inbox.drops(state).written.update({folder: seq}))

    def outbox_place(self, folder: str) -> int:
        """Internal: return that `seq`, or for a new folder the last `booked_through`."""

        def place(state: State) -> int:
            return inbox.drops(state).written.get(folder, state.head.orders_through)

        return self._store.look(self.name, place)

    def items(self) -> dict[str, Item]:
        """Internal: all skus that the books know of, by which tables are read."""

        def known(state: State) -> dict[str, Item]:
            stored = {one.sku: state.item_of(one.sku) or Item() for one in state.skus.all()}
            return (state.rules.items or {}) | stored

        return self._store.look(self.name, known)

    def site(self) -> Site | None:
        """Internal: its site as it is now. A shift keeps its floor, but tables may be settled."""
        rules = self.latest().rules()
        if rules.site is None:
            return None
        try:
            return self._store.sites.get(rules.site)
        except NotFound:
            return self._store.sites.get(rules.site, rules.site_version)

    def _change(self, at: datetime | None, call: Callable[..., _T], *arguments: object) -> _T:
        def timed(state: State) -> _T:
            self._set_time(state, at)
            return call(state, *arguments)

        return self._store.change(self.name, timed)

    def _set_time(self, state: State, at: datetime | None) -> None:
        if at is not None:
            state.set_time(at, may_move_clock=self._may_move_clock)


def _seq(after: int) -> int:
    if type(after) is not int or not 0 <= after < 2**63:
        raise BadInput(f"after: expected a seq, or 0, not {after!r:.40}")
    return after


def _pages(
    read: Callable[[int], list[_Numbered]],
    after: int,
    may_come: Callable[[], bool] | Literal[False],
) -> Iterator[_Numbered]:
    """Yield page after page. A follower waits out an outage, and goes on while more `may_come`."""
    while True:
        try:
            goes_on = may_come and may_come()
            page = read(after)
        except ServiceUnavailable:
            if not may_come:
                raise
            goes_on, page = True, []
        yield from page
        after = page[-1].seq if page else after
        if len(page) < ROWS_A_PAGE:
            if not goes_on:
                return
            time.sleep(_FOLLOW_SECONDS)
