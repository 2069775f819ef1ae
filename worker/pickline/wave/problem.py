"""A wave request as arrays, less everything that cannot matter."""

from collections.abc import Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from pickline.compiled import Flags, Ints, starts_of
from pickline.wave.subset_sum import fill_tables
from pickline_models import WaveRequest
from pickline_models.reasons import Reason, Why, because

_TABLE_CELLS_PER_ORDER = 128
_TABLE_WORK = 4_000_000
_ALL_TABLES_WORK = 200_000_000
"""Filling the tables, and packing from them, cannot be cut short. This takes a moment."""


class Entries(NamedTuple):
    """Order lines or stock: the order or aisle `owner[k]` has `units[k]` of `item[k]`."""

    owner: Ints
    item: Ints
    units: Ints

    def where(self, kept: Flags | Ints) -> "Entries":
        return Entries(self.owner[kept], self.item[kept], self.units[kept])

    def by_item(self, items: int) -> Ints:
        return np.bincount(self.item, self.units, items).astype(np.int64)

    def by_owner(self, owners: int) -> Ints:
        return np.bincount(self.owner, self.units, owners).astype(np.int64)


class Lists(NamedTuple):
    """Row r lists the pairs (`member[k]`, `units[k]`) for k from `start[r]` to `start[r + 1]`."""

    start: Ints
    member: Ints
    units: Ints

    def rows(self) -> Ints:
        return np.repeat(np.arange(len(self.start) - 1), np.diff(self.start))

    def row(self, index: int) -> tuple[tuple[int, int], ...]:
        entries = slice(self.start[index], self.start[index + 1])
        return tuple(zip(self.member[entries].tolist(), self.units[entries].tolist(), strict=True))


class Problem(NamedTuple):
    """Optional orders that can be served, largest first, and stock capped at what is wanted."""

    order_items: Lists
    item_orders: Lists
    aisle_items: Lists
    item_aisles: Lists
    order_units: Ints
    demand: Ints
    reserved: Ints
    """The units of each item that the required orders take."""
    table_start: Ints
    """For an item whose orders all have one line, where its table starts; else -1."""
    table: Ints
    """The most units of such an item that a given supply serves."""
    order_ids: Ints
    """Positions in the request."""
    aisle_ids: Ints
    base_units: int
    """The required orders' units."""
    min_units: int
    max_units: int


class Wave(NamedTuple):
    """Positions in the request. The required orders count in `units` but are not listed."""

    aisles: Ints
    orders: Ints
    units: int

    @property
    def ratio(self) -> float:
        return self.units / max(1, len(self.aisles))


class Reading(NamedTuple):
    problem: Problem
    unservable: Ints
    """Positions of the orders that all open aisles together cannot serve."""
    obstacle: Reason | None
    """Why there is no wave, where that is plain from the totals."""


def read(request: WaveRequest) -> Reading:
    skus = list(dict.fromkeys(chain.from_iterable(request.orders.values())))
    items = dict(zip(skus, range(len(skus)), strict=True))
    lines = _entries(request.orders, items)
    stock = _entries(request.aisles, items)
    closed = set(request.closed_aisles)
    required = set(request.required_orders)
    is_open = np.array([aisle not in closed for aisle in request.aisles], np.bool_)
    is_required = np.array([order in required for order in request.orders], np.bool_)
    stock = stock.where(is_open[stock.owner] & (stock.item >= 0))
    supply = stock.by_item(len(skus))
    reserved = lines.where(is_required[lines.owner]).by_item(len(skus))
    problem = _reduced(
        lines.where(~is_required[lines.owner]),
        stock,
        reserved,
        request.min_units,
        request.max_units,
    )
    obstacle = None
    spare = np.minimum(problem.demand, supply_of(problem, None) - problem.reserved)
    short = np.flatnonzero(reserved > supply)
    most = problem.base_units + spare.sum()
    if len(short):
        sku = short[0]
        facts = {"sku": skus[sku], "units": int(reserved[sku]), "held": int(supply[sku])}
        obstacle = because(Why.REQUIRED_LACK_STOCK, **facts)
    elif problem.base_units > request.max_units:
        units = int(problem.base_units)
        obstacle = because(Why.REQUIRED_PAST_MAX_UNITS, units=units, max_units=request.max_units)
    elif most < request.min_units:
        obstacle = because(Why.BELOW_MIN_UNITS, units=int(most), min_units=request.min_units)
    return Reading(problem, np.unique(lines.owner[lines.units > supply[lines.item]]), obstacle)


