"""A table of orders with a table of stock, each read in the light of the other."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from functools import partial
from itertools import compress
from math import floor as round_down
from typing import Any

from pickline.formats.reading import dates, filters, lots, quantities, skus, spots, statuses
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.names import says
from pickline.formats.reading.orders import Lines
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.table import UNORDERED, Table
from pickline.formats.reading.verdict import conclude
from pickline.validation import printable
from pickline_models import Floor, limits
from pickline_models.base import zone_named

_NONE_LEFT = Fault("a quantity is zero", "there is none to pick", is_loss=False)


class OrdersAndStock:
    """Columns are settled first, so that no row is judged by a wrong one."""

    def __init__(self, sources: Sources, floor: Floor | None, needs_y: bool) -> None:
        self._is_export = sources.is_export
        self.orders = sources.table("orders")
        self.stock = sources.table("stock")
        orders = self.orders
        stock = self.stock
        self.lines = Lines(self.orders, "order")
        filters.keep_wanted_rows(stock)
        spot_columns = spots.take_spots(stock, floor, needs_y)
        columns = skus.take_skus(orders, stock)
        wanted = quantities.wanted(orders, required=True)
        held = quantities.held(stock)
        if not (spot_columns and columns and wanted and held) or orders.doubts or stock.doubts:
            raise sources.refusal()

        self.ordered = orders.ids(columns[0])
        names = {sku for sku in set(self.ordered) if isinstance(sku, str)}
        self.stocked = skus.aligned(stock, columns[1], names)
        in_stock = set(self.stocked)
        self.units = self.lines.count(wanted, columns[0][:1])
        self.spots, self.locations = spots.read_spots(stock, spot_columns, floor)
        self.held = self._count_stock(held.amounts)
        self.relevant = [sku in names for sku in self.stocked]
        statuses.leave_out_blocked_stock(stock, self.relevant)
        other_units = self._match_units(wanted.units, held.units)
        self.wishes = lots.line_wishes(orders, stock) if needs_y else {}
        """Of a plan's lines. A wave knows no lots."""
        self.rows = self.lines.rows_to_pick(
            self.ordered,
            self.units,
            other_units,
            *self.wishes.values(),
            stocked=[sku in in_stock for sku in self.ordered],
            may_be_none=sources.is_export,
        )
        self.wanted = {sku for row in self.rows if isinstance(sku := self.ordered[row], str)}
        self.relevant = [sku in self.wanted for sku in self.stocked]
        skus.require_no_variants(
            [(orders, columns[0], self.ordered), (stock, columns[1], self.stocked)], self.wanted
        )
        if self.wanted and self.wanted.isdisjoint(in_stock):
            orders.warn(f"none of its skus is in {stock.reading.source}")
        lots.warn_of_unread_lot(orders)

    def _count_stock(self, amounts: quantities.Amounts) -> list[int | Fault]:
        stock = self.stock

        def whole(amount: float | Fault) -> int | Fault:
            if isinstance(amount, Fault):
                return amount
            if amount < 0:
                return Fault("a quantity is negative", f"it holds {amount:g}", is_loss=False)
            return min(limits.QUANTITY, round_down(amount + 1e-6))

        known = {amount: whole(amount) for amount in set(amounts)}
        positive = (amount for amount in known if isinstance(amount, float) and amount > 0)
        if any(1e-6 < amount % 1 < 1 - 1e-6 for amount in positive):
            stock.reading.columns["quantity"] += ", rounded down"
        held = list(map(known.__getitem__, amounts))
        stock.out |= stock.broken()
        for values in (self.stocked, held, self.spots):
            stock.leave_out(values)
        return held

    def _match_units(
        self, wanted: Sequence[str | None] | None, held: Sequence[str | None] | None
    ) -> list[Fault | None]:
        """Boxes are not pieces. Returns the faults of order lines, and leaves out stock itself."""
        units: dict[str | Fault, set[str]] = {}
        for row, unit in enumerate(held or ()):
            if unit and self.relevant[row] and row not in self.stock.out:
                units.setdefault(self.stocked[row], set()).add(unit)
        asked = {sku: unit for sku, unit in zip(self.ordered, wanted or (), strict=False) if unit}
        counted = {sku: _counted_in(of_sku, asked.get(sku)) for sku, of_sku in units.items()}
        for row, (sku, unit) in enumerate(zip(self.stocked, held or (), strict=False)):
            if unit and counted.get(sku, unit) != unit:
                detail = f"it is counted in {unit!r}, and not in {counted[sku]!r}"
                self.stock.out.setdefault(row, Fault("a unit differs", detail))
        packs = sorted(unit for unit in set(wanted or ()) if unit and says(unit, "pack"))
        if packs and held is None:
            self.orders.doubt(
                f"some quantities are in {packs[0]!r}, and nothing says how many units that is; if "
                f"the stock is counted so too, settle it with "
                f"{self.orders.naming('quantity', self.orders.first['quantity'])}"
            )
        if wanted is None and any(says(unit, "pack") for unit in set(counted.values())):
            self.stock.warn("some stock is counted in packs, and the orders are taken to be too")
        faults: list[Fault | None] = [None] * len(wanted or ())
        for row, (sku, unit) in enumerate(zip(self.ordered, wanted or (), strict=False)):
            if unit and counted.get(sku, unit) != unit:
                detail = f"it wants {sku} in {unit!r}, and the stock is in {counted[sku]!r}"
                faults[row] = Fault("a unit differs", detail)
        return faults

    def lots(self, rotation: object) -> dict[str, Sequence[object]]:
        """Stock whose expiry cannot be read is left out, and so is an unread receipt under fifo."""
        stock = self.stock
        found: dict[str, Sequence[object]] = {}
        if columns := stock.take("lot", fits=stock.is_filled):
            found["lot"] = stock.labels(columns)
        for field in ("expires", "received"):
            for at in stock.take(field, fits=partial(_has_dates, stock, field))[:1]:
                days = stock.read(at, partial(_day, order=stock.date_order(at)))
                if field == "expires" or rotation == "fifo":
                    stock.leave_out(days)
                found[field] = [None if isinstance(day, Fault) else day for day in days]
        return found

    def leave_out_expired(self, timezone: str | None) -> None:
        """For a job that has no day of its own to judge by."""
        today = datetime.now(zone_named(timezone) if timezone else None).date()
        for row, day in enumerate(self.lots(None).get("expires", ())):
            if isinstance(day, date) and day < today:
                expired = Fault("it has expired", f"it expired on {day}", is_loss=False)
                self.stock.out.setdefault(row, expired)

    def finish(self) -> tuple[list[int], dict[str, Any]]:
        """The rows of stock to keep, and the request's `passed_over`."""
        stock = self.stock
        counts = Counter[object]()
        first: dict[Any, str] = {}
        kept = [row for row in range(len(stock)) if row not in stock.out]
        for row, fault in sorted(stock.out.items()):
            if self.relevant[row] and self.held[row] != 0:
                counts[self.stocked[row]] += 1
                if self.stocked[row] not in first:
                    first[self.stocked[row]] = printable(stock.at_row(row, fault))
        used = [row for row in kept if self.relevant[row] and self.held[row]]
        spots.require_one_site(stock, used, self.locations)
        spots.require_one_site(self.orders, self.rows)
        for row, (units, is_wanted) in enumerate(zip(self.held, self.relevant, strict=True)):
            if not (is_wanted or self._is_export):
                stock.out.setdefault(row, UNORDERED)
            elif units == 0:
                stock.out.setdefault(row, _NONE_LEFT)
        conclude(self.orders)
        conclude(stock, self.relevant)

        notes = {}
        for sku, text in first.items():
            more = f", and in {counts[sku] - 1:,} more" if counts[sku] > 1 else ""
            notes[sku] = f"its stock was passed over in {text}{more}"
        for sku, text in self._reserved_notes().items():
            notes[sku] = f"{notes[sku]}; {text}" if sku in notes else text
        return kept, {"passed_over": notes} if notes else {}

    def _reserved_notes(self) -> dict[Any, str]:
        """Stock that is reserved may be reserved for these very orders."""
        stock = self.stock
        reserved, on_hand = (list(stock.roles.get(role, ())) for role in ("reserved", "on_hand"))
        if not (reserved and on_hand) or stock.named("quantity"):
            return {}
        totals = Counter[object]()
        amounts = stock.numbers(reserved[0], ".", blank=0.0)
        for sku, units in compress(zip(self.stocked, amounts, strict=True), amounts):
            if isinstance(units, float) and units >= 1 and sku in self.wanted:
                totals[sku] += int(units)
        header = stock.headers[reserved[0]]
        cure = stock.naming("quantity", on_hand[0])
        return {
            sku: printable(
                f"{units} more are in {header!r}; if they are for these orders, use {cure}"
            )
            for sku, units in totals.items()
        }


def _counted_in(units: set[str], asked: str | None) -> str:
    """Which of the units that a sku is stocked in counts."""
    return next(unit for unit in (asked, "each", min(units)) if unit in units)


def _day(cell: object, order: str | None) -> date | Fault | None:
    moment = dates.as_moment(cell, order)
    return dates.day_of(moment) if isinstance(moment, date) else moment


def _has_dates(table: Table, field: str, at: int) -> bool:
    """A column that is called an expiry is one, whatever it holds."""
    cells = table.distinct(at)
    days = (dates.as_moment(cell, order) for cell in cells for order in ("dmy", "mdy"))
    return bool(cells) if field == "expires" else any(isinstance(day, date) for day in days)
