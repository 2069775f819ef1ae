"""What a plan may give out, and to whom."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from pickline.checks import require
from pickline.checks.reach import Reach
from pickline.checks.zones import barred_rows, floors_of
from pickline_models import OrderLine, PlannedPick, PlanRequest, PlanResult, Stock
from pickline_models.reasons import Why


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
        """These are the skus of which some of `stock` may lie where no tour can go."""
        for zone, floor in floors_of(request).items():
            if floor.layout.walkways:
                reach, rows = Reach(floor), (row for row in self.stock if row.zone == zone)
                self.inexact |= {row.sku for row in rows if not reach.has(row.aisle, row.y)}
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
        reasons = result.why_left_over or {}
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
