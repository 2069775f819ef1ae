"""Taking the carts that are under way off the stock."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from pickline_models import PlannedPick, Stock
from pickline_models.carts import EmptyLocation


class Shelf(NamedTuple):
    """A sku at a location."""

    sku: str
    aisle: str
    y: float
    location: str | None
    zone: str | None = None


def shelf_of(one: Stock | PlannedPick | EmptyLocation) -> Shelf:
    return Shelf(one.sku, one.aisle, one.y, one.location, one.zone)


def stock_left(stock: list[Stock], picks: list[PlannedPick], empty: set[Shelf]) -> list[Stock]:
    """A pick comes off its own lot, or off any at its location if the stock lacks that lot."""
    on_shelf: dict[Shelf, list[int]] = {}
    for index, row in enumerate(stock):
        on_shelf.setdefault(shelf_of(row), []).append(index)
    left = [0 if shelf_of(row) in empty else row.quantity for row in stock]
    strays = []
    for pick in picks:
        rows = on_shelf.get(shelf_of(pick), [])
        of_lot = [index for index in rows if lot_of(stock[index]) == lot_of(pick)]
        if of_lot:
            _take(left, of_lot, pick.quantity)
        else:
            strays.append((rows, pick.quantity))
    for rows, units in strays:
        _take(left, rows, units)
    return [
        row if units == row.quantity else replace(row, quantity=units)
        for row, units in zip(stock, left, strict=True)
    ]


def still_empty(
    stock: list[Stock], earlier: Iterable[EmptyLocation], found: Iterable[Shelf]
) -> list[EmptyLocation]:
    """A location is believed again once the stock shows more there than it did, or nothing."""
    shown = Counter[Shelf]()
    for row in stock:
        shown[shelf_of(row)] += row.quantity
    shelves = [shelf_of(one) for one in earlier if shown[shelf_of(one)] <= one.quantity]
    return [
        EmptyLocation(**shelf._asdict(), quantity=shown[shelf])
        for shelf in dict.fromkeys([*shelves, *found])
        if shown[shelf]
    ]


def lot_of(one: Stock | PlannedPick) -> tuple[object, ...]:
    return one.lot, one.expires, one.received


def _take(left: list[int], rows: list[int], units: int) -> None:
    for index in rows:
        taken = min(units, left[index])
        left[index] -= taken
        units -= taken
