"""Allotting the stock: by urgency, and among equals first come first served."""

from collections.abc import Iterable, Set
from math import inf
from typing import Protocol

from pickline.stock.ledger import Ledger
from pickline.stock.shelves import Needs, Orders, Shelves
from pickline.stock.urgency import by_urgency
from pickline_models import PlanRequest


class Book(Protocol):
    wanted: Orders

    def there_is(self, order: str, ledger: Ledger) -> Needs:
        """What a short order could still get."""


class Allotment:
    """The orders that a plan has taken so far, with what each gets."""

    def __init__(
        self,
        request: PlanRequest,
        book: Book,
        shelves: Shelves,
        aisles: Set[str] = frozenset(),
        confined: bool = False,
    ) -> None:
        self._request = request
        self._book = book
        self.ledger = Ledger(shelves, aisles, confined)
        self._anywhere = Ledger(shelves) if confined and request.partial else None
        """A short order gets all that there is, and so cannot be taken if some lies outside."""
        self.orders: Orders = {}
        self.room = request.bounds[1] if request.is_bounded else inf

    def take(self, orders: Iterable[str]) -> None:
        """As many as stock and room allow. Among equals, whole orders go before short ones."""
        wanted = self._book.wanted
        not_taken = [order for order in orders if order not in self.orders]
        for equals in by_urgency(self._request, not_taken):
            short = [order for order in equals if not self._take(order, wanted[order])]
            if self._request.partial:
                for order in short:
                    self._take_short(order)

    def keep(self, orders: Orders) -> None:
        """Orders with what they were given before."""
        for order, needs in orders.items():
            self._take(order, needs)

    def _take(self, order: str, needs: Needs) -> bool:
        units = sum(needs.values())
        if units > self.room or self.ledger.promise(needs):
            return False
        if self._anywhere:
            self._anywhere.promise(needs)
        self.orders[order] = needs
        self.room -= units
        return True

    def _take_short(self, order: str) -> None:
        if got := self._book.there_is(order, self._anywhere or self.ledger):
            self._take(order, got)
