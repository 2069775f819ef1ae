"""Why each order that could be picked by itself is not in the plan. It reads the finished plan."""

from collections import Counter
from collections.abc import Set
from typing import NamedTuple

from pickline.planning.orders import OrderBook, units_of
from pickline.planning.selection import Selection
from pickline.stock.ledger import Ledger
from pickline.stock.shelves import Needs, Pool, Shelves
from pickline.stock.urgency import by_urgency, due_orders
from pickline_models import PlanRequest
from pickline_models.reasons import Reason, Why, because


class Inside(NamedTuple):
    """A pool's units in the wave's aisles."""

    held: int
    left: int


class Reasons:
    def __init__(
        self,
        request: PlanRequest,
        book: OrderBook,
        shelves: Shelves,
        selection: Selection,
        picked: Counter[int],
    ) -> None:
        """`picked` has the units taken from each row."""
        self._request = request
        self._book = book
        self._shelves = shelves
        self._selection = selection
        self._picked = picked
        self._due = due_orders(request)
        self._room = request.bounds[1] - units_of(selection.orders)
        self._inside: dict[Pool, Inside] = {}

    def of_waiting_orders(self) -> dict[str, Reason]:
        selection = self._selection
        book = self._book
        found: dict[str, Reason] = {}
        waiting = [order for order in book.servable if order not in selection.orders]
        if selection.wave.reason:
            return dict.fromkeys(waiting, because(Why.NO_WAVE, reason=selection.wave.reason))
        if not waiting:
            return {}
        ledger = Ledger(self._shelves)
        confined = Ledger(self._shelves, selection.aisles or frozenset(), confined=True)
        for equals in by_urgency(self._request, book.servable):
            for order in equals:
                if order not in selection.orders and (short := self._lack(ledger, order)):
                    found[order] = because(Why.OUTRANKED, sku=short.sku)
            for needs in filter(None, map(selection.orders.get, equals)):
                ledger.promise(needs)
                confined.promise(needs)
        return {
            order: found.get(order) or self._other_reason(order, ledger, confined)
            for order in waiting
        }

    def _lack(self, ledger: Ledger, order: str) -> Pool | None:
        """A pool for want of which the order cannot be taken, not even short."""
        wanted = self._book.wanted[order]
        if self._request.partial and self._book.there_is(order, ledger):
            return None
        return ledger.short_of({pool: units for pool, units in wanted.items() if pool.rows})

    def _other_reason(self, order: str, ledger: Ledger, confined: Ledger) -> Reason:
        if short := self._lack(ledger, order):
            return because(Why.TAKEN, sku=short.sku)
        needs = self._book.there_is(order, ledger)
        aisles = self._selection.aisles
        is_too_large = sum(needs.values()) > self._room
        # Aisles are opened for an order that is due, so they are never what keeps it out.
        if is_too_large and order in self._due:
            return because(Why.PAST_MAX_UNITS)
        if aisles is not None and (reason := self._not_in(aisles, needs)):
            return reason
        if is_too_large:
            return because(Why.PAST_MAX_UNITS)
        if aisles is not None and (short := confined.short_of(needs)):
            return because(Why.ROTATION, sku=short.sku)
        return because(Why.MORE_WALKING)

    def _not_in(self, aisles: Set[str], needs: Needs) -> Reason | None:
        for pool, units in needs.items():
            if units > self._units_inside(aisles, pool).held:
                return because(Why.OUTSIDE, sku=pool.sku)
        for pool, units in needs.items():
            if units > self._units_inside(aisles, pool).left:
                return because(Why.TAKEN_IN_AISLES, sku=pool.sku)
        return None

    def _units_inside(self, aisles: Set[str], pool: Pool) -> Inside:
        """Counted once, as thousands of orders may wait for a pool of thousands of rows."""
        if pool not in self._inside:
            rows = [row for row in pool.rows if self._shelves.aisles[row] in aisles]
            held = self._shelves.units_in(rows)
            self._inside[pool] = Inside(held, held - sum(self._picked[row] for row in rows))
        return self._inside[pool]
