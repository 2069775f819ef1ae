"""Branch and bound over aisles, best bound first, on the first-order LP."""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from pickline.compiled import Flags
from pickline.solving.monitor import Clock
from pickline.wave.bound import whole
from pickline.wave.dinkelbach import Dinkelbach
from pickline.wave.formulation import Formulation
from pickline.wave.packing import completed
from pickline.wave.problem import Problem, supply_of
from pickline.wave.record import Record
from pickline.wave.relaxation import Point, Relaxation

_ITERATIONS = 40
_MOST_ROUNDS = 12
_WORTHWHILE = 0.1
"""A node's LP goes on while a round closes this share of what is left to prune it."""
_WARM_START_BYTES = 150 * 2**20
_MOST_NODES = 200_000
_NODE_BYTES = 150 * 2**20


@dataclass(order=True)
class _Node:
    """The waves of one size that have the opened aisles and lack the shut ones."""

    priority: float
    bound: int = field(compare=False)
    size: int = field(compare=False)
    opened: Flags = field(compare=False)
    shut: Flags = field(compare=False)
    start: Point | None = field(compare=False, default=None)


class Tree:
    """Lowers the record's ceiling. `problem` must hold every wave that beats the record."""

    def __init__(self, problem: Problem, record: Record, steps: Dinkelbach) -> None:
        self._problem = problem
        self._record = record
        self._steps = steps
        self._relaxation = Relaxation(Formulation(problem, record.clock))
        self._point = self._relaxation.origin()
        self._most_starts = _WARM_START_BYTES // (1 + sum(part.nbytes for part in self._point))
        more_nodes = min(_MOST_NODES, _NODE_BYTES // (1 + 2 * len(problem.aisle_ids)))
        self._most_nodes = len(record.open_sizes()) + more_nodes
        self._stock = np.bincount(problem.aisle_items.rows(), problem.aisle_items.units)
        self._undecided = np.full_like(record.ceiling, -1)
        """The bounds of complete aisle sets whose best orders are not known."""
        self._nodes: list[_Node] = []
        nothing = np.zeros(len(problem.aisle_ids), np.bool_)
        for size in record.open_sizes().tolist():
            record.clock.check()
            self._push(_Node(0, int(record.ceiling[size]), size, nothing, nothing))

    @property
    def stuck(self) -> bool:
        return not 0 < len(self._nodes) < self._most_nodes

    def grow(self, clock: Clock) -> None:
        while clock.left and not self.stuck:
            stretch = clock.within(0.25)
            while stretch.left and not self.stuck:
                self._expand(heapq.heappop(self._nodes), clock)
            ceiling = self._undecided.copy()
            for node in self._nodes:
                ceiling[node.size] = max(ceiling[node.size], node.bound)
            self._record.limit(ceiling)

    def _push(self, node: _Node) -> None:
        node.priority = -node.bound / node.size
        heapq.heappush(self._nodes, node)

    def _expand(self, node: _Node, clock: Clock) -> None:
        need = self._record.need(node.size)
        if node.start:
            self._point = node.start.copy()
        previous = np.inf
        for _ in range(_MOST_ROUNDS):
            if node.bound < need or not node.opened.sum() <= node.size <= (~node.shut).sum():
                return
            if node.size in (node.opened.sum(), (~node.shut).sum()):
                self._settle(node, clock)
                return
            value = self._tighten(node, need, clock)
            if not clock.left or abs(previous - value) < _WORTHWHILE * (value - need + 1):
                break
            previous = value
        if node.bound >= need:
            self._branch(node)

    def _tighten(self, node: _Node, need: int, clock: Clock) -> float:
        """One round of the LP. It also fixes the aisles whose other choice falls short."""
        self._relaxation.confine(node.opened, node.shut)
        constant, profit = self._relaxation.improve(self._point, node.size, _ITERATIONS, clock)
        free = ~(node.opened | node.shut)
        more = node.size - int(node.opened.sum())
        ranked = np.sort(profit[free])[::-1]
        value = constant + profit[node.opened].sum() + ranked[:more].sum()
        node.bound = int(whole(np.minimum(value, node.bound)))
        if node.bound >= need:
            node.shut = node.shut | (free & (whole(value - ranked[more - 1] + profit) < need))
            node.opened = node.opened | (free & (whole(value + ranked[more] - profit) < need))
        return float(value)

    def _branch(self, node: _Node) -> None:
        values = self._point.values[: len(node.opened)]
        free = ~(node.opened | node.shut)
        start = self._point.copy() if len(self._nodes) < self._most_starts else None
        if not free.any():
            self._push(node)
            return
        doubt = (values * (1.02 - values) + 1e-6) * self._stock
        aisle = np.arange(len(free)) == np.where(free, doubt, -1).argmax()
        self._push(replace(node, opened=node.opened | aisle, start=start))
        self._push(replace(node, shut=node.shut | aisle, start=start))

    def _settle(self, node: _Node, clock: Clock) -> None:
        """All aisles are decided. Tabled items are then exact; for the others it may take CBC."""
        problem = self._problem
        aisles = node.opened if node.opened.sum() == node.size else ~node.shut
        spare = np.minimum(supply_of(problem, aisles) - problem.reserved, problem.demand)
        if (spare < 0).any():
            return
        nothing = np.zeros(len(problem.order_ids), np.bool_)
        self._record.offer(completed(problem, aisles, nothing), "branching")
        tabled = problem.table_start >= 0
        most = problem.base_units + problem.table[(problem.table_start + spare)[tabled]].sum()
        if not tabled.all():
            self._relaxation.confine(aisles, ~aisles)
            constant, profit = self._relaxation.improve(
                self._point, node.size, 4 * _ITERATIONS, clock
            )
            most = min(most + spare[~tabled].sum(), whole(constant + profit[aisles].sum()))
        node.bound = min(int(most), node.bound)
        if node.bound < self._record.need(node.size):
            return
        outcome = self._steps.repack(problem, aisles, clock)
        if outcome == "improved" or (outcome != "none better" and not clock.left):
            self._push(node)
        elif outcome != "none better":
            self._undecided[node.size] = max(self._undecided[node.size], node.bound)
