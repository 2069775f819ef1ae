"""Branch and bound over aisles, on the first-order LP."""

import heapq
import threading
from dataclasses import replace

import numpy as np

from pickline.compiled import Ints
from pickline.solving.monitor import Clock
from pickline.wave.dinkelbach import Dinkelbach
from pickline.wave.formulation import Formulation
from pickline.wave.nodes import Node
from pickline.wave.packing import completed
from pickline.wave.problem import supply_of
from pickline.wave.record import Record
from pickline.wave.relaxation import Relaxation

_MOST_ROUNDS, _WORTHWHILE = 30, 0.3
"""A node's LP goes on while a round closes this share of what is left to prune it."""
_LEAF_ITERATIONS = 160
_NARROWING_FROM = 0.2
"""The share of a node's aisles that must be decided to repay narrowing its LP again."""
_MOST_BYTES = 150 * 2**20
"""Up to here the best bound goes first. Then a node's whole subtree is done before the next."""
_FULL_BYTES = 300 * 2**20
"""A tree that is too deep even for that stops growing."""
_STRETCH_SECONDS = 0.25
_NEARLY_DONE = 0.35
"""The share of its first gap from which a tree tends to close in ten times its time so far."""


class Tree:
    """Lowers the record's ceiling. Several threads may grow it at once."""

    def __init__(self, core: Formulation, record: Record) -> None:
        """`core` must hold every wave that beats the record."""
        self._problem = core.problem
        self._record = record
        self._first_bound = record.upper_bound()
        self._lock = threading.Lock()
        self._heap: list[Node] = []
        self._stack: list[Node] = []
        self._in_hand: dict[int, Node] = {}
        """By their ids. Those stay for good whose aisles are all decided, but not their orders."""
        self._bytes = 0
        root = Relaxation(core.model)
        none = np.zeros(core.model.aisles, np.bool_)
        for size in record.open_sizes().tolist():
            record.clock.check()
            self._push(Node(0, int(record.ceiling[size]), size, root, none, none))

    @property
    def is_exhausted(self) -> bool:
        return not (self._heap or self._stack) or self._bytes > _FULL_BYTES

    @property
    def is_nearly_done(self) -> bool:
        ratio = self._record.ratio
        gap, first_gap = self._record.upper_bound() - ratio, self._first_bound - ratio
        return not self.is_exhausted and gap < _NEARLY_DONE * first_gap

    def grow(self, steps: Dinkelbach, clock: Clock) -> None:
        while clock.left and not self.is_exhausted:
            stretch = clock.within(_STRETCH_SECONDS)
            while stretch.left and (node := self._pop()):
                if self._expand(node, steps, clock):
                    with self._lock:
                        del self._in_hand[id(node)]
            self._record.limit(self._ceiling())

    def _ceiling(self) -> Ints:
        ceiling = [-1] * len(self._record.ceiling)
        with self._lock:
            for node in (*self._heap, *self._stack, *self._in_hand.values()):
                ceiling[node.size] = max(ceiling[node.size], node.bound)
        return np.array(ceiling)

    def _push(self, node: Node) -> None:
        node.priority = -node.bound / node.size
        with self._lock:
            if self._stack or self._bytes > _MOST_BYTES:
                self._stack.append(node)
            else:
                heapq.heappush(self._heap, node)
            self._bytes += node.nbytes

    def _pop(self) -> Node | None:
        with self._lock:
            if self.is_exhausted:
                return None
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            self._in_hand[id(node)] = node
            self._bytes -= node.nbytes
            return node

    def _expand(self, node: Node, steps: Dinkelbach, clock: Clock) -> bool:
        """Whether the node is dealt with: ruled out, or handed on to others."""
        need = self._record.need(node.size)
        previous = np.inf
        for turn in range(_MOST_ROUNDS):
            if node.bound < need:
                return True
            if (not turn or node.free.mean() < 1 - _NARROWING_FROM) and not node.narrow():
                return True
            if not node.lp.model.aisles:
                return self._settle(node, steps, clock)
            value = node.tighten(need, clock)
            if not clock.left or abs(previous - value) < _WORTHWHILE * (value - need + 1):
                break
            previous = value
        if node.bound >= need:
            for child in node.children():
                self._push(child)
        return True

    def _settle(self, node: Node, steps: Dinkelbach, clock: Clock) -> bool:
        """All aisles are decided. Tabled items are then exact; for the others it may take CBC."""
        problem, record = self._problem, self._record
        node.lower_bound_to(node.lp.improve(0, _LEAF_ITERATIONS, clock).constant)
        if node.bound < record.need(node.size):
            return True
        aisles = np.isin(np.arange(len(problem.aisle_ids)), node.lp.model.opened)
        nothing = np.zeros(len(problem.order_ids), np.bool_)
        record.offer(completed(problem, aisles, nothing), "branching")
        spare = np.minimum(supply_of(problem, aisles) - problem.reserved, problem.demand)
        tabled = problem.table_start >= 0
        most = problem.table[(problem.table_start + spare)[tabled]].sum() + spare[~tabled].sum()
        node.bound = min(problem.base_units + int(most), node.bound)
        if node.bound < record.need(node.size):
            return True
        outcome = steps.repack(problem, aisles, clock)
        if outcome == "improved" or (outcome != "none better" and not clock.left):
            self._push(replace(node))
            return True
        return outcome == "none better"
