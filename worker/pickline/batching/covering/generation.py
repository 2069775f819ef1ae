"""New columns: carts near those that the LP uses, whose parts are worth their tour."""

from typing import NamedTuple

import numpy as np

from pickline.batching.covering.log import ColumnLog, Columns, log_column, make_log
from pickline.batching.covering.sets import (
    FixedParts,
    Pricer,
    Prices,
    Sets,
    make_pricer,
    price_with,
)
from pickline.batching.state.records import NONE
from pickline.compiled import Flags, Floats, Ints, Random, below, called, kernel, random_state
from pickline.compiled.by_reference import by_reference

_MOST_FOUND = 20_000


class _Bench(NamedTuple):
    parts: Sets
    """Those that are still to be covered."""
    part_ids: Ints
    column_of: Ints
    duals: Floats
    held: Sets
    """Its first column is the cart that is being grown."""
    members: Ints
    is_member: Flags
    prices: Prices
    pricer: Pricer
    found: ColumnLog
    random: Random


class Generator:
    def __init__(self, fixed: FixedParts, *seeds: int) -> None:
        count = len(fixed.sets.groups)
        self._sets = fixed.sets
        widest = fixed.sets.only(np.arange(count))
        self._room = (
            fixed.sets.only(np.arange(1)),
            np.zeros(count + 1, np.int64),
            np.zeros(count, np.bool_),
            Prices(*np.zeros((2, len(widest.groups)))),
            make_pricer(fixed, widest),
            make_log(_MOST_FOUND),
            random_state(*seeds),
        )

    def columns(self, duals: Floats, core: Columns, seeds: Ints, margin: float) -> Columns:
        """Those near the seeds with a reduced cost below the margin. The next call overwrites them.

        A seed of NONE gives each part alone.
        """
        is_left = duals[:-1] >= 0
        part_ids = np.flatnonzero(is_left)
        parts = self._sets.only(part_ids)
        bench = _Bench(parts, part_ids, np.cumsum(is_left) - 1, duals, *self._room)
        bench.found.clear()
        _generate(bench, core, seeds, margin)
        return bench.found.columns()


@called
def _best_addition(bench: _Bench, count: int, least: float, margin: float) -> tuple[float, int]:
    """The part that gives the least reduced cost, if that is below `least`. Logs the good carts."""
    price_with(bench.pricer, bench.held, 0, bench.parts, bench.prices)
    worth = bench.duals[-1]
    for member in bench.members[:count]:
        worth += bench.duals[member]
    best = NONE
    for column, part_id in enumerate(bench.part_ids):
        cost = bench.prices.costs[column]
        reduced = cost - worth - bench.duals[part_id]
        if bench.is_member[part_id] or (count and bench.prices.excess[column]):
            continue
        if reduced < margin:
            bench.members[count] = part_id
            log_column(bench.found, bench.members[: count + 1], cost)
        if reduced < least:
            least, best = reduced, part_id
    return least, best


@called
def _add(bench: _Bench, count: int, part_id: int) -> None:
    held, parts, column = bench.held, bench.parts, bench.column_of[part_id]
    for reach in range(len(held.outlines)):
        held.outlines[reach, 0] = max(held.outlines[reach, 0], parts.outlines[reach, column])
    for measure in range(len(held.loads)):
        held.loads[measure, 0] += parts.loads[measure, column]
    held.groups[0] = parts.groups[column]
    bench.members[count], bench.is_member[part_id] = part_id, True


@called
def _clear(bench: _Bench) -> None:
    for reach in range(len(bench.held.outlines)):
        bench.held.outlines[reach, 0] = 0
    for measure in range(len(bench.held.loads)):
        bench.held.loads[measure, 0] = 0
    bench.held.groups[0] = NONE
    for part_id in bench.part_ids:
        bench.is_member[part_id] = False


@kernel
def _generate(bench: _Bench, core: Columns, seeds: Ints, margin: float) -> None:
    """From each seed column, drop a part or two, and fill up for as long as that gains."""
    bench = by_reference(bench)
    for column in seeds:
        _clear(bench)
        if column < 0:
            _best_addition(bench, 0, np.inf, margin)
            continue
        members = core.members[core.start[column] : core.start[column + 1]]
        dropped = below(bench.random, len(members))
        also_dropped = below(bench.random, len(members) + 2)
        count = 0
        for index, member in enumerate(members):
            if index != dropped and index != also_dropped:
                _add(bench, count, int(member))
                count += 1
        least, added = _best_addition(bench, count, np.inf, margin)
        while added >= 0:
            _add(bench, count, added)
            count += 1
            least, added = _best_addition(bench, count, least + margin, margin)
