"""Proving a sequence shortest, or finding a shorter one, on CBC.

Dantzig, Fulkerson and Johnson's model: each node is entered and left once, and each set of nodes is
left. The sets that matter are found from the LP's solutions, and then from CBC's whole ones.
"""

from collections.abc import Iterator

import numpy as np

from pickline.compiled import Flags, Floats, Ints
from pickline.milp.cbc import Cbc
from pickline.milp.program import Program, Row, Sense
from pickline.solving.monitor import Clock

MOST_STOPS = 150
"""Beyond this, CBC does not get through the LP in any usual time limit."""
_SCALE = 100_000
"""The tour to beat costs this much, and a shorter one must save one part in ten million."""
_LEAST_SAVING = 0.01


def prove(table: Floats, sequence: Ints, cbc: Cbc, clock: Clock) -> tuple[Ints, bool]:
    """The best sequence known afterwards, and whether it is proved shortest."""
    length = table[np.append(0, sequence), np.append(sequence, 0)].sum()
    if length == 0:
        return sequence, True
    model = _Model(table * (_SCALE / length))
    for whole in (False, True):
        model.program.whole = [whole] * len(model.tails)
        while True:
            answer = cbc.solve(model.program, clock)
            if not answer.values:
                return sequence, answer.status == "solved"
            if model.program.cost_of(answer.values) > _SCALE - _LEAST_SAVING:
                return sequence, answer.status == "solved"
            if not model.cut_off(np.array(answer.values)):
                break
    return model.sequence(np.array(answer.values)), answer.status == "solved"


class _Model:
    """Where every distance is the same both ways, a leg has one variable, not one a direction."""

    def __init__(self, table: Floats) -> None:
        self._size = len(table)
        self._two_way = bool(np.allclose(table, table.T, 0, 1e-7))
        usable = (table < _SCALE) & ~np.eye(len(table), dtype=np.bool_)
        self.tails, self.heads = np.nonzero(np.triu(usable) if self._two_way else usable)
        costs = table[self.tails, self.heads].tolist()
        self.program = Program(costs, [1] * len(costs), cutoff=_SCALE - _LEAST_SAVING)
        for node in range(len(table)):
            leaves, enters = self.tails == node, self.heads == node
            if self._two_way:
                self._require(leaves | enters, "=", 2)
            else:
                self._require(leaves, "=", 1)
                self._require(enters, "=", 1)

    def cut_off(self, values: Floats) -> bool:
        """Add a row for each set of nodes that these legs do not leave. False if there is none."""
        weights = np.zeros((self._size, self._size))
        weights[self.tails, self.heads] = values
        found = list(_thin_cuts(weights + weights.T))
        for inside in found:
            smaller = inside if 2 * inside.sum() <= self._size else ~inside
            self._require(smaller[self.tails] & smaller[self.heads], "<", smaller.sum() - 1)
        return bool(found)

    def sequence(self, values: Floats) -> Ints:
        following: dict[int, list[int]] = {}
        for tail, head in zip(self.tails[values > 0.5], self.heads[values > 0.5], strict=True):
            following.setdefault(int(tail), []).append(int(head))
            if self._two_way:
                following.setdefault(int(head), []).append(int(tail))
        tour = [0, following[0][0]]
        while len(tour) < self._size:
            tour.append(next(node for node in following[tour[-1]] if node != tour[-2]))
        return np.array(tour[1:])

    def _require(self, legs: Flags, sense: Sense, limit: float) -> None:
        variables = np.flatnonzero(legs).tolist()
        self.program.rows.append(Row(variables, [1.0] * len(variables), sense, float(limit)))


def _thin_cuts(weights: Floats) -> Iterator[Flags]:
    """The cuts below 2 among those of Stoer and Wagner's phases, which include a least one."""
    members = np.eye(len(weights), dtype=np.bool_)
    alive = list(range(len(weights)))
    while len(alive) > 1:
        pull = np.full(len(weights), -np.inf)
        pull[alive] = 0
        before = last = alive[0]
        for _ in alive:
            before = last
            last = int(pull.argmax())
            cut = pull[last]
            pull[last] = -np.inf
            pull += weights[last]
        if cut < 2 - 1e-4:
            yield members[last].copy()
        members[before] |= members[last]
        weights[before] += weights[last]
        weights[:, before] += weights[:, last]
        alive.remove(last)
