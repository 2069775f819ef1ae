"""A plan's orders and stock as the cart search takes them. Each pool is a sku to the search."""

from collections import Counter
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from math import floor

from pickline.batching.demand import (
    NO_ROW,
    Demand,
    DemandRow,
    DemandTake,
    DemandZone,
    Order,
    Sorting,
)
from pickline.floor import zoning_of
from pickline.planning.orders import OrderBook, Wanted, units_by_pool
from pickline.planning.selection import KnownPick, Selection
from pickline.planning.steps import Steps
from pickline.rounds import Shares
from pickline.stock.ledger import Ledger
from pickline.stock.shelves import Orders, Pool, Shelves
from pickline_models import PlanRequest
from pickline_models.measures import Sizes

Supplies = dict[Pool, dict[int, int]]
"""The units of each row that each pool may take."""


@dataclass(frozen=True)
class Translated:
    demand: Demand
    lines: list[list[Wanted]]
    """Of each of the demand's orders."""
    rows: list[int]
    """Each of the demand's rows, among those of the shelves."""
    steps: Steps
    bins: list[list[int]] | None = None
    """At a wall: which of its order's bins each line goes into."""

    def in_shares(self, shares: Shares) -> "Translated":
        lines = [[self.lines[order][line] for order, line, _ in one] for one in shares.sources]
        bins = [[source.bin for source in sources] for sources in shares.sources]
        rows = [self.rows[row] for row in shares.rows]
        return Translated(shares.demand, lines, rows, self.steps, bins)

    def amount_of(self, take: DemandTake) -> int:
        sku = self.lines[take.order][take.line].pool.sku
        return self.steps[sku].amount(take.quantity)

    def known_picks(self, carts: list[list[DemandTake]]) -> list[list[KnownPick]]:
        names = [order.name for order in self.demand.orders]
        return [
            [
                KnownPick(
                    names[take.order],
                    self.lines[take.order][take.line],
                    self.rows[take.row],
                    self.amount_of(take),
                    take.bin,
                    take.round,
                )
                for take in takes
            ]
            for takes in carts
        ]


