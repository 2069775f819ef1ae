"""A plan's stock as it may be picked: unexpired, in open aisles, and in rotation."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from datetime import date

from pickline_models import PlanRequest, Stock


class Shelves:
    def __init__(self, request: PlanRequest, skus: Container[str]) -> None:
        self._rotation, closed = request.rotation or "fefo", set(request.closed_aisles)
        self.totals, self.expired = Counter[str](), Counter[str]()
        # Rows that a pick list could not tell apart are one.
        merged: dict[tuple[object, ...], Stock] = {}
        for row in request.stock:
            if not row.quantity or row.sku not in skus or row.aisle in closed:
                continue
            if row.expires and request.as_of and row.expires < request.as_of:
                self.expired[row.sku] += row.quantity
                continue
            self.totals[row.sku] += row.quantity
            key = row.sku, row.aisle, row.y, row.location, row.lot, row.expires, row.received
            same = merged.get(key)
            merged[key] = replace(same, quantity=same.quantity + row.quantity) if same else row
        self._rows: dict[str, list[Stock]] = {}
        for row in merged.values():
            self._rows.setdefault(row.sku, []).append(row)

    def rows_for(self, wanted: Mapping[str, int]) -> Iterator[tuple[Stock, int, bool]]:
        """The rows that these units reach, each with its tier and whether its sku has others."""
        for sku, units in wanted.items():
            tiers: dict[date, list[Stock]] = {}
            for row in self._rows.get(sku, ()):
                tiers.setdefault(self._day_of(row), []).append(row)
            for tier, day in enumerate(sorted(tiers)):
                if units <= 0:
                    break
                units -= sum(row.quantity for row in tiers[day])
                yield from ((row, tier, len(tiers) > 1) for row in tiers[day])

    def _day_of(self, row: Stock) -> date:
        """Stock with no date goes last."""
        day = {"fefo": row.expires, "fifo": row.received, "nearest": None}[self._rotation]
        return day or date.max
