"""What a plan may give out, and to whom: its request, less the carts that are under way."""

from collections import Counter
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from pickline.checks import require
from pickline.checks.reach import Reach
from pickline.checks.zones import barred_rows, floors_of
from pickline_models import OrderLine, PlannedPick, PlanRequest, PlanResult, Stock
from pickline_models.after import After
from pickline_models.carts import ShortPick
from pickline_models.reasons import Why

Shelf = tuple[str, str, float, str | None, str | None]


class Holding(NamedTuple):
    """Stock that a pick list cannot tell apart."""

    sku: str
    aisle: str
    y: float
    location: str | None
    lot: str | None
    expires: date | None
    received: date | None
    zone: str | None

    @property
    def shelf(self) -> Shelf:
        """What a short pick shows to be empty."""
        return self.sku, self.aisle, self.y, self.location, self.zone


class Wish(NamedTuple):
    """What a line asks of its stock."""

    lot: str | None
    keeps_until: date
    """The first day on which the stock may expire."""


def holding_of(stock: Stock | PlannedPick) -> Holding:
    return Holding(
        stock.sku,
        stock.aisle,
        stock.y,
        stock.location,
        stock.lot,
        stock.expires,
        stock.received,
        stock.zone,
    )


def suits(row: Holding, wish: Wish) -> bool:
    return wish.lot in (None, row.lot) and (row.expires or date.max) >= wish.keeps_until


class Books:
    def __init__(self, request: PlanRequest, result: PlanResult) -> None:
        require(request.as_of in (None, result.as_of), "as_of is not the request's")
        self._request = request = request.model_copy(update={"as_of": result.as_of})
        self.wanted: dict[str, Counter[str]] = {}
        """Each order's units of each sku."""
        self.lines: dict[tuple[str, str], list[OrderLine]] = {}
        """By order and sku, as the request has them."""
        for line in request.orders:
            self.wanted.setdefault(line.order, Counter())[line.sku] += line.quantity
            self.lines.setdefault((line.order, line.sku), []).append(line)
        self.stock = Counter[Holding]()
        self.preference: dict[Holding, int] = {}
        skus = self._skus_in_question(result)
        for stock in filter(request.matters, (row for row in request.stock if row.sku in skus)):
            row = holding_of(stock)
            preference = stock.preference or 0
            self.stock[row] += stock.quantity
            self.preference[row] = min(preference, self.preference.get(row, preference))
        self.inexact: set[str] = set()
        """The skus of which less may be free than `stock` says, or more be open than `wanted`."""
        for zone, floor in floors_of(request).items():
            if floor.layout.walkways:
                reach, rows = Reach(floor), (row for row in self.stock if row.zone == zone)
                self.inexact |= {row.sku for row in rows if not reach.has(row.aisle, row.y)}
        require(bool(request.after) == bool(result.after), "the handover is missing, or unasked")
        if request.after:
            self._take_off(result)
        not_expired = Wish(None, result.as_of or date.min)
        for row in [row for row in self.stock if not suits(row, not_expired)]:
            del self.stock[row]
        self.barred: dict[str, dict[Holding, int]] = {}
        """By sku: the stock in zones whose pickers or carts cannot fetch it."""
        for row in barred_rows(request, self.stock):
            self.barred.setdefault(row.sku, {})[row] = self.stock.pop(row)
        self.rows_of: dict[str, list[Holding]] = {}
        self._rows_of_lot: dict[tuple[str, str | None], list[Holding]] = {}
        for row in self.stock:
            self.rows_of.setdefault(row.sku, []).append(row)
            self._rows_of_lot.setdefault((row.sku, row.lot), []).append(row)

    def _skus_in_question(self, result: PlanResult) -> set[str]:
        """A small wave leaves most orders over for reasons that do not depend on the stock."""
        request = self._request
        apart = {Why.MORE_WALKING} if request.partial else {Why.MORE_WALKING, Why.PAST_MAX_UNITS}
        reasons = {} if request.after else result.why_left_over or {}
        skipped = {order for order, reason in reasons.items() if reason.code in apart}
        return {line.sku for line in request.orders if line.order not in skipped}

    def wish_of(self, line: OrderLine) -> Wish:
        return Wish(line.lot, self._request.keeps_until(line) or date.min)

    def wishes(self, order: str, sku: str) -> frozenset[Wish]:
        return frozenset(map(self.wish_of, self.lines.get((order, sku), ())))

    def suitable(self, sku: str, wish: Wish) -> set[Holding]:
        rows = self.rows_of.get(sku) if wish.lot is None else self._rows_of_lot.get((sku, wish.lot))
        return {row for row in rows or () if suits(row, wish)}

    def contested_by_lot(self) -> set[str]:
        """The skus of which the lines may not all take the same rows."""
        seen: dict[str, set[Wish]] = {}
        for order, sku in self.lines:
            if sku in self.rows_of:
                seen.setdefault(sku, set()).update(self.wishes(order, sku))
        contested = set()
        for sku, (first, *others) in seen.items():
            if any(self.suitable(sku, wish) != self.suitable(sku, first) for wish in others):
                contested.add(sku)
        return contested

    def _take_off(self, result: PlanResult) -> None:
        after, handover = self._request.after, result.after
        assert after is not None and handover is not None
        numbers = [cart.number for cart in handover.under_way]
        require(numbers == list(after.under_way), "the carts under way are not the request's")
        missing = Counter[int]()
        for short in _short_picks(after):
            units = short.quantity
            for pick in reversed(after.picks_of(short)):
                missing[id(pick)] = min(units, pick.quantity)
                units -= missing[id(pick)]
        for pick in (pick for cart in after.under_way.values() for pick in cart.picks):
            made = pick.quantity - missing[id(pick)]
            if holding_of(pick) in self.stock:
                self.stock[holding_of(pick)] -= made
            else:
                self.inexact.add(pick.sku)
            lines = self.lines.get((pick.order, pick.sku), ())
            if any(line.lot for line in lines):
                self.inexact.add(pick.sku)
            if any(line.lot in (None, pick.lot) for line in lines):
                self.wanted[pick.order][pick.sku] -= made

        empty = {holding_of(after.picks_of(short)[0]).shelf for short in after.short}
        shown = Counter[Shelf]()
        for row in self._request.stock:
            shown[row.sku, row.aisle, row.y, row.location, row.zone] += row.quantity
        for one in after.plan.after.empty_locations if after.plan and after.plan.after else ():
            if shown[shelf := (one.sku, one.aisle, one.y, one.location, one.zone)] <= one.quantity:
                empty.add(shelf)
        self.stock = +Counter(
            {row: units for row, units in self.stock.items() if row.shelf not in empty}
        )
        self.wanted = {order: +lines for order, lines in self.wanted.items() if +lines}


def _short_picks(after: After) -> list[ShortPick]:
    """Those of earlier plans, but where they are reported anew, and the new ones added up."""
    earlier = after.plan.after.short_picks if after.plan and after.plan.after else []

    def by_place(shorts: list[ShortPick]) -> dict[tuple[str, Shelf], ShortPick]:
        found: dict[tuple[str, Shelf], ShortPick] = {}
        for short in shorts:
            place = short.bin, holding_of(after.picks_of(short)[0]).shelf
            before = found[place].quantity if place in found else 0
            found[place] = replace(short, quantity=before + short.quantity)
        return found

    return list((by_place(earlier) | by_place(after.short)).values())