def restricted(problem: Problem, aisles: Flags) -> Problem:
    """The problem that is left when only these aisles may be used."""
    order_items, aisle_items = problem.order_items, problem.aisle_items
    lines = Entries(order_items.rows(), order_items.member, order_items.units)
    stock = Entries(aisle_items.rows(), aisle_items.member, aisle_items.units)
    stock = stock.where(aisles[stock.owner])
    part = _reduced(lines, stock, problem.reserved, problem.min_units, problem.max_units)
    return part._replace(
        order_ids=problem.order_ids[part.order_ids], aisle_ids=problem.aisle_ids[part.aisle_ids]
    )


def supply_of(problem: Problem, aisles: Flags | None) -> Ints:
    """The units of each item in the chosen aisles, or in all."""
    stock = problem.aisle_items
    kept = slice(None) if aisles is None else np.repeat(aisles, np.diff(stock.start))
    return np.bincount(stock.member[kept], stock.units[kept], len(problem.demand)).astype(np.int64)


def can_start(problem: Problem) -> bool:
    """Whether there are aisles, and they hold what the required orders take."""
    return bool(len(problem.aisle_ids) and (supply_of(problem, None) >= problem.reserved).all())


def _entries(owners: Mapping[str, Mapping[str, int]], items: dict[str, int]) -> Entries:
    sizes = [len(skus) for skus in owners.values()]
    item = [items.get(sku, -1) for sku in chain.from_iterable(owners.values())]
    units = chain.from_iterable(skus.values() for skus in owners.values())
    owner = np.repeat(np.arange(len(owners)), sizes)
    return Entries(owner, np.array(item, np.int64), np.fromiter(units, np.int64, len(item)))


def _lists(row: Ints, index: Ints, units: Ints, rows: int) -> Lists:
    order = np.argsort(row * (index.max(initial=0) + 1) + index)
    return Lists(starts_of(np.bincount(row, minlength=rows)), index[order], units[order])


def _renumbered(ids: Ints, values: Ints) -> Ints:
    position = np.zeros(ids.max(initial=0) + 1, np.int64)
    position[ids] = np.arange(len(ids))
    return position[values]


def _reduced(lines: Entries, stock: Entries, reserved: Ints, low: int, high: int) -> Problem:
    base_units = int(reserved.sum())
    spare = stock.by_item(len(reserved)) - reserved
    units = lines.by_owner(0)
    units[lines.owner[lines.units > spare[lines.item]]] = 0
    units[units > high - base_units] = 0
    lines = lines.where(units[lines.owner] > 0)
    order_ids = np.argsort(-units, kind="stable")[: np.count_nonzero(units)]

    wanted = lines.by_item(len(reserved)) + reserved
    stock = stock._replace(units=np.minimum(stock.units, wanted[stock.item]))
    stock = stock.where(stock.units > 0)
    item_ids = np.flatnonzero(wanted)
    aisle_ids = np.flatnonzero(stock.by_owner(0))
    order = _renumbered(order_ids, lines.owner)
    line_item = _renumbered(item_ids, lines.item)
    aisle = _renumbered(aisle_ids, stock.owner)
    stock_item = _renumbered(item_ids, stock.item)
    item_orders = _lists(line_item, order, lines.units, len(item_ids))

    order_units = units[order_ids]
    demand = (wanted - reserved)[item_ids]
    counts = np.diff(item_orders.start)
    work = 1.0 * demand * counts
    tabled = (demand <= _TABLE_CELLS_PER_ORDER * counts) & (work <= _TABLE_WORK)
    tabled[line_item[lines.units < order_units[order]]] = False
    # A cell costs memory as well as time, so it counts as the work of several orders.
    tabled &= np.cumsum(tabled * (work + 10 * demand)) <= _ALL_TABLES_WORK
    table_start = np.where(tabled, starts_of(tabled * (demand + 1))[:-1], -1)
    return Problem(
        order_items=_lists(order, line_item, lines.units, len(order_ids)),
        item_orders=item_orders,
        aisle_items=_lists(aisle, stock_item, stock.units, len(aisle_ids)),
        item_aisles=_lists(stock_item, aisle, stock.units, len(item_ids)),
        order_units=order_units,
        demand=demand,
        reserved=reserved[item_ids],
        table_start=table_start,
        table=fill_tables(item_orders.start, item_orders.units, demand, table_start),
        order_ids=order_ids,
        aisle_ids=aisle_ids,
        base_units=base_units,
        min_units=low,
        max_units=high,
    )
