"""The wave as a linear model, for the LP bound and for Dinkelbach's steps."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from pickline.milp.program import Program, Row
from pickline.solving.monitor import Clock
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
        self._pooled = pooled
        self.entries = 0
        self.uppers = [1] * len(problem.aisle_ids)
        self.units: defaultdict[int, int] = defaultdict(int)
        self.rows: list[Row] = []
        self._fractional: set[int] = set()
        self._groups: dict[int, list[int]] = {}
        self._add_orders(self._add_pools() if pooled else set())

    def step(self, best: Wave | None, sizes: tuple[int, int]) -> Program:
        """Maximise `units - ratio * aisles`, scaled to whole numbers, at the best wave's ratio."""
        problem = self.problem
        aisles = range(len(self.problem.aisle_ids))
        best_units, best_size = (best.units, max(1, len(best.aisles))) if best else (0, 1)
        # The objective is a whole number, so a better wave costs -1 or less.
        program = Program(rows=list(self.rows), cutoff=-0.5)
        for variable, upper in enumerate(self.uppers):
            cost = best_units if variable in aisles else 0
            program.variable(upper, cost, whole=variable not in self._fractional)
        total = program.variable(problem.max_units, cost=-best_size, whole=False)
        program.require([(total, 1)], ">", problem.min_units)
        counted = [(total, 1), *((variable, -units) for variable, units in self.units.items())]
        program.require(counted, "<" if self._pooled else "=", problem.base_units)
        program.require([(aisle, 1) for aisle in aisles], ">", sizes[0])
        program.require([(aisle, 1) for aisle in aisles], "<", sizes[1])
        return program

    def wave(self, values: list[float]) -> Wave | None:
        aisles = np.array(values[: len(self.problem.aisle_ids)]) > 0.5
        orders = np.zeros(len(self.problem.order_ids), np.bool_)
        for variable, group in self._groups.items():
            orders[group[: round(values[variable])]] = True
        return (completed if self._pooled else wave_of)(self.problem, aisles, orders)

    def _variable(self, upper: int, units: int) -> int:
        self.units[len(self.uppers)] = units
        self.uppers.append(upper)
        return len(self.uppers) - 1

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
                self.units[aisle] += count * (within_stock.bit_length() - 1)
        elif any_total or all(units == demand for _, units in stock):
            variable = self._variable(demand, count)
            self._fractional.add(variable)
            self._require_stock([(variable, 1)], stock)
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
        demand = sum(size * self.uppers[variable] for variable, size in users)
        affordable = self.entries + len(users) * len(stock) <= _ENTRIES_FOR_COVERS
        ample = affordable and not reserved and all(units >= demand for _, units in stock)
        if not ample:
            self._require_stock(users, stock, reserved)
        if ample or (affordable and len(stock) <= 2 * _COVER_ROWS**2 and demand > 1):
            for variable, size in users:
                many = self.uppers[variable]
                for cover in _covers(stock, size):
                    self._require_stock([(variable, 1)], [(aisle, many) for aisle in cover])

    def _require_stock(self, users: Pairs, stock: Pairs, reserved: int = 0) -> None:
        self._clock.check()
        self.entries += len(users) + len(stock)
        variables = [variable for variable, _ in users] + [aisle for aisle, _ in stock]
        units = [float(size) for _, size in users] + [-held for _, held in stock]
        self.rows.append(Row(variables, units, "<", -reserved))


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
