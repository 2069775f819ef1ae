"""A demand as the arrays that the search starts from."""

from dataclasses import dataclass
from operator import add, gt
from typing import Self

import numpy as np

from pickline.batching import state as records_of
from pickline.batching.demand import Demand
from pickline.batching.parts import parts_of
from pickline.batching.pricing import KERNEL_CROSS_AISLES
from pickline.batching.rebatching import Aids
from pickline.batching.state import NEVER, NONE, Solution, State
from pickline.compiled import Floats, Ints, Records, starts_of
from pickline.floor.geometry import distinct, pack
from pickline.floor.grid import Grid
from pickline.floor.ground import DEPOT, FIRST_SPOT, Ground, table_between
from pickline.routing import Router
from pickline_models.orders import CartRules, cart_limit

_MOST_TABLED_SPOTS = 1500
"""Their distances take 18 MB. With more, they are worked out as they are needed."""
_TIE_BREAK = 1e-7
"""Of equal tours, that with fewer carts, bins and picks wins. This share of a walk tips it."""
_A_PICKER_A_CART = 2**40
_MOST_URGENCY = 1e8
"""What a second of the most urgent orders' lateness weighs against one of the least urgent."""


@dataclass(frozen=True)
class Problem:
    state: State
    aids: Aids
    ground: Ground
    grid: Grid | None
    """The floor, if the kernel can price its tours quickly."""
    order_of: Ints
    """Each part's position in the demand's orders."""
    row_of: Ints
    """Each row's position in the demand's rows."""
    first_come: Ints
    in_sweep: Ints
    """The chosen parts by group, and then as they were given, or as they lie."""

    @classmethod
    def of(cls, demand: Demand, router: Router) -> Self:
        rows, row_of, ground = _rows(demand, router)
        away = table_between(ground, np.array([DEPOT]), np.arange(len(ground.spots)))[0]
        nearest = _nearest_spots(rows, len(demand.sizes), away)
        now = _now(demand, float(away[away < ground.no_way].max()))
        parts, lines, order_of = _parts(demand, now, nearest)
        state = _state(parts, lines, rows, len(demand.sizes), now)
        sweep = _sweep(parts, lines, ground, nearest, away)

        grid = router.grid
        if grid is None or len(grid.cross_ys) > KERNEL_CROSS_AISLES:
            grid, ground = None, _tabled(ground)
        chosen = np.array([order.chosen for order in demand.orders], np.bool_)[order_of]
        by_group = np.argsort(parts["group"], kind="stable")
        turns = by_group[chosen[by_group]], sweep[chosen[sweep]]
        return cls(state, _aids(state, ground, sweep), ground, grid, order_of, row_of, *turns)

    def first_come_carts(self, solution: Solution) -> Ints:
        """Each planned part's cart, if carts are filled in the order given, group by group."""
        parts, now = self.state.parts, self.state.now[0]
        turn = np.argsort(parts["group"], kind="stable")
        turn, cart_of = turn[solution.cart_of[turn] >= 0], np.full(len(parts), NONE)
        limits = now[["capacity", "max_weight", "max_volume", "max_orders"]].tolist()
        given = parts[turn][["group", "first", "load", "weight", "volume"]].tolist()
        cart = last_group = last_order = NONE
        filled = [0.0] * len(limits)
        for part, (group, order, *sizes) in zip(turn.tolist(), given, strict=True):
            filled = list(map(add, filled, (*sizes, order != last_order)))
            if group != last_group or any(map(gt, filled, limits)):
                cart, filled = cart + 1, [*sizes, 1]
            cart_of[part], last_group, last_order = cart, group, order
        return cart_of


def _state(parts: Records, lines: Records, rows: Records, sku_count: int, now: Records) -> State:
    skus = records_of.make_skus(sku_count)
    for kind, entries in (("row", rows), ("line", lines)):
        starts = starts_of(np.bincount(entries["sku"], minlength=sku_count))
        skus[f"first_{kind}"], skus[f"end_{kind}"] = starts[:-1], starts[1:]
    has_choice = (skus["end_row"] - skus["first_row"] > 1)[lines["sku"]]
    lines_with_choice = np.bincount(lines["part"], has_choice, len(parts))
    parts["flexible"] = parts["optional"] | (lines_with_choice > 0)
    # A move holds a part's old takes, its best new ones, and those on trial.
    most_takes = min(len(lines) + len(rows), int(lines["quantity"].sum()))
    takes = records_of.make_takes(most_takes * (3 if parts["flexible"].any() else 1) + 1)
    carts, following = records_of.make_carts(len(parts) + 1), np.full(len(parts), NONE)
    return State(parts, following, lines, takes, rows, skus, carts, now)


def _aids(state: State, ground: Ground, sweep: Ints) -> Aids:
    by_spot = np.argsort(state.rows["spot"], kind="stable")
    firsts = np.searchsorted(state.rows["spot"][by_spot], np.arange(FIRST_SPOT, len(ground.spots)))
    return Aids(sweep, np.argsort(state.lines["sku"], kind="stable"), by_spot, firsts)


def _tabled(ground: Ground) -> Ground:
    if len(ground.spots) > _MOST_TABLED_SPOTS:
        return ground
    every = np.arange(len(ground.spots))
    return ground._replace(table=table_between(ground, every, every))


