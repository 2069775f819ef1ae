"""A plan's stock as it may be picked, and which of it each order line may take.

A *pool* is the rows that a line may take: those of its sku that have its lot and keep long enough.
Most skus have one pool for all their lines, and are called *plain*.
"""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import groupby

from pickline.floor import reach_fault, zoning_of
from pickline_models import PlanRequest, Stock
from pickline_models.orders import with_rounding
from pickline_models.reasons import Reason, Why, because
from pickline_models.zones import REST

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
        self._barred: dict[str, list[tuple[Stock, Reason]]] = {}
        # Rows that a pick list could not tell apart are one.
        merged: dict[tuple[object, ...], Stock] = {}
        for row in self._usable(stock, skus):
            key = (
                row.sku,
                row.zone,
                row.aisle,
                row.y,
                row.location,
                row.lot,
                row.expires,
                row.received,
            )
            if same := merged.get(key):
                first = min(same, row, key=lambda one: one.preference or 0)
                row = replace(first, quantity=same.quantity + row.quantity)
            merged[key] = row
        self.rows = list(merged.values())
        self.aisles = list(map(request.aisle_of, self.rows))
        """Each row's, as a wave names it."""
        self.tiers = [self._tier_of(row) for row in self.rows]
        self._rows_of: dict[tuple[str, str | None], list[int]] = {}
        """By sku and lot. The lot None stands for any."""
        self._units_of = Counter[str]()
        for index in sorted(range(len(self.rows)), key=self.tiers.__getitem__):
            row = self.rows[index]
            self._units_of[row.sku] += row.quantity
            self._rows_of.setdefault((row.sku, None), []).append(index)
            if row.lot:
                self._rows_of.setdefault((row.sku, row.lot), []).append(index)
        self._by_wish: dict[tuple[str, str | None, date | None], Pool] = {}
        self._wishes: dict[Pool, tuple[str | None, date | None]] = {}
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
            self._wishes.setdefault(pool, (lot, keeps_until))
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
        if units > 0 and pool.rows and self.tiers[pool.rows[0]] == self.tiers[pool.rows[-1]]:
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

    def bar_to(self, pool: Pool, lacking: int) -> Reason | None:
        """Why no cart fetches a zone's stock, if that alone would make up for what a pool lacks."""
        lot, keeps_until = self._wishes[pool]
        barred = [
            (row, reason)
            for row, reason in self._barred.get(pool.sku, ())
            if lot in (None, row.lot) and (row.expires or date.max) >= (keeps_until or date.min)
        ]
        return barred[0][1] if sum(row.quantity for row, _ in barred) >= lacking else None

    def out_of_reach(self) -> list[str]:
        """The skus that have stock where no tour can go."""
        return [sku for sku, counts in self._left_out.items() if "out_of_reach" in counts]

    def _usable(self, stock: Iterable[Stock], skus: Container[str]) -> Iterator[Stock]:
        request = self._request
        floors = zoning_of(request, request.zones).floors
        faults = cache(lambda zone: reach_fault(floors[zone]))
        unstaffed = {zone for zone in floors if request.zones and not request.is_staffed(zone)}
        large = {
            sku
            for _, measure, limit in (request.size_limits() if request.zones else ())
            for sku, item in (request.items or {}).items()
            if (getattr(item, measure) or 0) > limit
        }
        for row in stock:
            if not row.quantity or row.sku not in skus or request.is_closed(row):
                continue
            fault_at = faults(row.zone)
            if row.expires and request.as_of and row.expires < request.as_of:
                why = "expired"
            elif fault_at and fault_at(row.aisle, row.y):
                why = "out_of_reach"
            elif (row.sku in large or row.zone in unstaffed) and (reason := self._bar(row)):
                why = "unstaffed" if reason.code == Why.NO_PICKER else "oversized"
                self._barred.setdefault(row.sku, []).append((row, reason))
            else:
                yield row
                continue
            self._left_out.setdefault(row.sku, Counter())[why] += row.quantity

    def _bar(self, row: Stock) -> Reason | None:
        """What keeps the carts of its zone from a row."""
        if not self._request.is_staffed(row.zone):
            return because(Why.NO_PICKER, sku=row.sku, zone=row.zone or REST)
        for holder, measure, limit in self._request.size_limits(row.zone):
            if (size := self._request.size_of(row.sku, measure)) > with_rounding(limit):
                fields = {"measure": measure, "size": size, "holder": holder, "limit": limit}
                return because(Why.TOO_LARGE, sku=row.sku, **fields)
        return None

    def _tier_of(self, row: Stock) -> Tier:
        """Stock with no date goes last."""
        rotation = self._request.rotation
        day = row.received if rotation == "fifo" else row.expires
        return row.preference or 0, day if day and rotation != "nearest" else date.max
