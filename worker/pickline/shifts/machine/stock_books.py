"""What is free of each lot at each location, whatever the exports' lag.

It is what the last export shows, less what picks *hold*. A pick holds its units until
`booked_through` has passed it, or the row's falls have covered it, or its line has been booked for
two hours, as a refill can hide the fall. A row that an export lacks has not fallen.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from pydantic_core import to_json

from pickline.shifts.machine.records import Confirmed, StockRow
from pickline.shifts.machine.state import State
from pickline.shifts.machine.sums import shares
from pickline_models import Stock
from pickline_models.amounts import Amount

LONGEST_LAG_SECONDS = 2 * 3600
_GONE_KEPT_SECONDS = 24 * 3600
"""A count or a short pick is remembered so long for a row that the exports lack."""


@dataclass
class Shelf:
    """The rows of one lot at one location, and what an export has done to them."""

    rows: list[StockRow] = field(default_factory=list)
    is_shown: bool = False
    has_left: bool = False
    """Whether the export is the first to lack it."""
    fall: Amount = 0
    moved: Amount = 0
    """The units of its fall that went to another location, and so were not booked."""
    moved_to: StockRow | None = None


@dataclass
class ShownSku:
    """What an export has done to a sku's stock."""

    shelves: list[Shelf]
    fall: Amount
    """By how much its total fell. Moves between locations leave that as it was."""


def rows_by_sku(state: State, skus: Iterable[str]) -> dict[str, list[StockRow]]:
    rows = defaultdict(list)
    for row in state.stock.having("sku", skus):
        rows[row.sku].append(row)
    return rows


def shelves_of(rows: list[StockRow]) -> list[Shelf]:
    """Group a sku's rows. Zones tell locations apart only where two have the same name."""
    zones = Counter(place for place, _ in {(row.place, row.zone) for row in rows if row.zone})
    shelves = defaultdict[object, Shelf](Shelf)
    for row in rows:
        place = row.place
        shelves[place, row.lot, zones[place] > 1 and row.zone].rows.append(row)
    return list(shelves.values())


def of_lot(rows: list[StockRow], lot: str | None) -> list[StockRow]:
    """Return the rows of a lot that a person has typed, maybe in another case, or all for none."""
    alike = [row for row in rows if lot and row.lot and row.lot.casefold() == lot.casefold()]
    return [row for row in rows if lot in (None, row.lot)] or alike


def free_units(rows: list[StockRow]) -> dict[str, Amount]:
    """Return what each of a sku's rows has free. What one lacks comes off the others of its lot."""
    free = {row.key: row.free for row in rows}
    if min(free.values(), default=0) < 0:
        for shelf in shelves_of(rows):
            lacking = sum(-row.free for row in shelf.rows if row.free < 0)
            for row in shelf.rows:
                taken = min(lacking, max(0, row.free))
                free[row.key] = max(0, row.free) - taken
                lacking -= taken
    return free


def as_stock(row: StockRow, quantity: Amount) -> Stock:
    spot = {"aisle": row.aisle, "y": row.y, "location": row.location, "zone": row.zone}
    days = {"expires": row.expires, "received": row.received}
    return Stock(row.sku, **spot, **days, quantity=quantity, lot=row.lot, preference=row.preference)  # type: ignore[arg-type]


def row_for(state: State, rows: list[StockRow], given: Stock) -> StockRow:
    """Return the one of a sku's rows that is the given one. A new one counts as not shown yet."""
    identity = given.location, given.aisle, given.y, given.zone, given.lot
    key = to_json((*identity, given.expires, given.received)).decode()
    for row in rows:
        if row.key == key:
            return row
    new = StockRow(given.sku, key, *identity, given.expires, given.received, gone_at=state.now)
    rows.append(state.stock.add(new))
    return new


def show(state: State, rows: list[StockRow], given: list[Stock], *, is_full: bool) -> ShownSku:
    """Take a sku's rows from an export. Unless it is full, the lots that it does not name stay."""
    before = sum(row.quantity for row in rows if not row.gone_at)
    shown = Counter[str]()
    for one in given:
        row = row_for(state, rows, one)
        row.preference = one.preference
        shown[row.key] += one.quantity
    shelves = shelves_of(rows)
    for shelf in shelves:
        shelf.is_shown = any(row.key in shown for row in shelf.rows)
        closed = next((row for row in shelf.rows if row.task == "count"), None)
        for row in shelf.rows:
            if closed and row.gone_at and row.key in shown:
                row.task, row.short_pick = closed.task, closed.short_pick
            if shelf.is_shown:
                shelf.fall += row.quantity - shown[row.key]
                row.quantity = shown[row.key]
            if row.key in shown:
                row.gone_at = None
            elif (is_full or shelf.is_shown) and not row.gone_at:
                row.gone_at, row.counted = state.now, min(0, row.counted)
                shelf.has_left = not shelf.is_shown
    _find_moves(shelves)
    return ShownSku(shelves, before - sum(row.quantity for row in rows if not row.gone_at))


