"""A demand as the arrays that the search for rounds works on, and the steps of its start."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from math import ceil
from typing import Self

import numpy as np

from pickline.batching.demand import NO_ROW, Demand
from pickline.batching.preparing.parts import Limits, loads_of_limits
from pickline.batching.preparing.problem import rules_of
from pickline.batching.preparing.stock_rows import StockRows
from pickline.batching.state.records import NONE, Load, Row, Sku
from pickline.compiled import Floats, Ints, starts_of
from pickline.compiled.records import Records
from pickline.floor.ground import DEPOT, END, FIRST_SPOT, GroundSpot, table_between
from pickline.rounds.annealing import Step
from pickline.rounds.records import Given, Line, Order, State, Ways, make_state
from pickline.rounds.turns import Haste, Turns, slots_of, turns_of
from pickline_models.measures import UNITS

_PLACE = GroundSpot.x, GroundSpot.y, GroundSpot.low_y, GroundSpot.high_y
_SPARE_ROUNDS = 1.25
"""Rounds that the search does not need run empty by themselves."""
_SPARE = 1.3
"""Of the takes and carts that the bounds allow, as a search passes those for a while."""


@dataclass(frozen=True)
class Problem:
    given: Given
    empty: State
    start: Records[Step]
    first_lines: Ints
    row_of: Ints
    """Each row's position in the demand's rows."""

    @classmethod
    def of(cls, demand: Demand, haste: Haste | None = None) -> Self:
        stock = StockRows.of(demand)
        skus, given, lines = stock.skus(demand), _given(demand, stock), _lines(demand)
        orders = _orders(demand, lines, skus)
        turns = turns_of(demand, haste)
        if demand.bounds:
            missing = _rounds_needed(demand, stock, lines, orders) - len(turns.slots)
            turns.slots += [slots_of(demand)] * max(0, missing)
        _set_turns(orders, turns, is_choosing=bool(demand.bounds))

        most_takes = _most_takes(demand, given, stock, skus, lines, orders)
        empty = make_state(
            orders, lines, turns.slots, (stock.rows, skus), len(demand.zones), most_takes
        )
        start = _start(demand, turns, orders, stock.row_of)
        return cls(given, empty, start, orders[Order.first_line], stock.row_of)


def _lines(demand: Demand) -> Records[Line]:
    pairs = [line for order in demand.orders for line in order.lines]
    lines = Line.zeros(len(pairs))
    lines[Line.sku], lines[Line.quantity] = np.array(pairs, np.int64).reshape(-1, 2).T
    return lines


def _given(demand: Demand, stock: StockRows) -> Given:
    by_zone = [Limits.of(demand.rules, zone.limits) for zone in demand.zones]
    limits = loads_of_limits([(one.cart, one.bins, one.orders) for one in by_zone])
    for load, one in zip(limits, by_zone, strict=True):
        load.sizes[:] = np.minimum(one.cart, np.multiply(one.bin, one.bins))

    spots = stock.ground.spots
    ends = spots[: FIRST_SPOT * len(by_zone)]
    ways = Ways.one()
    ways.keeps_together = not demand.sorting or any(zone.limits.orders for zone in demand.zones)
    has_one_way = any(
        way.one_way for zone in demand.zones for way in (zone.floor.layout.walkways or {}).values()
    )
    is_closed = all(
        (ends[field][DEPOT::FIRST_SPOT] == ends[field][END::FIRST_SPOT]).all()
        for field in (GroundSpot.aisle, GroundSpot.y)
    )
    ways.are_grids = bool(spots[GroundSpot.is_on_grid].all())
    ways.is_symmetric = is_closed and not has_one_way
    rules = rules_of(demand, stock)
    if not demand.rules.crew:
        # Of equal tours, separate ones leave more room. The cart search joins them later.
        rules.cart_cost = -rules.cart_cost
    back = stock.away if ways.is_symmetric else _ways_back(stock)
    return Given(
        stock.tabled_ground(),
        stock.away,
        (stock.away + back)[stock.rows[Row.spot]],
        np.column_stack([spots[field][stock.rows[Row.spot]] for field in _PLACE]).astype(
            np.float32
        ),
        limits,
        Load.one(),
        np.ones(len(by_zone)),
        rules,
        ways,
    )


def _ways_back(stock: StockRows) -> Floats:
    back = np.empty(len(stock.away))
    for zone in range(len(stock.routers)):
        spots = np.flatnonzero(stock.zone_of_spots == zone)
        back[spots] = table_between(stock.ground, spots, spots[[END]])[:, 0]
    return back


def _orders(demand: Demand, lines: Records[Line], skus: Records[Sku]) -> Records[Order]:
    orders = Order.zeros(len(demand.orders))
    starts = starts_of([len(order.lines) for order in demand.orders])
    orders[Order.first_line], orders[Order.end_line] = starts[:-1], starts[1:]
    units = skus[Load.sizes][lines[Line.sku], UNITS] * lines[Line.quantity]
    orders[Order.units] = np.add.reduceat(units, starts[:-1])
    group = demand.rules.group or {}
    groups: dict[str | None, int] = {}
    names = (group.get(order.name) for order in demand.orders)
    orders[Order.group] = [groups.setdefault(name, len(groups)) for name in names]
    orders[Order.is_optional] = [order.optional for order in demand.orders]
    orders[Order.round_id] = orders[Order.first_take] = NONE
    return orders


def _set_turns(orders: Records[Order], turns: Turns, is_choosing: bool) -> None:
    orders[Order.first_round] = turns.first_free_round
    orders[Order.last_round] = len(turns.slots) - 1
    for order_id, turn in turns.of_orders.items():
        order = orders[order_id]
        order.is_pinned = turn.start < turns.first_free_round
        if order.is_pinned or not is_choosing:
            order.first_round, order.last_round = turn.first_round, turn.last_round


def _rounds_needed(
    demand: Demand, stock: StockRows, lines: Records[Line], orders: Records[Order]
) -> int:
    """For the least units, in the orders that are cheapest to fetch line by line."""
    nearest = stock.away[stock.nearest[lines[Line.sku]]]
    costs = np.add.reduceat(nearest, orders[Order.first_line]) / orders[Order.units]
    units = np.cumsum(orders[Order.units][np.argsort(costs)])
    count = np.searchsorted(units, demand.bounds[0] if demand.bounds else 0) + 1
    return ceil(_SPARE_ROUNDS * count / slots_of(demand)) + bool(demand.sorting)


def _most_takes(
    demand: Demand,
    given: Given,
    stock: StockRows,
    skus: Records[Sku],
    lines: Records[Line],
    orders: Records[Order],
) -> int:
    """A take ends its line, empties its row or fills its cart. A move holds some twice."""
    quantities = lines[Line.quantity]
    sizes = skus[Load.sizes][lines[Line.sku]] * quantities[:, None]
    carts = (sizes / given.limits[Load.sizes].min(axis=0)).sum()
    most = min(quantities.sum(), len(quantities) + len(stock.rows) + 2 * carts)
    if demand.bounds:
        units = demand.bounds[1] + orders[Order.units].max()
        most = min(most, _SPARE * units / skus[Load.sizes][:, UNITS].min())
    largest = np.add.reduceat(quantities, orders[Order.first_line]).max()
    return int(most + 2 * min(most, largest) + 64)


def _start(demand: Demand, turns: Turns, orders: Records[Order], row_of: Ints) -> Records[Step]:
    """An order keeps its known takes if it has them all. The others are served anew."""
    known = defaultdict[int, Counter[int]](Counter)
    for take in (take for cart in demand.start for take in cart if take.row != NO_ROW):
        known[take.order][take.line] += take.quantity
    whole = {
        order
        for order, by_line in known.items()
        if order in turns.of_orders
        and by_line == {line: units for line, (_, units) in enumerate(demand.orders[order].lines)}
    }
    row_ids, first_lines = np.argsort(row_of).tolist(), orders[Order.first_line].tolist()
    carts: dict[tuple[int, int, int, int], list[tuple[int, ...]]] = {}
    groups = orders[Order.group].tolist()
    for cart, takes in enumerate(demand.start):
        for order, line, row, quantity, *_ in (take for take in takes if take.order in whole):
            round_id = turns.of_orders[order].start
            step = order, round_id, first_lines[order] + line, row_ids[row], quantity
            key = cart, round_id, demand.rows[row].zone, groups[order]
            carts.setdefault(key, []).append(step)
    steps = [(*step, number) for number, steps in enumerate(carts.values()) for step in steps]
    steps += [
        (order, turn.start, NONE, NONE, 0, NONE)
        for order, turn in turns.of_orders.items()
        if order not in whole
    ]
    return steps_of(steps)


def steps_of(steps: list[tuple[int, ...]]) -> Records[Step]:
    """Make records of tuples that have the fields of a `Step` in their order."""
    start = Step.zeros(len(steps))
    fields = Step.order, Step.round_id, Step.line, Step.row, Step.quantity, Step.cart
    for field, column in zip(fields, np.array(steps, np.int64).reshape(-1, 6).T, strict=True):
        start[field] = column
    return start
