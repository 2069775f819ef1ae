"""An account beside its confirmations and an export's lines, and the ways to book its picks."""

from collections import defaultdict
from dataclasses import dataclass

from pickline.shifts.machine.accounts import Account, Line
from pickline.shifts.machine.records import Confirmed, Order
from pickline.shifts.machine.state import State
from pickline.shifts.machine.sums import shares
from pickline_models.amounts import Amount


@dataclass(eq=False)
class Sighting:
    """An account, and what an export says of it."""

    state: State
    order: Order
    sku: str
    account: Account
    confirmed: list[Confirmed]
    lines: list[Line] | None = None
    """None if the export says nothing of it, and empty if the export lacks it."""
    is_added: bool = False
    """Whether the lines came by `add`."""
    is_cut_off: bool = False
    """Whether the export lacks it, and looks cut short."""
    is_dropped: bool = False
    """Whether the export lacks it, though it has its order and looks whole."""
    successors: list[Line] | None = None
    """The lines of other skus that came to its order as it was dropped."""

    @property
    def unbooked(self) -> list[Amount]:
        return [one.unbooked for one in self.confirmed if one.unbooked]

    def show(self) -> None:
        """Take the export's lines."""
        if self.lines is not None:
            self.account.shown = sum(line.quantity for line in self.lines)
            self.account.lines = self.lines or self.account.lines
        if self.lines:
            self.note_done()

    def note_done(self) -> None:
        """Note how the lines' `done` stands to the booked units, if those are sure."""
        account = self.account
        dones = [line.done for line in account.lines if line.done is not None]
        is_told = dones and len(dones) == len(account.lines) and not account.in_doubt
        account.done_offset = sum(dones) - account.booked if is_told else None

    def book(self, units: Amount, among: list[Confirmed] | None = None) -> None:
        """Take more of its picks as booked."""
        account, head = self.account, self.state.head
        waiting = [one for one in among or self.confirmed if one.unbooked]
        covered = shares([one.unbooked for one in waiting], units)
        for one, share in zip(waiting, covered, strict=True):
            one.unbooked -= share
            if not one.unbooked:
                one.line_gone_at = one.line_gone_at or self.state.now
                head.latest_booked_at = max(head.latest_booked_at, one.at)
        account.booked += units
        to_book = max(0, account.handed - account.booked)
        account.overdue = max(0, min(account.overdue - units, to_book))
        account.unproved = min(account.unproved, to_book)

    def book_through(self, seq: int) -> None:
        """Take just the confirmations up to a `seq` as booked."""
        for one in self.confirmed:
            if one.seq > seq:
                self.account.booked -= one.units - one.unbooked
                one.unbooked, one.is_watched = one.units, True
            elif one.unbooked:
                self.book(one.unbooked, [one])

    def unbook(self, units: Amount) -> list[tuple[Confirmed, Amount]]:
        """Take its latest bookings back, and return them."""
        self.account.booked -= units
        taken = []
        for one in reversed(self.confirmed):
            if (share := min(units, one.units - one.unbooked)) > 0:
                one.unbooked += share
                one.line_gone_at, one.is_watched = None, True
                taken.append((one, share))
                units -= share
        return taken

    def settle(self, *, pick: bool) -> None:
        """Take a person's word that its units in doubt are wanted, or that they are not."""
        account = self.account
        if pick:
            account.wanted = account.most if account.in_doubt else account.wanted + self._overdue
        booked = account.wanted - account.shown if account.shown else account.booked
        if booked > account.booked:
            self.book(booked - account.booked)
        else:
            self.unbook(account.booked - booked)
        if not pick:
            for one in self.confirmed:
                one.is_answered = bool(one.unbooked)
        account.doubt = account.unproved = account.overdue = 0
        self.note_done()

    @property
    def _overdue(self) -> Amount:
        return self.account.overdue if self.account.shown else 0


def sightings_of(state: State, orders: list[Order]) -> dict[str, list[Sighting]]:
    """Return each order's accounts, with their confirmations and as yet with no lines."""
    carts = {order.order_id: order.carts for order in orders if order.carts}
    confirmed = defaultdict(list)
    for one in state.confirmations.having("order", carts):
        if one.units and one.cart in carts[one.order]:
            confirmed[one.order, one.sku].append(one)
    return {
        order.order_id: [
            Sighting(state, order, sku, account, confirmed.get((order.order_id, sku), []))
            for sku, account in order.accounts.items()
        ]
        for order in orders
    }