def _find_moves(shelves: list[Shelf]) -> None:
    """Units have moved if one location has just as many more of a lot as another has fewer."""
    risen = {(shelf.rows[0].lot, -shelf.fall): shelf for shelf in shelves if shelf.fall < 0}
    for shelf in shelves if risen else ():
        lost = sum(row.quantity for row in shelf.rows) if shelf.has_left else shelf.fall
        if target := risen.pop((shelf.rows[0].lot, lost), None):
            shelf.moved, shelf.moved_to = shelf.fall, target.rows[0]


def _follow_move(state: State, shelf: Shelf, holding: list[Confirmed], target: StockRow) -> None:
    """The WMS may move units that were picked already. Their picks then hold them there."""
    stayed = sum(row.quantity for row in shelf.rows if not row.gone_at)
    for one in holding:
        if (units := one.held) > stayed:
            hold(state, one, -units)
            one.row = target.key
            hold(state, one, units)
        else:
            stayed -= units


def hold(state: State, one: Confirmed, units: Amount) -> None:
    """Let a confirmation hold more of its row, or with a minus less."""
    if row := state.stock.get((one.sku, one.row)):
        row.held += units
        one.held += units
        if row.gone_at and units < 0:
            # No export takes them off a row that the exports lack.
            row.quantity = max(0, row.quantity + units)
            row.counted -= min(-units, max(0, row.counted))
    elif units < 0 or one.held < 0:
        one.held = 0


def book(state: State, shown: ShownSku, holding: list[Confirmed], through: int | None) -> None:
    """Release what an export shows of a sku's picks. Any other change to a row ends its count."""
    keys = [{row.key for row in shelf.rows} for shelf in shown.shelves]
    by_shelf = [[one for one in holding if one.row in some] for some in keys]
    for shelf, own in zip(shown.shelves, by_shelf, strict=True):
        if through is not None and all(one.seq > 0 for one in own):
            passed = [one for one in own if one.seq <= through]
            unexplained = shelf.fall - sum(one.held for one in passed)
            for one in passed if shelf.is_shown or shelf.rows[0].gone_at else ():
                hold(state, one, -one.held)
        else:
            unexplained = _cover(state, shelf, own) + shelf.moved
        if shelf.moved_to:
            _follow_move(state, shelf, own, shelf.moved_to)
        # An ERP leaves out a row that was counted as empty, and may refill it to the same quantity.
        is_emptied = shelf.has_left and through is not None and not state.last_export.lacking_skus
        if is_emptied or (shelf.fall and unexplained):
            for row in shelf.rows:
                row.counted, row.task, row.short_pick = 0, None, None


def _cover(state: State, shelf: Shelf, holding: list[Confirmed]) -> Amount:
    """Set a shelf's fall against its picks, and return what is left of it."""
    first = shelf.rows[0]
    fall = shelf.fall - shelf.moved + first.fell_early
    for one, share in zip(holding, shares([one.held for one in holding], fall), strict=True):
        hold(state, one, -share)
        fall -= share
    still_out = sum(row.held for row in shelf.rows) - sum(one.held for one in holding)
    first.fell_early = fall if 0 < fall <= still_out else 0
    return fall - first.fell_early


def lapse(state: State, holding: list[Confirmed], shown: dict[str, ShownSku]) -> bool:
    """Release the picks whose lines were booked long ago, and return whether that frees any.

    A row that this export does not show keeps them off its quantity, until one does.
    """
    old = [one for one in holding if one.held and has_lapsed(state, one)]
    skus = state.skus.some(one.sku for one in old)
    rows = state.stock.some((one.sku, one.row) for one in old)
    is_freed = False
    for one in old:
        row = rows.get((one.sku, one.row))
        shelves = shown[one.sku].shelves if one.sku in shown else ()
        if row and any(shelf.is_shown and row in shelf.rows for shelf in shelves):
            row.counted -= one.held if row.counted else 0
            is_freed = True
        elif row and not row.gone_at:
            row.quantity = max(0, row.quantity - one.held)
            skus[one.sku].digest = ""
        hold(state, one, -one.held)
    return is_freed


def has_lapsed(state: State, one: Confirmed) -> bool:
    return one.line_gone_at is not None and state.now - one.line_gone_at >= LONGEST_LAG_SECONDS


def forget_gone(state: State, rows: Iterable[StockRow]) -> None:
    for row in rows:
        if row.gone_at and not row.held and row.counted <= 0:
            is_noted = row.task or row.counted
            if not is_noted or state.now - row.gone_at > _GONE_KEPT_SECONDS:
                state.stock.remove((row.sku, row.key))
