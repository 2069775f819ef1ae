"""Stock as it is promised to orders, earliest first.

For a plain sku that is a count. Where pools overlap, it is a flow from pools to rows: a line that
needs one lot takes it from a line that could take any, which then gets the earliest that is left.
"""

from collections import Counter
from collections.abc import Set
from typing import Any

from pickline.stock.shelves import Needs, Pool, Shelves

_Step = tuple[Pool, int]
"""A pool, and a row that it takes more of."""


class Ledger:
    def __init__(
        self, shelves: Shelves, aisles: Set[str] = frozenset(), confined: bool = False
    ) -> None:
        """Within a tier, rows in `aisles` go first. If it is `confined`, no others are promised."""
        self._shelves = shelves
        self._aisles = aisles
        self._is_confined = confined
        self._promised = Counter[Pool]()
        self._most: dict[Pool, int] = {}
        self._in_turn: dict[Pool, list[int]] = {}
        self._used = Counter[int]()
        self._used_up = Counter[Pool]()
        """How many of a pool's first rows are known to have nothing to spare."""
        self._holders: dict[int, Counter[Pool]] = {}
        self._changes: list[tuple[Counter[Any], Any, int]] = []

    def promise(self, needs: Needs) -> Pool | None:
        """All or nothing. Returns a pool that is short."""
        self._changes.clear()
        for pool, units in needs.items():
            if self._promise(pool, units) < units:
                self.take_back()
                return pool
        return None

    def promise_what_there_is(self, needs: Needs) -> Needs:
        self._changes.clear()
        # The narrowest pools go first, so that an order does not take its own lot from itself.
        narrowest_first = sorted(needs, key=lambda pool: len(pool.rows))
        got = {pool: self._promise(pool, needs[pool]) for pool in narrowest_first}
        return {pool: got[pool] for pool in needs if got[pool]}

    def take_back(self) -> None:
        """Undo the last promise."""
        while self._changes:
            counts, key, change = self._changes.pop()
            counts[key] -= change

    def short_of(self, needs: Needs) -> Pool | None:
        short = self.promise(needs)
        self.take_back()
        return short

    def there_is(self, needs: Needs) -> Needs:
        got = self.promise_what_there_is(needs)
        self.take_back()
        return got

    def rows_of(self, pool: Pool) -> dict[int, int]:
        """The units of each row that the pool is promised."""
        if not self._shelves.is_plain(pool):
            held = {row: self._holders[row][pool] for row in pool.rows if row in self._holders}
            return {row: units for row, units in held.items() if units}
        rows = {}
        left = self._promised[pool]
        for row in self._rows_in_turn(pool):
            if left:
                rows[row] = min(left, self._shelves.rows[row].quantity)
                left -= rows[row]
        return rows

    def spare_in(self, row: int) -> int:
        """Of a sku that is not plain."""
        return self._shelves.rows[row].quantity - self._used[row]

    def aisles_used(self) -> set[str]:
        return {self._shelves.aisles[row] for pool in +self._promised for row in self.rows_of(pool)}

    def _change(self, counts: Counter[Any], key: object, change: int) -> None:
        counts[key] += change
        self._changes.append((counts, key, change))

    def _promise(self, pool: Pool, units: int) -> int:
        if self._shelves.is_plain(pool):
            got = min(units, self._most_of(pool) - self._promised[pool])
        else:
            got = 0
            while got < units and (more := self._augment(pool, units - got)):
                got += more
        self._change(self._promised, pool, got)
        return got

    def _most_of(self, pool: Pool) -> int:
        """Confined, it ends at the first row outside, as nothing later may go before that."""
        if not self._is_confined:
            return pool.total
        if pool not in self._most:
            self._most[pool] = 0
            for row in self._rows_in_turn(pool):
                if self._is_outside(row):
                    break
                self._most[pool] += self._shelves.rows[row].quantity
        return self._most[pool]

    def _is_outside(self, row: int) -> bool:
        return self._shelves.aisles[row] not in self._aisles

    def _turn_of(self, row: int) -> tuple[object, ...]:
        return self._shelves.tiers[row], self._is_outside(row), -self._shelves.rows[row].quantity

    def _rows_in_turn(self, pool: Pool) -> list[int]:
        if pool not in self._in_turn:
            self._in_turn[pool] = sorted(pool.rows, key=self._turn_of)
        return self._in_turn[pool]

    def _first_to_spare(self, pool: Pool) -> int | None:
        rows = self._rows_in_turn(pool)
        while self._used_up[pool] < len(rows):
            row = rows[self._used_up[pool]]
            if self.spare_in(row):
                return row
            self._change(self._used_up, pool, 1)
        return None

    def _augment(self, pool: Pool, most: int) -> int:
        """Promise some units along one path to the earliest row that has any to spare."""
        ends, came_by = self._ways_from(pool)
        if not ends:
            return 0
        path = [min(ends, key=lambda step: self._turn_of(step[1])[:2])]
        if self._is_confined and self._is_outside(path[0][1]):
            return 0
        last_row = path[0][1]
        given_up: list[_Step] = []
        while step := came_by[path[-1][0]]:
            given_up.append((path[-1][0], step[1]))
            path.append(step)
        held = [self._holders[row][holder] for holder, row in given_up]
        units = min(most, self.spare_in(last_row), *held)
        self._change(self._used, last_row, units)
        for steps, change in ((path, units), (given_up, -units)):
            for taker, row in steps:
                self._change(self._holders.setdefault(row, Counter()), taker, change)
        return units

    def _ways_from(self, pool: Pool) -> tuple[list[_Step], dict[Pool, _Step | None]]:
        """The steps onto rows with units to spare, and the step that makes each pool give way."""
        came_by: dict[Pool, _Step | None] = {pool: None}
        ends: list[_Step] = []
        pending = [pool]
        for taker in pending:  # It grows as other pools are found that could give way.
            spare = self._first_to_spare(taker)
            if spare is not None:
                ends.append((taker, spare))
            if self._shelves.is_whole(taker):
                break  # No other pool has an earlier row.
            for row in self._rows_in_turn(taker)[: self._used_up[taker]]:
                for holder, units in self._holders[row].items():
                    if units and holder not in came_by:
                        came_by[holder] = taker, row
                        pending.append(holder)
        return ends, came_by
