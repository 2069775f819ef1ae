"""A plan's orders as a question for the wave solver, which knows only units by aisle and sku.

Asked *hopefully*, it may take any lot that the orders reach. That gives a true bound, but its wave
may need other aisles for the lots that must go first. Asked *carefully*, each tier of a sku is a
sku of its own, and an order gets a later tier only if it uses the earlier ones up by itself.
"""

from collections import Counter
from collections.abc import Iterable, Set
from dataclasses import replace
from functools import cached_property
from typing import Literal

from pickline import wave
from pickline.planning.orders import OrderBook, by_sku, units_by_pool
from pickline.planning.steps import Step
from pickline.solving.monitor import Clock
from pickline.stock.court import Ruling
from pickline.stock.shelves import Pool, Shelves
from pickline_models import PlanRequest, Progress, WaveRequest, WaveResult

Units = dict[str, dict[str, int]]
_LEAST_SECONDS = 0.01


class Waves:
    def __init__(self, request: PlanRequest, book: OrderBook, shelves: Shelves) -> None:
        self._request = request
        self._book = book
        self._shelves = shelves
        self._rows = {
            pool: shelves.reached(pool, units) if shelves.is_plain(pool) else list(pool.rows)
            for pool, units in units_by_pool(book.servable).items()
        }
        self._reached = sorted({row for rows in self._rows.values() for row in rows})

    @cached_property
    def supply(self) -> Units:
        """Each aisle's units of each sku."""
        return self._by_aisle((self._shelves.rows[row].sku, row) for row in self._reached)

    def totals(self) -> dict[str, int]:
        """By sku."""
        return self._summed(self._shelves.rows[row].sku for row in self._reached)

    def fullest_aisle(self) -> int:
        """No wave has more units for each aisle."""
        aisles = self._shelves.aisles
        return max(self._summed(aisles[row] for row in self._reached).values(), default=0)

    def _summed(self, keys: Iterable[str]) -> dict[str, int]:
        sums: dict[str, int] = {}
        for key, row in zip(keys, self._reached, strict=True):
            sums[key] = sums.get(key, 0) + self._shelves.rows[row].quantity
        return sums

    def rotation_matters(self) -> bool:
        is_plain = self._shelves.is_plain
        return any(not is_plain(pool) or len(self._blocks(pool, set())) > 1 for pool in self._rows)

    def hopeful(
        self, ruling: Ruling, method: Literal["auto", "greedy"], clock: Clock
    ) -> WaveResult:
        in_play = self._book.servable_but(ruling.barred)
        orders = {order: by_sku(needs) for order, needs in in_play.items()}
        return self._ask(orders, self.supply, ruling, method, clock)

    def careful(self, ruling: Ruling, opened: Set[str], clock: Clock) -> WaveResult:
        """Tiers that lie wholly in the `opened` aisles are taken to be no obstacle."""
        blocks = {pool: self._blocks(pool, opened) for pool in self._rows}
        names: dict[tuple[int, ...], str] = {}
        for block in (block for of_pool in blocks.values() for block in of_pool):
            names.setdefault(block, str(len(names)))
        left = {name: self._shelves.units_in(block) for block, name in names.items()}
        required = set(ruling.required)
        orders = Units()
        in_play = self._book.servable_but(ruling.barred)
        for order in sorted(in_play, key=lambda order: (order not in required, order)):
            lines = Counter[str]()
            for pool, units in self._book.servable[order].items():
                for name in map(names.__getitem__, blocks[pool]):
                    taken = min(units, left[name] - lines[name])
                    lines[name] += taken
                    units -= taken
                # What is lacking is asked of the last, so that the wave cannot take the order.
                lines[name] += units
            orders[order] = dict(+lines)
            if order in required:
                for name, units in lines.items():
                    left[name] = max(0, left[name] - units)
        supply = self._by_aisle((name, row) for block, name in names.items() for row in block)
        return self._ask(orders, supply, ruling, "auto", clock)

    def _blocks(self, pool: Pool, opened: Set[str]) -> list[tuple[int, ...]]:
        """The pool's tiers, joined where the earlier one opens no aisle that the later does not."""
        shelves = self._shelves
        blocks: list[tuple[int, ...]] = []
        for tier in shelves.by_tier(self._rows[pool]):
            before = {shelves.aisles[row] for row in blocks[-1]} if blocks else set()
            aisles = {shelves.aisles[row] for row in tier}
            if blocks and (before <= opened or len(before | aisles) == 1):
                blocks[-1] += tuple(tier)
            else:
                blocks.append(tuple(tier))
        return blocks

    def _by_aisle(self, rows: Iterable[tuple[str, int]]) -> Units:
        aisles: Units = {}
        for name, index in rows:
            row = self._shelves.rows[index]
            held = aisles.setdefault(self._shelves.aisles[index], {})
            held[name] = held.get(name, 0) + row.quantity
        return {aisle: aisles[aisle] for aisle in self._request.aisle_names if aisle in aisles}

    def _ask(
        self,
        orders: Units,
        aisles: Units,
        ruling: Ruling,
        method: Literal["auto", "greedy"],
        clock: Clock,
    ) -> WaveResult:
        request, step = self._request, Step.of(self._book.steps.values())

        def counted(owners: Units) -> Units:
            if step.units == 1:
                return owners
            return {
                owner: {sku: step.count(amount) for sku, amount in held.items()}
                for owner, held in owners.items()
            }

        def relay(seen: Progress) -> None:
            clock.monitor.on_progress(seen.model_copy(update={"elapsed": clock.elapsed}))

        question = WaveRequest.model_construct(
            orders=counted(orders),
            aisles=counted(aisles),
            min_units=step.count(request.bounds[0]),
            max_units=step.count(request.bounds[1]),
            required_orders=ruling.required,
            method=method,
            time_limit=max(_LEAST_SECONDS, clock.left),
            seed=request.seed,
            threads=request.threads,
        )
        found = wave.best_wave(question, replace(clock.monitor, on_progress=relay), request.moves)
        return found if step.units == 1 else _in_units(found, step)


def _in_units(found: WaveResult, step: Step) -> WaveResult:
    """A wave that was counted in steps. Its history is left out."""
    units = step.amount(found.units)
    ratio = units / max(1, len(found.aisles))
    bound = ratio if found.status == "optimal" else max(ratio, found.upper_bound * step.units)
    changes: dict[str, object] = {
        "units": units,
        "ratio": ratio,
        "upper_bound": bound,
        "improvements": [],
        "steps": [],
    }
    if why := found.why:
        facts = {
            name: step.amount(one) if type(one) is int else one for name, one in why.facts.items()
        }
        changes["why"] = replace(why, facts=facts)
    return found.model_copy(update=changes)
