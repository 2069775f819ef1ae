"""A shift, as programs use it."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

from pickline.conveyor.streams import checked_name
from pickline.errors import BadInput, Conflict, NotFound, ServiceUnavailable, WaitTimeout
from pickline.floor import placed
from pickline.kinds import kind_named
from pickline.shifts.machine import alerts, carts, crew, exports, lifetime, status
from pickline.shifts.machine.state import State
from pickline.shifts.store import EVENTS_A_PAGE, Glance
from pickline.shifts.tending import Tender
from pickline.sites.applying import fields_of
from pickline.sites.store import Sites
from pickline.solving.times import zone_of_client
from pickline.storage.patience import Patience
from pickline.validation import gc_paused, parse
from pickline_models import Cart, Item, PlanRequest, RoundStatus, Site
from pickline_models.carts import ShortPick
from pickline_models.shift import CartStatus, Export, Missing, OrderStatus, ShiftEvent, ShiftStatus

_POLL_SECONDS = 0.02
_FOLLOW_SECONDS = 0.1
_Picks = Sequence[ShortPick | Mapping[str, Any]]


class Shift:
    """Any number of processes may use it at once. A call that is refused changes nothing.

    `at` is when a thing happened, if not now. Once a shift has had one, its clock is the latest.
    """

    def __init__(self, name: str, tender: Tender, sites: Sites) -> None:
        self.name = checked_name(name, of="shift")
        self._tender = tender
        self._store = tender.store
        self._sites = sites

    def open(
        self,
        rules: PlanRequest | Mapping[str, Any],
        *,
        line: str | None = None,
        after: str | None = None,
        at: datetime | None = None,
    ) -> ShiftStatus:
        """`rules` is a plan request with no orders and no stock.

        `line` names an open line. `after` names a shift, which this one closes and takes over.
        """
        if line is not None:
            checked_name(line)
        if after is not None and checked_name(after, of="shift") == self.name:
            raise BadInput("after: a shift cannot follow itself; give this one another name")
        self._store.open(self.name, self._checked(rules), line, after, at)
        return self.status()

    def update(self, export: Export | Mapping[str, Any], *, at: datetime | None = None) -> None:
        """Take a full export. If `orders` or `stock` is absent, it stays as it was."""
        with gc_paused():
            parsed = parse(Export, export)
        self._store.change(self.name, lambda state: exports.update(state, parsed), at)

    def add(self, export: Export | Mapping[str, Any], *, at: datetime | None = None) -> None:
        """Take single orders, or single rows of stock. What it does not name stays."""
        parsed = parse(Export, export)
        self._store.change(self.name, lambda state: exports.add(state, parsed), at)

    def cancel(self, order: str, *, at: datetime | None = None) -> None:
        """The order stays cancelled, whatever the exports show, until it is added."""
        self._store.change(self.name, lambda state: exports.cancel(state, order), at)

    def next_cart(
        self, picker: str, *, zones: Sequence[str] | None = None, at: datetime | None = None
    ) -> Cart | None:
        """The picker's cart that is out, or else a new one, or None if none should start now.

        With `zones`, they work only there from now on. An empty list means everywhere.
        """
        return self._store.change(
            self.name, lambda state: carts.next_cart(state, picker, zones), at
        )

    def finish(
        self,
        number: int,
        short: _Picks | None = None,
        unpicked: _Picks | None = None,
        *,
        at: datetime | None = None,
    ) -> None:
        """The cart is back. `short` units were not there, and `unpicked` ones still are."""
        missing = parse(Missing, {"short": short or [], "unpicked": unpicked or []})
        self._store.change(self.name, lambda state: carts.finish(state, number, missing), at)

    def hand_back(self, number: int, *, at: datetime | None = None) -> None:
        """Nothing of the cart was picked."""
        self._store.change(self.name, lambda state: carts.hand_back(state, number), at)

    def leave(self, picker: str, *, at: datetime | None = None) -> None:
        """The picker takes no more carts, until they ask again."""
        self._store.change(self.name, lambda state: crew.leave(state, picker), at)

    def dismiss(self, alert: str, *, at: datetime | None = None) -> None:
        """Put an alert out of sight, by its `id`."""
        self._store.change(self.name, lambda state: alerts.dismiss(state, alert), at)

    def close(self, *, at: datetime | None = None) -> ShiftStatus:
        """End the shift. Its status then names what was not picked."""
        self._store.change(self.name, lifetime.close, at)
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
        return self._store.look(self.name, status.of_shift)

    def order(self, order: str) -> OrderStatus:
        return self._store.look(self.name, lambda state: status.of_order(state, order))

    def orders(self) -> list[OrderStatus]:
        return self._store.look(self.name, status.of_orders)

    def cart(self, number: int) -> CartStatus:
        return self._store.look(self.name, lambda state: status.of_cart(state, number))

    def carts(self) -> list[CartStatus]:
        """All that were handed out."""
        return self._store.look(self.name, status.of_carts)

    def round(self, number: int) -> RoundStatus:
        return self._store.look(self.name, lambda state: status.of_round(state, number))

    def rounds(self, last: int | None = None) -> list[RoundStatus]:
        """All that have begun, or only the `last` so many and any others that are at a wall."""
        return self._store.look(self.name, lambda state: status.of_rounds(state, last))

    def rules(self) -> PlanRequest:
        """With the floor that its site had when it was opened."""
        return self._store.look(self.name, lambda state: state.rules)

    def report(self) -> str:
        """The shift as it really went, beside its plans, as one self-contained HTML page."""
        from pickline.reports import shift_report

        def parts(
            state: State,
        ) -> tuple[ShiftStatus, PlanRequest, list[CartStatus], list[OrderStatus]]:
            return (
                status.of_shift(state),
                state.rules,
                status.of_carts(state),
                status.of_orders(state),
            )

        return shift_report(*self._store.look(self.name, parts))

    def cart_of(self, picker: str) -> Cart | None:
        """The cart that a picker has out. Asking hands out none."""
        return self._store.look(self.name, lambda state: carts.out_with(state, picker))

    def glance(self) -> Glance:
        """Internal: its head and its version, which cost next to nothing."""
        return self._store.glance(self.name)

    def items(self) -> dict[str, Item]:
        """Internal: all skus that it knows of, by which its tables are read."""

        def known(state: State) -> dict[str, Item]:
            stored = {sku.key: state.item_of(sku) or Item() for sku in state.skus.all()}
            return (state.rules.items or {}) | stored

        return self._store.look(self.name, known)

    def site(self) -> Site | None:
        """Internal: its site as it is now. A shift keeps its floor, but tables may be settled."""
        rules = self.rules()
        if rules.site is None:
            return None
        try:
            return self._sites.get(rules.site)
        except NotFound:
            return self._sites.get(rules.site, rules.site_version)

    def events(self, after: int = 0, follow: bool = False) -> Iterator[ShiftEvent]:
        """Those after a `seq`. With `follow` it waits for more, until the shift is closed."""
        if not 0 <= after < 2**63:
            raise BadInput(f"after: expected the seq of an event, or 0, not {after}")
        self._store.glance(self.name)
        return self._events(after, follow)

    def _events(self, after: int, follow: bool) -> Iterator[ShiftEvent]:
        while True:
            try:
                is_open = self._store.glance(self.name).head.closed_at is None
                page = self._store.events(self.name, after)
            except ServiceUnavailable:
                if not follow:
                    raise
                is_open, page = True, []
            yield from page
            after = page[-1].seq if page else after
            if len(page) < EVENTS_A_PAGE:
                if not (follow and is_open):
                    return
                time.sleep(_FOLLOW_SECONDS)

    def _checked(self, rules: object) -> PlanRequest:
        if not isinstance(rules, PlanRequest | Mapping):
            raise BadInput("rules: expected an object")
        kind, fields = kind_named("plan"), fields_of(rules)
        lifetime.require_rules(fields)
        on_site = self._sites.resolved(kind, {**fields, "orders": [], "stock": []})
        request = placed(parse(PlanRequest, on_site))
        return request.model_copy(update={"timezone": request.timezone or zone_of_client(request)})