class Demands:
    def __init__(
        self, request: PlanRequest, book: OrderBook, shelves: Shelves, sorting: Sorting | None
    ) -> None:
        self._request = request
        self._sorting = sorting
        self._book = book
        self._shelves = shelves

    def to_choose_from(self, orders: Orders, chosen: Set[str], required: Set[str]) -> Translated:
        """Pools that overlap each get all their rows here, so the choice must be settled after."""
        shelves = self._shelves
        supplies = {
            pool: {row: shelves.rows[row].quantity for row in shelves.reached(pool, units)}
            for pool, units in units_by_pool(orders).items()
        }
        translated = self._translated(orders, supplies)
        marked = [
            order._replace(optional=order.name not in required, chosen=order.name in chosen)
            for order in translated.demand.orders
        ]
        demand = replace(translated.demand, orders=marked, bounds=self._request.bounds)
        return replace(translated, demand=demand)

    def to_pick(self, selection: Selection) -> Translated:
        orders = {
            order: selection.orders[order]
            for order in self._book.wanted
            if order in selection.orders
        }
        totals = units_by_pool(orders)
        aisles = selection.aisles
        supplies = self._supplies(totals, aisles)
        translated = self._translated(orders, supplies)
        start = self._start(translated, selection.carts, supplies, totals)
        return replace(translated, demand=replace(translated.demand, start=start))

    def _supplies(self, totals: Counter[Pool], aisles: Set[str] | None) -> Supplies:
        """However a pool's units are taken from these, earliest first, no line loses its lot."""
        shelves = self._shelves
        ledger = Ledger(self._shelves, aisles or frozenset())
        overlapping = {pool: units for pool, units in totals.items() if not shelves.is_plain(pool)}
        ledger.promise(overlapping)

        def is_open(row: int) -> bool:
            return aisles is None or shelves.aisles[row] in aisles

        supplies: Supplies = {}
        rivals: dict[int, list[Pool]] = {}
        for pool, units in totals.items():
            if shelves.is_plain(pool):
                rows = filter(is_open, shelves.reached(pool, units))
                supplies[pool] = {row: shelves.rows[row].quantity for row in rows}
                continue
            supplies[pool] = ledger.rows_of(pool)
            last_tier = max(shelves.tiers[row] for row in supplies[pool])
            for row in pool.rows:
                if shelves.tiers[row] == last_tier and is_open(row):
                    rivals.setdefault(row, []).append(pool)
        for row, pools in rivals.items():
            step = self._book.steps[shelves.rows[row].sku]
            each, odd = divmod(step.count(ledger.spare_in(row)), len(pools))
            for turn, pool in enumerate(pools):
                units = step.amount(each + 1 if turn < odd else each)
                if units:
                    supplies[pool][row] = supplies[pool].get(row, 0) + units
        return supplies

    def _translated(self, orders: Orders, supplies: Supplies) -> Translated:
        request, shelves, steps = self._request, self._shelves, self._book.steps
        skus = {pool: number for number, pool in enumerate(supplies)}
        tiers = {tier: number for number, tier in enumerate(sorted(set(shelves.tiers)))}
        served = [self._book.lines_served(order, got) for order, got in orders.items()]

        shelf_rows = [row for rows in supplies.values() for row in rows]
        stocked = {shelves.rows[row].zone for row in shelf_rows} if request.zones else {None}
        names = [name for name in (None, *(request.zones or ())) if name in stocked]
        zones = {name: number for number, name in enumerate(names)}

        def count(pool: Pool, amount: int) -> int:
            return steps[pool.sku].count(amount) if steps else amount

        def sizes_of_a_step(sku: str) -> Sizes:
            sizes = request.unit_sizes(sku)
            return tuple(size * steps[sku].units for size in sizes) if sku in steps else sizes

        demand = Demand(
            rules=request,
            orders=[
                Order(
                    name,
                    [(skus[line.pool], count(line.pool, units)) for line, units in lines.items()],
                )
                for name, lines in zip(orders, served, strict=True)
            ],
            rows=[
                DemandRow(
                    skus[pool],
                    shelves.rows[row],
                    count(pool, units),
                    tiers[shelves.tiers[row]],
                    zones[shelves.rows[row].zone],
                )
                for pool, rows in supplies.items()
                for row, units in rows.items()
            ],
            sizes=[sizes_of_a_step(pool.sku) for pool in skus],
            zones=list(map(self._zone, zones)),
            has_zones=bool(request.zones),
            sorting=self._sorting,
        )
        return Translated(demand, [list(lines) for lines in served], shelf_rows, steps)

    def _zone(self, name: str | None) -> DemandZone:
        request = self._request
        floors = zoning_of(request, request.zones).floors
        return DemandZone(name, floors[name], request.cart_limits(name), request.pickers_in(name))

    def _start(
        self,
        translated: Translated,
        carts: Sequence[Sequence[KnownPick]],
        supplies: Supplies,
        totals: Counter[Pool],
    ) -> list[list[DemandTake]]:
        """A pool's known rows are kept only if they still hold enough and are the earliest."""
        if not carts:
            return []
        orders = {order.name: number for number, order in enumerate(translated.demand.orders)}
        lines = {
            (name, line): at
            for name, number in orders.items()
            for at, line in enumerate(translated.lines[number])
        }

        def can_start(pick: KnownPick) -> bool:
            step = self._book.steps[pick.line.pool.sku]
            is_in_steps = step.amount(floor(step.count(pick.quantity))) == pick.quantity
            return is_in_steps and (pick.order, pick.line) in lines

        carts = [list(filter(can_start, cart)) for cart in carts]
        used: dict[Pool, Counter[int | None]] = {}
        for pick in (pick for cart in carts for pick in cart):
            used.setdefault(pick.line.pool, Counter())[pick.row] += pick.quantity
        sound = {
            pool
            for pool, rows in used.items()
            if self._may_keep(rows, supplies[pool], totals[pool])
        }
        pools_and_rows = [(pool, row) for pool, rows in supplies.items() for row in rows]
        row_ids = {key: at for at, key in enumerate(pools_and_rows)}

        def take_of(pick: KnownPick) -> DemandTake:
            pool = pick.line.pool
            row = row_ids[pool, pick.row] if pool in sound and pick.row is not None else NO_ROW
            line = lines[pick.order, pick.line]
            count = self._book.steps[pool.sku].count(pick.quantity)
            return DemandTake(orders[pick.order], line, row, count, pick.bin, pick.round)

        return [list(map(take_of, cart)) for cart in carts if cart]

    def _may_keep(self, used: Counter[int | None], supply: dict[int, int], wanted: int) -> bool:
        tiers = self._shelves.tiers
        if any(units > supply.get(row, 0) for row, units in used.items() if row is not None):
            return False
        last_tier = max(tiers[row] for row in supply)
        earlier = sum(units for row, units in supply.items() if tiers[row] < last_tier)
        return sum(used[row] for row in supply if tiers[row] == last_tier) <= wanted - earlier
