"""Which location each order line is picked from, and the parts of orders that exceed a cart."""

from collections.abc import Iterator
from typing import NamedTuple

from pickline_models import PlanRequest, Stock

_REMEMBERED_STOPS = 20


class Take(NamedTuple):
    """Units of an order, from one location."""

    order: str
    stock: Stock
    quantity: int


class Allocator:
    """Hands out the stock of the wave's aisles, order by order."""

    def __init__(self, request: PlanRequest, aisles: set[str]) -> None:
        self._request, self._xs = request, request.layout.aisles
        self._left = [stock.quantity for stock in request.stock]
        self._locations: dict[str, list[int]] = {}
        for index, stock in enumerate(request.stock):
            if stock.aisle in aisles:
                self._locations.setdefault(stock.sku, []).append(index)

    def takes(self, order: str, lines: dict[str, int]) -> list[Take]:
        """The skus with the least choice go first, and the others are taken near them.

        A location that covers a line comes before a nearer one that does not, to save a stop.
        """
        stocks, depot = self._request.stock, self._request.depot
        stops, takes = [(depot.aisle, depot.y)], []
        for sku in sorted(lines, key=lambda sku: len(self._locations[sku])):
            wanted = lines[sku]
            while wanted:
                *_, best = min(
                    (self._left[index] < wanted, self._detour(stops, stocks[index]), index)
                    for index in self._locations[sku]
                    if self._left[index]
                )
                quantity = min(wanted, self._left[best])
                self._left[best], wanted = self._left[best] - quantity, wanted - quantity
                takes.append(Take(order, stocks[best], quantity))
                stops = [*stops[-_REMEMBERED_STOPS:], (stocks[best].aisle, stocks[best].y)]
        return takes

    def _detour(self, stops: list[tuple[str, float]], stock: Stock) -> float:
        cross_ys = self._request.layout.cross_aisles
        return min(
            abs(y - stock.y)
            if aisle == stock.aisle
            else abs(self._xs[aisle] - self._xs[stock.aisle])
            + min(abs(y - cross) + abs(stock.y - cross) for cross in cross_ys)
            for aisle, y in stops
        )

    def parts(self, takes: list[Take]) -> Iterator[list[Take]]:
        """Full cartloads of neighbouring locations, and then the rest."""
        part, room = list[Take](), self._request.capacity
        for take in sorted(takes, key=lambda take: (self._xs[take.stock.aisle], take.stock.y)):
            left = take.quantity
            while left:
                if not room:
                    yield part
                    part, room = [], self._request.capacity
                quantity = min(left, room)
                part.append(take._replace(quantity=quantity))
                left, room = left - quantity, room - quantity
        yield part
