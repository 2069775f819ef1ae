"""A table of stock, read for the skus that are ordered."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import numpy as np

from pickline.formats.reading.applying.optional import OF_STOCK, read_optional
from pickline.formats.reading.applying.quantities import Quantities, quantities_in
from pickline.formats.reading.applying.rows import UNORDERED, Rows
from pickline.formats.reading.applying.skus import aligned
from pickline.formats.reading.applying.spots import parts_of, read_places
from pickline.formats.reading.cells import Fault, as_held, text_of
from pickline.formats.reading.columns import Column, Mask
from pickline.formats.reading.notes import Question
from pickline.formats.reading.rules import HOLD, LEAVE_OUT, NO_GOODS
from pickline.formats.reading.table import Table
from pickline.formats.reading.words import says_blocked
from pickline.validation import printable
from pickline_models.base import zone_named

BLOCKED = "the stock is blocked"
_NONE_LEFT = Fault("a quantity is zero", "there is none to pick", is_loss=False)


class StockRows:
    def __init__(self, table: Table, ordered: frozenset[str]) -> None:
        """A shift's export keeps all its stock."""
        purpose = self._purpose = table.purpose
        self.rows = rows = Rows(table, None if purpose.is_export else ordered)
        rows.skus = aligned(rows, ordered)
        if not purpose.is_export:
            rows.relevant = rows.skus.where(ordered.__contains__)
        self.quantities = quantities_in(rows)
        places = read_places(rows)
        rows.leave_out(rows.sheet.broken())
        for verdict in (LEAVE_OUT, HOLD, NO_GOODS):
            rows.leave_out_by_value(verdict, BLOCKED)
        for at in set(rows.rules.of("location")[:1]).difference(rows.rules.values):
            rows.leave_out(rows.sheet.read(at, _blocked_by_name))
        for values in (rows.skus, self.quantities.amounts.map(as_held), places):
            rows.leave_out(values)
        self.columns = {"sku": rows.skus, **parts_of(places), **self._optional_fields()}
        """These hold the fields of each row, but for its quantity."""

    def settle(self, quantities: Quantities, demand: Mapping[str, float] | None) -> None:
        """Take the quantities in pick units, and ask about the rows that could be picked.

        `demand` is what the orders want of each sku, if the orders are known.
        """
        rows = self.rows
        self.quantities = quantities
        if demand is not None and not self._purpose.is_export:
            rows.relevant = rows.skus.where(demand.__contains__)
        self._free = quantities.amounts.map(as_held)
        self._most = (quantities.with_reserved or quantities.amounts).map(as_held)
        are_ours = rows.rules.marks.get("reserved") == "these"
        self.amounts = self.columns["quantity"] = self._most if are_ours else self._free
        rows.leave_out(self.amounts)
        self.matters: Mask = rows.relevant & rows.in_use & (self._most.floats() > 0)
        """These rows could be picked."""
        rows.ask_about_values(self.matters)
        if "reserved" not in rows.rules.marks:
            self._ask_about_reserved(demand)

    def finish(self) -> tuple[Mask, dict[str, str]]:
        """Give the rows to keep, and for each sku what was passed over of it."""
        rows, amounts = self.rows, self.amounts.floats()
        kept, faults = rows.in_use, rows.faults()
        lost = np.flatnonzero(~kept & rows.relevant & (amounts != 0))
        _, firsts, counts = np.unique(rows.skus.codes[lost], return_index=True, return_counts=True)
        notes = {}
        for row, count in zip(lost[firsts], counts, strict=True):
            if isinstance(sku := rows.skus[row], str):
                first = printable(rows.sheet.at_row(row, faults[row] or _NONE_LEFT))
                more = f", and in {count - 1:,} more" if count > 1 else ""
                notes[sku] = f"its stock was passed over in {first}{more}"
        reserved = np.nan_to_num(self._most.floats() - amounts) * self.matters
        totals = np.bincount(rows.skus.codes, reserved)
        for code in np.flatnonzero(totals > 0):
            sku, text = rows.skus.values[code], f"{totals[code]:.10g} more are reserved for others"
            notes[sku] = f"{notes[sku]}; {text}" if sku in notes else text

        if not self._purpose.is_export:
            rows.leave_out_for(UNORDERED, ~rows.relevant)
            rows.leave_out_for(_NONE_LEFT, amounts == 0)
        if any(isinstance(amount, float) for amount in self.amounts.values):
            rows.manners["quantity"] = ", rounded down unless it is ordered in fractions"
        return kept, notes

    def _optional_fields(self) -> dict[str, Column[Any]]:
        """Stock whose expiry cannot be read is left out, and so is an unread receipt under fifo."""
        rows, purpose = self.rows, self._purpose
        found = read_optional(rows, OF_STOCK)
        needs_receipt = purpose.settings.get("rotation") == "fifo"
        for field, values in found.items():
            if field == "preference":
                for fault in [one for one in values.values if isinstance(one, Fault)][:1]:
                    cure = "give numbers, the lowest for what goes first"
                    rows.table.warn(f"{fault}, and counts as 0; {cure}")
            elif field != "received" or needs_receipt:
                rows.leave_out(values)
        if purpose.kind == "wave" and "expires" in found:
            # A wave has no day of its own to judge by.
            today = datetime.now(zone_named(purpose.timezone) if purpose.timezone else None).date()
            rows.leave_out(found["expires"].map(lambda day: _expired(day, today)))
        return {
            field: values.map(lambda one: None if isinstance(one, Fault) else one)
            for field, values in found.items()
        }

    def _ask_about_reserved(self, demand: Mapping[str, float] | None) -> None:
        """The answer changes no pick where each row's free units alone would fill all orders."""
        rows, table = self.rows, self.rows.table
        free = self._free.floats()
        reserved = self.matters & (self._most.floats() > free)
        if not reserved.any():
            return
        wanted = rows.skus.map(lambda sku: np.inf if demand is None else demand.get(sku, 0))
        at = rows.rules.of("reserved", "on_hand")[0]
        pressing = np.flatnonzero(reserved & (free < wanted.floats()))
        row = pressing[0] if len(pressing) else np.flatnonzero(reserved)[0]
        text = (
            f"By {rows.sheet.label(at)!r}, stock is reserved, such as "
            f"{self._most.floats()[row] - free[row]:.10g} of {rows.skus[row]!r} in row "
            f"{rows.sheet.row_numbers[row]}. Is it reserved for these orders, or for others?"
        )
        choices = [
            table.choice("For these orders: pick it", reserved="these"),
            table.choice("For others: leave it", reserved="others"),
        ]
        if len(pressing):
            table.ask("reserved_stock", at, text, choices)
        else:
            table.offers.append(Question("reserved_stock", rows.sheet.name_of(at), text, choices))


def _blocked_by_name(cell: object) -> Fault | None:
    """A location may be called "Quarantine"."""
    is_blocked = isinstance(cell, str) and says_blocked(cell)
    return Fault(BLOCKED, f"it is {text_of(cell)!r:.60}", is_loss=False) if is_blocked else None


def _expired(day: object, today: date) -> Fault | None:
    is_past = isinstance(day, date) and day < today
    return Fault("it has expired", f"it expired on {day}", is_loss=False) if is_past else None
