"""The wave as a linear model, for the LP bound and for Dinkelbach's steps."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pickline.solving.monitor import Clock
from pickline.wave.model import HARD, Model
from pickline.wave.packing import completed, wave_of
from pickline.wave.problem import Problem, Wave

Pairs = Sequence[tuple[int, int]]

_COVER_ROWS = 4
_ENTRIES_FOR_COVERS = 3_000_000
"""Past this, no rows for single order lines are added, since they grow as lines × aisles."""
_TABLED_DEMAND = 10_000
_ENTRIES_A_SECOND = 300_000


def seconds_to_formulate(problem: Problem) -> float:
    """A cautious guess. With less time left than this, the search has a better use for it."""
    entries = 3 * len(problem.order_items.member) + len(problem.aisle_items.member)
    return entries / _ENTRIES_A_SECOND


class _Row(NamedTuple):
    variables: list[int]
    coefficients: list[float]
    limit: float
    fine: float


class Formulation:
    """Variable a is aisle a. Equal orders share one whole-number variable.

    With `pooled`, tabled items need no variables for their orders: items that look alike are
    merged, and one that lies in a single aisle only adds to that aisle's units. The model then
    assumes that surplus units can be left out one by one, so it is a relaxation. Its proofs hold,
    but its solution may not give a wave when `max_units` binds.
    """

    def __init__(self, problem: Problem, clock: Clock, pooled: bool = True) -> None:
        """Raises `OutOfTime` if the clock ends first."""
        self.problem = problem
        self._clock = clock
        self.is_pooled = pooled
        self._entries = 0
        self._uppers = [1] * len(problem.aisle_ids)
        self._units: defaultdict[int, int] = defaultdict(int)
        self._rows: list[_Row] = []
        self._base_units = problem.base_units
        self._groups: dict[int, list[int]] = {}
        self._add_orders(self._add_pools() if pooled else set())
        self.model = self._model()
        self._rows.clear()

    def _model(self) -> Model:
        rows = self._rows
        units = np.zeros(len(self._uppers))
        units[list(self._units)] = list(self._units.values())
        sizes = [len(row.variables) for row in rows]
        return Model(
            row=np.repeat(np.arange(len(rows), dtype=np.uint32), sizes),
            variable=np.fromiter(chain.from_iterable(row.variables for row in rows), np.uint32),
            coefficient=np.fromiter(chain.from_iterable(row.coefficients for row in rows), float),
            limit=np.array([row.limit for row in rows], float),
            fine=np.array([row.fine for row in rows], float),
            units=units,
            upper=np.array(self._uppers, float),
            ids=np.arange(len(units)),
            aisles=len(self.problem.aisle_ids),
            base_units=float(self._base_units),
            opened=np.zeros(0, np.int64),
        )

    def wave(self, model: Model, values: Sequence[float]) -> Wave | None:
        """Of a solution of its model, or of one that was narrowed from it."""
        counts = np.zeros(len(self._uppers), np.int64)
        counts[model.opened] = 1
        counts[model.ids] = np.rint(values[: len(model.ids)])
        aisles = counts[: len(self.problem.aisle_ids)] > 0
        orders = np.zeros(len(self.problem.order_ids), np.bool_)
        for variable, group in self._groups.items():
            orders[group[: counts[variable]]] = True
        return (completed if self.is_pooled else wave_of)(self.problem, aisles, orders)

    def _variable(self, upper: int, units: int) -> int:
        self._units[len(self._uppers)] = units
        self._uppers.append(upper)
        return len(self._uppers) - 1

    def _add_pools(self) -> set[int]:
        """Add the tabled items, and return their orders."""
        problem = self.problem
        pools: Counter[tuple[Pairs, tuple[int, ...]]] = Counter()
        covered: set[int] = set()
        tabled = (problem.table_start >= 0) & (problem.demand <= _TABLED_DEMAND)
        for item in np.flatnonzero(tabled & (problem.reserved == 0)).tolist():
            self._clock.check()
            orders, sizes = zip(*problem.item_orders.row(item), strict=True)
            covered.update(orders)
            pools[problem.item_aisles.row(item), sizes] += 1
        for (stock, sizes), count in pools.items():
            self._clock.check()
            self._add_pool(stock, sizes, count)
        return covered

    def _add_pool(self, stock: Pairs, sizes: tuple[int, ...], count: int) -> None:
        totals = 1  # Bit t is set if some of the orders add up to t units.
        for size in sizes:
            totals |= totals << size
        supply, demand = sum(units for _, units in stock), sum(sizes)
        any_total = totals.bit_count() == demand + 1
        if len(stock) == 1 or (any_total and supply <= demand):
            for aisle, units in stock:
                within_stock = totals & ((2 << units) - 1)
                self._units[aisle] += count * (within_stock.bit_length() - 1)
        elif any_total or all(units == demand for _, units in stock):
            self._base_units += count * demand
            self._require_stock([], stock, demand, fine=count)
        else:
            groups = Counter(sizes).items()
            self._link([(self._variable(many, count * size), size) for size, many in groups], stock)

    def _add_orders(self, covered: set[int]) -> None:
        groups: defaultdict[Pairs, list[int]] = defaultdict(list)
        for order in range(len(self.problem.order_ids)):
            if order not in covered:
                self._clock.check()
                groups[self.problem.order_items.row(order)].append(order)
        users: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        for signature, group in groups.items():
            self._clock.check()
            variable = self._variable(len(group), sum(units for _, units in signature))
            self._groups[variable] = group
            for item, units in signature:
                users[item].append((variable, units))
        for item, reserved in enumerate(self.problem.reserved.tolist()):
            if reserved or item in users:
                self._link(users[item], self.problem.item_aisles.row(item), reserved)

    def _link(self, users: Pairs, stock: Pairs, reserved: int = 0) -> None:
        """Tie an item's orders to its aisles: all together, and each alone to tighten the LP."""
        demand = sum(size * self._uppers[variable] for variable, size in users)
        affordable = self._entries + len(users) * len(stock) <= _ENTRIES_FOR_COVERS
        ample = affordable and not reserved and all(units >= demand for _, units in stock)
        if not ample:
            self._require_stock(users, stock, reserved)
        if ample or (affordable and len(stock) <= 2 * _COVER_ROWS**2 and demand > 1):
            for variable, size in users:
                many = self._uppers[variable]
                for cover in _covers(stock, size):
                    self._require_stock([(variable, 1)], [(aisle, many) for aisle in cover])

    def _require_stock(
        self, users: Pairs, stock: Pairs, reserved: int = 0, fine: float = HARD
    ) -> None:
        self._clock.check()
        self._entries += len(users) + len(stock)
        variables = [variable for variable, _ in users] + [aisle for aisle, _ in stock]
        units = [float(size) for _, size in users] + [-held for _, held in stock]
        self._rows.append(_Row(variables, units, -reserved, fine))


def _covers(stock: Pairs, size: int) -> Iterator[list[int]]:
    """Sets of aisles of which an order line needs one, as all the others hold too little."""
    scraps = sorted((units, aisle) for aisle, units in stock if units < size)
    seen = set()
    for first in range(max(1, min(len(scraps), _COVER_ROWS))):
        spared = set()
        held = 0
        for units, aisle in scraps[-first:] + scraps[:-first]:
            if held + units < size:
                spared.add(aisle)
                held += units
        if frozenset(spared) not in seen:
            seen.add(frozenset(spared))
            yield [aisle for aisle, _ in stock if aisle not in spared]
