"""Orders and stock as they are picked: each sku in one unit, and each kit as its parts."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import floor
from typing import Self

from pickline_models import limits
from pickline_models.amounts import ONE, exact, of_thousandths, thousandths
from pickline_models.goods import Item, OrderLine, Stock
from pickline_models.units import EACH, size_in, unit_named

_NO_ITEM = Item()


class Unpickable(ValueError):
    """A quantity has no exact equal in what is picked. The text names the cure."""


class Catalogue:
    """Each sku's pick unit, and each kit's parts."""

    def __init__(self, items: Mapping[str, Item], stocked: Iterable[tuple[str, str]] = ()) -> None:
        """`stocked` has skus with the units of their stock, for the items that name none."""
        self.items = dict(items)
        self._parts: dict[str, dict[str, int]] = {}
        self._parts_counted = 0
        units: dict[str, set[str]] = {}
        for sku, unit in set(stocked):
            units.setdefault(sku, set()).add(unit_named(unit)[: limits.ID_LENGTH] or EACH)
        for sku, of_sku in sorted(units.items()):
            item = self.item(sku)
            others = of_sku - set(map(unit_named, item.units or ()))
            if others and not item.unit:
                self.items[sku] = replace(item, unit=EACH if EACH in others else min(others))

    def item(self, sku: str) -> Item:
        return self.items.get(sku, _NO_ITEM)

    def in_pick_unit(self, sku: str, quantity: int, unit: str | None, *, is_exact: bool) -> int:
        """Unless it `is_exact`, it is rounded down to three decimals."""
        if unit is None:
            return quantity
        item = self.item(sku)
        pick_unit = item.unit or EACH
        size = size_in(pick_unit, unit, item.units or {})
        if size is None:
            raise Unpickable(
                f"{quantity} {unit} of {sku} cannot be converted to {pick_unit!r}, in which it is "
                f"picked; give the size of {unit!r} in the item's units, or change the item's unit"
            )
        count = thousandths(quantity) * size
        if is_exact and (count.denominator > 1 or count > limits.QUANTITY * ONE):
            raise Unpickable(
                f"{quantity} {unit} of {sku} are {float(count / ONE):.10g} {pick_unit}, which is "
                "too large or has more than three decimals; give the item another unit"
            )
        return of_thousandths(min(floor(count), limits.QUANTITY * ONE))

    def parts_of(self, kit: str, within: tuple[str, ...] = ()) -> dict[str, int]:
        """What is picked for one kit, with any kits among its parts taken apart too."""
        if kit in within or len(within) > limits.NESTING:
            raise ValueError(
                f"items: the kit {within[0]!r} has itself as a part, or nests too deep"
            )
        if kit not in self._parts:
            parts: dict[str, int] = {}
            for part, count in (self.item(kit).parts or {}).items():
                inner = self.parts_of(part, (*within, kit))
                if inner and not isinstance(count, int):
                    raise ValueError(f"items: the kit {kit!r} has a fraction of the kit {part!r}")
                self._parts_counted += len(inner) or 1
                if self._parts_counted > limits.ENTRIES:
                    raise ValueError(f"items: the kits have over {limits.ENTRIES:,} parts in all")
                for sku, units in (inner or {part: 1}).items():
                    parts[sku] = parts.get(sku, 0) + exact(count) * units
            self._parts[kit] = parts
        return self._parts[kit]

    def require_few_lines(self, lines: Iterable[OrderLine]) -> None:
        """Refuse lines that are too many with their kits taken apart, before any is."""
        kits = {sku for sku, item in self.items.items() if item.parts}
        counts = Counter(line.sku for line in lines) if kits else Counter()
        total = sum(
            count * (len(self.parts_of(sku)) if sku in kits else 1) for sku, count in counts.items()
        )
        if total > limits.ENTRIES:
            raise ValueError(
                f"orders: with their kits taken apart they are {total:,} lines, and the limit is "
                f"{limits.ENTRIES:,}"
            )

    def with_parts(self, skus: Iterable[str]) -> frozenset[str]:
        found = list(set(skus))
        known = set(found)
        for sku in found:  # It grows by the parts, which may be kits themselves.
            parts = (self.item(sku).parts or {}).keys() - known
            found += parts
            known |= parts
        return frozenset(known)

    def fractions_in(self, lines: Iterable[OrderLine]) -> Iterator[tuple[str, int]]:
        """The skus that are asked for in fractions, by a line or by a part of one kit."""
        for line in lines:
            if type(line.quantity) is not int:
                yield line.sku, line.quantity
            if line.kit and type(count := self.parts_of(line.kit).get(line.sku, 1)) is not int:
                yield line.sku, count

    def lines_for(self, line: OrderLine) -> list[OrderLine]:
        """The line in its pick unit, or a line for each part of its kit."""
        quantity = self.in_pick_unit(line.sku, exact(line.quantity), line.unit, is_exact=True)
        line = replace(line, quantity=quantity, unit=None)
        if not (parts := self.parts_of(line.sku)):
            return [line]
        if not isinstance(quantity, int):
            raise Unpickable(f"it wants {quantity} of the kit {line.sku}; order whole kits")
        if line.lot:
            raise Unpickable(f"it wants a lot of the kit {line.sku}; order its parts by their lots")
        if quantity * max(parts.values()) > limits.QUANTITY:
            raise Unpickable(f"the kit {line.sku} would take over {limits.QUANTITY:,} of one part")
        return [
            replace(line, sku=sku, quantity=quantity * count, kit=line.sku)
            for sku, count in parts.items()
        ]


@dataclass
class Pickable:
    """Orders and stock in pick units, and what could not be brought into them."""

    items: dict[str, Item]
    orders: list[OrderLine] = field(default_factory=list)
    stock: list[Stock] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, orders: list[OrderLine], stock: list[Stock], items: Mapping[str, Item]) -> Self:
        catalogue = Catalogue(items, ((row.sku, row.unit) for row in stock if row.unit))
        catalogue.require_few_lines(orders)
        pickable = cls(catalogue.items)
        pickable._take_orders(orders, catalogue)
        pickable._take_stock(stock, catalogue)
        return pickable

    def _take_orders(self, orders: list[OrderLine], catalogue: Catalogue) -> None:
        kits = {sku for sku, item in self.items.items() if item.parts}
        for line in orders:
            if line.unit is None and type(line.quantity) is int and line.sku not in kits:
                self.orders.append(line)
                continue
            try:
                self.orders += catalogue.lines_for(line)
            except Unpickable as fault:
                self.set_aside.setdefault(line.order, str(fault)[: limits.TEXT_LENGTH])
        if self.set_aside:
            self.orders = [line for line in self.orders if line.order not in self.set_aside]

    def _take_stock(self, stock: list[Stock], catalogue: Catalogue) -> None:
        for row in stock:
            if row.unit is not None or type(row.quantity) is not int:
                quantity = 0
                try:
                    held = exact(row.quantity)
                    quantity = catalogue.in_pick_unit(row.sku, held, row.unit, is_exact=False)
                except Unpickable as fault:
                    text = f"more was passed over, as {fault}"
                    self.passed_over.setdefault(row.sku, text[: limits.TEXT_LENGTH])
                row = replace(row, quantity=quantity, unit=None)
            self.stock.append(row)

    def round_stock_down(self) -> None:
        """A sku is picked in fractions only if an order asks for one."""
        in_fractions = dict(Catalogue(self.items).fractions_in(self.orders))
        for at, row in enumerate(self.stock):
            if type(row.quantity) is not int and row.sku not in in_fractions:
                self.stock[at] = replace(row, quantity=floor(row.quantity))
