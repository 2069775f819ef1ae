"""A plan's orders: their lines, and which of them can be picked at all."""

from collections import Counter
from collections.abc import Container, Sequence
from typing import NamedTuple

from pickline.planning.steps import Steps
from pickline.stock.kits import Claim, served
from pickline.stock.ledger import Ledger
from pickline.stock.shelves import Needs, Orders, Pool, Shelves
from pickline_models import OrderLine, PlanRequest
from pickline_models.orders import with_rounding
from pickline_models.reasons import Reason, Why, because


class Wanted(NamedTuple):
    """What makes an order's line its own. Lines that agree in it add up."""

    pool: Pool
    line_id: str | None
    kit: str | None
    shelf_days: int | None
    """Of a kit's line, as its parts may be in one pool with those of another."""


class OrderBook:
    def __init__(self, request: PlanRequest, lines: Sequence[OrderLine], shelves: Shelves) -> None:
        self._request = request
        self._catalogue = request.catalogue
        self.steps = Steps(self._catalogue.fractions_in(lines), shelves.rows)
        self._shelves = shelves
        # In zones, the shelves have only what the carts there can take.
        self._size_limits = [] if request.zones else request.size_limits()
        self.lines: dict[str, dict[Wanted, int]] = {}
        self.wanted: Orders = {}
        for line in lines:
            pool = shelves.pool(line.sku, line.lot, request.keeps_until(line))
            key = Wanted(pool, line.line_id, line.kit, line.shelf_days if line.kit else None)
            of_order = self.lines.setdefault(line.order, {})
            of_order[key] = of_order.get(key, 0) + line.quantity
            needs = self.wanted.setdefault(line.order, {})
            needs[pool] = needs.get(pool, 0) + line.quantity
        self.servable: Orders = {}
        """What each order would get if it were the only one."""
        self.hopeless: dict[str, Reason] = {}
        """The others, with the reasons."""
        self.lacking: list[str] = []
        """The orders that want more than there is, whether or not they may be short."""
        ledger = Ledger(shelves)
        for order, needs in self.wanted.items():
            self._admit(order, needs, ledger)

    def servable_but(self, barred: Container[str]) -> Orders:
        return {order: needs for order, needs in self.servable.items() if order not in barred}

    def give_up(self, order: str, reason: Reason) -> None:
        del self.servable[order]
        self.hopeless[order] = reason

    def lines_served(self, order: str, got: Needs) -> dict[Wanted, int]:
        """Where an order is short, its first lines get what there is."""
        if got == self.wanted[order]:
            return self.lines[order]
        lines = self.lines[order]
        claims = [
            Claim(line.pool, units, line.pool.sku, line.kit, (line.line_id, line.shelf_days))
            for line, units in lines.items()
        ]
        given = zip(lines, served(claims, got, self._catalogue), strict=True)
        return {line: units for line, units in given if units}

    def there_is(self, order: str, ledger: Ledger) -> Needs:
        """What a short order could still get."""
        got: Needs = {}
        for line, units in self.lines_served(order, ledger.there_is(self.wanted[order])).items():
            got[line.pool] = got.get(line.pool, 0) + units
        return got

    def _admit(self, order: str, needs: Needs, ledger: Ledger) -> None:
        got = needs
        if short := ledger.short_of(needs):
            self.lacking.append(order)
            got = self.there_is(order, ledger) if self._request.partial else {}
            if not got:
                self.hopeless[order] = self._lack(needs, short, ledger)
                return
        if reason := self._too_large(got):
            self.hopeless[order] = reason
        else:
            self.servable[order] = got

    def _lack(self, needs: Needs, short: Pool, ledger: Ledger) -> Reason:
        units = needs[short]
        held = short.total
        if units <= held:
            # Its own lines contend for one sku.
            of_sku = {pool: units for pool, units in needs.items() if pool.sku == short.sku}
            units = sum(of_sku.values())
            held = sum(ledger.there_is(of_sku).values())
        if barred := self._shelves.bar_to(short, units - held):
            return barred
        besides = self._shelves.other_stock(short)
        return because(Why.NOT_ENOUGH, units=units, sku=short.sku, held=held, **besides)

    def _too_large(self, needs: Needs) -> Reason | None:
        for holder, measure, limit in self._size_limits:
            for pool in needs:
                size = self._request.size_of(pool.sku, measure)
                if size * self.steps[pool.sku].units > with_rounding(limit):
                    fields = {"measure": measure, "size": size, "holder": holder, "limit": limit}
                    return because(Why.TOO_LARGE, sku=pool.sku, **fields)
        return None


def units_of(orders: Orders) -> int:
    return sum(sum(needs.values()) for needs in orders.values())


def units_by_pool(orders: Orders) -> Counter[Pool]:
    totals = Counter[Pool]()
    for needs in orders.values():
        for pool, units in needs.items():
            totals[pool] += units
    return totals


def by_sku(needs: Needs) -> dict[str, int]:
    lines: dict[str, int] = {}
    for pool, units in needs.items():
        lines[pool.sku] = lines.get(pool.sku, 0) + units
    return lines
