"""A plan's stock as it may be picked, and which of it each order line may take.

A *pool* is the rows that a line may take: those of its sku that have its lot and keep long enough.
Most skus have one pool for all their lines, and are called *plain*.
"""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby

from pickline.floor import reach_fault
from pickline_models import PlanRequest, Stock

Tier = tuple[int, date]
"""A row's preference, and its day by the rotation. Lower tiers are used up first."""


@dataclass(frozen=True, eq=False)
class Pool:
    sku: str
    rows: tuple[int, ...]
    """By tier."""
    total: int


Needs = dict[Pool, int]
"""The units that an order takes from each pool."""
Orders = dict[str, Needs]


class Shelves:
    def __init__(self, request: PlanRequest, stock: Iterable[Stock], skus: Container[str]) -> None:
        self._request = request
        self._left_out: dict[str, Counter[str]] = {}
        # Rows that a pick list could not tell apart are one.
        merged: dict[tuple[object, ...], Stock] = {}
        for row in self._usable(stock, skus):
            key = row.sku, row.aisle, row.y, row.location, row.lot, row.expires, row.received
            if same := merged.get(key):
                first = min(same, row, key=lambda one: one.preference or 0)
                row = replace(first, quantity=same.quantity + row.quantity)
            merged[key] = row
        self.rows = list(merged.values())
        self.tiers = [self._tier_of(row) for row in self.rows]
        self._rows_of: dict[tuple[str, str | None], list[int]] = {}
        """By sku and lot. The lot None stands for any."""
        self._units_of = Counter[str]()
        for index in sorted(range(len(self.rows)), key=self.tiers.__getitem__):
            row = self.rows[index]
            self._units_of[row.sku] += row.quantity
            for lot in {None, row.lot}:
                self._rows_of.setdefault((row.sku, lot), []).append(index)
        self._by_wish: dict[tuple[str, str | None, date | None], Pool] = {}
        self._pools: dict[str, dict[tuple[int, ...], Pool]] = {}

    def pool(self, sku: str, lot: str | None, keeps_until: date | None) -> Pool:
        """Ask for every line's before asking what is plain."""
        wish = sku, lot, keeps_until
        if wish not in self._by_wish:
            rows = tuple(
                index
                for index in self._rows_of.get((sku, lot), ())
                if (self.rows[index].expires or date.max) >= (keeps_until or date.min)
            )
            pool = Pool(sku, rows, self.units_in(rows))
            # A pool with no rows takes nothing from the others.
            if rows:
                pool = self._pools.setdefault(sku, {}).setdefault(rows, pool)
            self._by_wish[wish] = pool
        return self._by_wish[wish]

    def is_plain(self, pool: Pool) -> bool:
        return not pool.rows or len(self._pools[pool.sku]) == 1

    def is_whole(self, pool: Pool) -> bool:
        """Whether it has every row of its sku."""
        return pool.total == self._units_of[pool.sku]

    def by_tier(self, rows: Iterable[int]) -> list[list[int]]:
        return [list(equals) for _, equals in groupby(rows, self.tiers.__getitem__)]

    def units_in(self, rows: Iterable[int]) -> int:
        return sum(self.rows[index].quantity for index in rows)

    def reached(self, pool: Pool, units: int) -> list[int]:
        """The rows of the tiers that so many units reach."""
        if len(pool.rows) == 1:
            return list(pool.rows)
        rows: list[int] = []
        for tier in self.by_tier(pool.rows):
            if units <= 0:
                break
            rows += tier
            units -= self.units_in(tier)
        return rows

    def other_stock(self, pool: Pool) -> dict[str, object]:
        """What there is of its sku besides, as facts for a reason."""
        facts: dict[str, object] = dict(self._left_out.get(pool.sku, {}))
        if unsuitable := self._units_of[pool.sku] - pool.total:
            facts["unsuitable"] = unsuitable
        if passed_over := (self._request.passed_over or {}).get(pool.sku):
            facts["passed_over"] = passed_over
        return facts

    def out_of_reach(self) -> list[str]:
        """The skus that have stock where no tour can go."""
        return [sku for sku, counts in self._left_out.items() if "out_of_reach" in counts]

    def _usable(self, stock: Iterable[Stock], skus: Container[str]) -> Iterator[Stock]:
        request = self._request
        closed = set(self._request.closed_aisles)
        fault_at = reach_fault(request)
        for row in stock:
            if not row.quantity or row.sku not in skus or row.aisle in closed:
                continue
            if row.expires and request.as_of and row.expires < request.as_of:
                self._left_out.setdefault(row.sku, Counter())["expired"] += row.quantity
            elif fault_at and fault_at(row.aisle, row.y):
                self._left_out.setdefault(row.sku, Counter())["out_of_reach"] += row.quantity
            else:
                yield row

    def _tier_of(self, row: Stock) -> Tier:
        """Stock with no date goes last."""
        rotation = self._request.rotation or "fefo"
        day = {"fefo": row.expires, "fifo": row.received, "nearest": None}[rotation]
        return row.preference or 0, day or date.max
