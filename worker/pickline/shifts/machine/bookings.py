"""What an export says the WMS has booked, and so what it wants.

With `booked_through`, or a line's `done`, that is a fact. Open quantities alone only make a claim,
which `claims` weighs.
"""

from collections import Counter, defaultdict

from pickline.shifts.machine import claims, kits, stock_books
from pickline.shifts.machine.accounts import Account, Line
from pickline.shifts.machine.records import UNFINISHED, Confirmed
from pickline.shifts.machine.sightings import Sighting
from pickline.shifts.machine.state import State
from pickline.shifts.machine.stock_books import LONGEST_LAG_SECONDS, ShownSku
from pickline.shifts.machine.sums import is_sum
from pickline_models.amounts import Amount

REMEMBERED_SECONDS = 30 * 24 * 3600
_OVERTAKEN_SECONDS = 1800
"""A WMS may book a cart before one that came back so much earlier."""


def take(
    state: State, sightings: list[Sighting], stock: dict[str, ShownSku], through: int | None
) -> None:
    """Bring accounts up to an export. `stock` has the skus whose stock it shows."""
    by_sku, on_kits = defaultdict(list), kits.lines_for_kits(state, sightings)
    loose = kits.loose_parts(on_kits, through or 0)
    for seen in sightings:
        by_sku[seen.sku].append(seen)
    skus = state.skus.some(by_sku)
    # This is how many units of each sku its stock shows as booked, by the accounts of the export.
    off_stock = {}
    for sku, of_sku in by_sku.items():
        fallen = (skus[sku].fallen if sku in skus else 0) + (stock[sku].fall if sku in stock else 0)
        off_stock[sku] = fallen + _booked(of_sku)
        open_only = [seen for seen in of_sku if not _take_facts(seen, through, loose, sku in stock)]
        claims.weigh(state, open_only, stock.get(sku), off_stock[sku] - _booked(of_sku))
    kits.keep_whole(on_kits)
    for sku, record in skus.items():
        to_book = sum(max(0, seen.account.handed - seen.account.booked) for seen in by_sku[sku])
        record.fallen = max(0, min(off_stock[sku] - _booked(by_sku[sku]), to_book))
    for seen in sightings:
        fallen = skus[seen.sku].fallen if seen.sku in skus else 0
        _note_waiting(state, seen, fallen, is_exact=through is not None)


def stop_watching(state: State, confirmed: list[Confirmed]) -> None:
    """Let later exports pass over the confirmations of which they can tell nothing new."""
    orders = state.orders.some(one.order for one in confirmed)
    for one in confirmed:
        is_old = state.now - one.at >= REMEMBERED_SECONDS
        if is_old:
            stock_books.hold(state, one, -one.held)
        is_exported = one.order in orders and not orders[one.order].is_added
        if is_old or not (one.held or (one.unbooked and is_exported)):
            one.is_watched = None


def _booked(sightings: list[Sighting]) -> Amount:
    return sum(seen.account.booked for seen in sightings)


def _take_facts(
    seen: Sighting, through: int | None, loose: Counter[Sighting], has_stock: bool
) -> bool:
    """Take what the export says for sure is booked, and return whether it does."""
    account, lines = seen.account, seen.lines
    if lines is None:
        return False
    booked = _booked_by_done(account, lines)
    given_up = 0 if through is None else _given_up(account)
    # Picks from before there were confirmations have no `seq` that an export could give.
    if through is not None and not any(one.unbooked for one in seen.confirmed if one.seq < 0):
        seen.book_through(through)
        seen.unbook(loose[seen])
    elif booked is not None and is_sum(seen.unbooked, min(0, booked - account.booked)):
        seen.book(booked - account.booked)
    elif seen.is_added:
        if lines:
            seen.settle(pick=True)
    elif booked is not None and _is_as_before(account, lines, has_stock):
        seen.unbook(account.booked - booked)
    else:
        # If `done` has fallen, the stock tells an old export from an order id that is used again.
        return False
    seen.show()
    if account.shown:
        account.wanted = account.booked + account.shown
    elif lines or seen.is_dropped:
        if through is not None and booked is not None:
            account.wanted += given_up
            given_up = max(0, account.booked - booked)
        account.wanted = max(0, min(account.wanted, account.booked - given_up))
    account.doubt = account.unproved = 0
    seen.note_done()
    if account.done_offset is not None and not account.shown:
        account.done_offset += given_up
    return True


def _given_up(account: Account) -> Amount:
    """Return the booked units that `done` no longer has, as the order was cut or cancelled."""
    if account.done_offset is None:
        return 0
    return max(0, account.booked - _done(account.lines) + account.done_offset)


def _is_as_before(account: Account, lines: list[Line], has_stock: bool) -> bool:
    """Return whether lines with fewer units `done` than are booked were on hold, or are old."""
    has_fallen = _done(lines) < _done(account.lines)
    return _total(lines) == _total(account.lines) and not (has_fallen and has_stock)


def _booked_by_done(account: Account, lines: list[Line]) -> Amount | None:
    """Return what `done` says is booked. It says so only while no line takes its units away."""
    if not lines or any(line.done is None for line in lines):
        return None
    if not account.handed:
        return 0
    has_lost_line = {one.key for one in account.lines} - {one.key for one in lines}
    if account.done_offset is None or (has_lost_line and _total(lines) != _total(account.lines)):
        return None
    booked = max(0, _done(lines) - account.done_offset)
    # What is booked beyond the carts was picked without them.
    return booked if booked <= account.handed else max(account.booked, account.handed - account.out)


def _done(lines: list[Line]) -> Amount:
    return sum(line.done or 0 for line in lines)


def _total(lines: list[Line]) -> Amount:
    return sum(line.quantity for line in lines) + _done(lines)


def _note_waiting(state: State, seen: Sighting, fallen: Amount, *, is_exact: bool) -> None:
    """Note the picks that have waited too long for their booking.

    That catches a raise which equals its booking, and an order that was cancelled in the WMS.
    """
    account, overdue = seen.account, 0
    if seen.lines is None or seen.is_cut_off or seen.order.is_added:
        return
    # A kit's line cannot fall before all its parts are picked.
    may_wait = account.shown and account.kit and seen.order.state in UNFINISHED
    for one in seen.confirmed:
        if not one.unbooked or one.is_answered:
            continue
        if not (account.shown or is_exact):
            one.line_gone_at = one.line_gone_at or state.now
        else:
            if not one.held and stock_books.has_lapsed(state, one):
                stock_books.hold(state, one, one.unbooked)
            one.line_gone_at, one.is_watched = None, True
        since = max(one.at, seen.order.back_at or 0) if account.kit else one.at
        overtaken_by = state.head.latest_booked_at - since
        is_off_stock = fallen >= one.unbooked and not account.kit
        is_overtaken = overtaken_by > (0 if is_off_stock else _OVERTAKEN_SECONDS)
        is_late = is_overtaken or state.now - since >= LONGEST_LAG_SECONDS
        is_due = not account.shown if is_exact else is_late
        if is_due and not may_wait and (account.shown or state.now - one.at < REMEMBERED_SECONDS):
            overdue += one.unbooked
    account.overdue = max(0, overdue)