def _rows(demand: Demand, router: Router) -> tuple[Records, Ints, Ground]:
    aisles, ys = pack(router.geometry, [row.spot for row in demand.rows])
    firsts, spots = distinct(aisles, ys)
    given = [(row.sku, row.tier, row.quantity) for row in demand.rows]
    skus, tiers, quantities = np.array(given, np.int64).reshape(-1, 3).T
    order, rows = np.lexsort((spots, tiers, skus)), records_of.make_rows(len(given))
    rows["sku"], rows["quantity"] = skus[order], quantities[order]
    rows["spot"] = FIRST_SPOT + spots[order]
    rows["salt"] = np.random.default_rng(0).integers(1, 2**62, len(firsts))[spots[order]]
    tier_keys = skus[order] * (tiers.max(initial=0) + 1) + tiers[order]
    rows["tier_end"] = np.searchsorted(tier_keys, tier_keys, side="right")
    return rows, order, router.geometry.ground(aisles[firsts], ys[firsts])


def _nearest_spots(rows: Records, skus: int, away: Floats) -> Ints:
    """Each sku's spot that is nearest to the depot."""
    nearest, farthest_first = np.zeros(skus, np.int64), np.argsort(-away[rows["spot"]])
    nearest[rows["sku"][farthest_first]] = rows["spot"][farthest_first]
    return nearest


def _now(demand: Demand, walk: float) -> Records:
    rules, now = demand.rules, records_of.make_now()
    # A little under each limit, since the search adds loads up in orders of its own.
    limits = ((limit + cart_limit(limit)) / 2 for limit in demand.limits)
    now["capacity"], now["max_weight"], now["max_volume"] = limits
    now["max_orders"] = rules.max_orders or len(demand.orders)
    now["bin_cost"] = now["cart_cost"] = now["pick_cost"] = _TIE_BREAK * (walk or 1)
    now["speed"] = now["late_cost"] = rules.crew.speed if rules.crew else 1
    if crew := rules.crew:
        now["cart_cost"] += crew.speed * crew.setup_seconds
        now["pick_cost"] += crew.speed * crew.pick_seconds
        # Without due times any schedule will do, and the search need not make one.
        if rules.due:
            now["pickers"] = _A_PICKER_A_CART if crew.pickers == "fewest" else crew.pickers
    if demand.bounds:
        least, most = demand.bounds
        now["selects"], now["min_units"], now["max_units"] = True, max(1, least), most
    return now


def _parts(demand: Demand, now: Records, nearest: Ints) -> tuple[Records, Records, Ints]:
    limits = float(now["capacity"][0]), float(now["max_weight"][0]), float(now["max_volume"][0])
    of_orders = parts_of(demand, limits, nearest.tolist())
    counts = np.array([len(some) for some in of_orders], np.int64)
    order_of, firsts = np.repeat(np.arange(len(counts)), counts), starts_of(counts)
    parts = records_of.make_parts(len(order_of))
    parts["first"], parts["end"] = firsts[order_of], firsts[order_of + 1]
    starts = starts_of([len(part) for some in of_orders for part in some])
    parts["first_line"], parts["end_line"] = starts[:-1], starts[1:]
    parts["salt"] = np.random.default_rng(1).integers(1, 2**62, len(parts))
    parts["optional"] = np.array([order.optional for order in demand.orders], np.bool_)[order_of]
    names = [order.name for order in demand.orders]
    for field, values in _urgencies(demand.rules, names).items():
        parts[field] = np.array(values)[order_of]

    lines = records_of.make_lines(starts[-1])
    given = [line for some in of_orders for part in some for line in part]
    lines["sku"], lines["quantity"] = np.array(given, np.int64).reshape(-1, 2).T
    lines["part"] = np.repeat(np.arange(len(parts)), np.diff(starts))
    parts["units"] = np.bincount(lines["part"], lines["quantity"], len(parts))
    sizes = np.array(demand.sizes, np.float64).reshape(-1, 3)[lines["sku"]]
    for field, size in zip(("load", "weight", "volume"), sizes.T, strict=True):
        parts[field] = np.bincount(lines["part"], size * lines["quantity"], len(parts))
    return parts, lines, order_of


def _urgencies(rules: CartRules, names: list[str]) -> dict[str, list[float]]:
    due, priority, group = rules.due or {}, rules.priority or {}, rules.group or {}
    levels = sorted({priority.get(name, np.inf) for name in names if name in due}, reverse=True)
    step = min(1e4, _MOST_URGENCY ** (1 / max(1, len(levels) - 1)))
    weights = {level: step**rank for rank, level in enumerate(levels)}
    groups: dict[str | None, int] = {}
    return {
        "due": [rules.seconds(due[name]) if name in due else NEVER for name in names],
        "urgency": [weights.get(priority.get(name, np.inf), 0) for name in names],
        "group": [groups.setdefault(group.get(name), len(groups)) for name in names],
    }


def _sweep(parts: Records, lines: Records, ground: Ground, nearest: Ints, away: Floats) -> Ints:
    """The parts by group, and by their spot that is farthest out: aisle by aisle, deepest first.

    The pieces of a split order go by its first, so that they stay in the order of their cuts.
    """
    spots = nearest[lines["sku"]]
    across, depth = ground.spots["aisle"][spots] - ground.spots["aisle"][DEPOT], away[spots]
    order, keys = np.lexsort((depth, np.abs(across))), np.zeros((3, len(parts)))
    keys[:, lines["part"][order]] = -depth[order], -np.abs(across[order]), np.sign(across[order])
    return np.lexsort((*keys[:, parts["first"]], parts["group"]))
