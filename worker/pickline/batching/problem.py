"""A demand as the arrays that the search starts from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pickline.batching import state as records_of
from pickline.batching.demand import Demand
from pickline.batching.parts import parts_of
from pickline.batching.pricing import KERNEL_CROSS_AISLES
from pickline.batching.rebatching import Aids
from pickline.batching.state import NEVER, Solution, State
from pickline.compiled import Floats, Ints, Records, records, starts_of
from pickline.floor.geometry import distinct, pack
from pickline.floor.grid import Grid
from pickline.floor.ground import DEPOT, FIRST_SPOT, Ground, table_between
from pickline.routing import Router
from pickline_models.orders import CartRules, cart_limit

_MOST_TABLED_SPOTS = 1500
_TIE_BREAK = 1e-7
"""Of equal tours, that with fewer carts, bins and picks wins. This share of a walk tips it."""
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
        skus = records_of.make_skus(len(demand.sizes))
        starts = starts_of(np.bincount(rows["sku"], minlength=len(skus)))
        skus["first_row"], skus["end_row"] = starts[:-1], starts[1:]
        away = table_between(ground, np.array([DEPOT]), np.arange(len(ground.spots)))[0]
        nearest = _nearest_spots(rows, len(skus), away)
        now = _now(demand, float(away[away < ground.no_way].max()))
        parts, lines, order_of = _parts(demand, now, nearest)
        starts = starts_of(np.bincount(lines["sku"], minlength=len(skus)))
        skus["first_line"], skus["end_line"] = starts[:-1], starts[1:]
        has_choice = (skus["end_row"] - skus["first_row"] > 1)[lines["sku"]]
        parts["flexible"] = parts["optional"] | (
            np.bincount(lines["part"], has_choice, len(parts)) > 0
        )

        # A move holds a part's old takes, its best new ones, and those on trial.
        most_takes = min(len(lines) + len(rows), int(lines["quantity"].sum()))
        takes = records_of.make_takes(most_takes * (3 if parts["flexible"].any() else 1) + 1)
        carts, following = records_of.make_carts(len(parts) + 1), np.full(len(parts), -1)
        sweep, by_spot = (
            _sweep(parts, lines, ground, nearest, away),
            np.argsort(rows["spot"], kind="stable"),
        )
        aids = Aids(
            sweep,
            np.argsort(lines["sku"], kind="stable"),
            by_spot,
            np.searchsorted(rows["spot"][by_spot], np.arange(FIRST_SPOT, len(ground.spots))),
            np.arange(len(carts)),
            records(len(carts), free_at=float, number=int),
        )
        chosen = np.array([order.chosen for order in demand.orders], np.bool_)[order_of]
        by_group = np.argsort(parts["group"], kind="stable")
        grid = (
            router.grid
            if router.grid and len(router.grid.cross_ys) <= KERNEL_CROSS_AISLES
            else None
        )
        if grid is None and len(ground.spots) <= _MOST_TABLED_SPOTS:
            every = np.arange(len(ground.spots))
            ground = ground._replace(table=table_between(ground, every, every))
        state = State(parts, following, lines, takes, rows, skus, carts, now)
        return cls(
            state,
            aids,
            ground,
            grid,
            order_of,
            row_of,
            by_group[chosen[by_group]],
            sweep[chosen[sweep]],
        )

    @cached_property
    def patience(self) -> int:
        """The moves without a better solution after which the search ends."""
        state, now = self.state, self.state.now[0]
        rows = (state.skus["end_row"] - state.skus["first_row"])[state.lines["sku"]]
        choices = int(np.minimum(rows - 1, 12).sum())
        if len(state.parts) <= 1:
            return 300 * bool(choices) + 25 * choices + choices**2 // 8
        count, more = len(state.parts), 4 if now["pickers"] or now["selects"] else 1
        return more * (3000 + 15 * more * count**3 + 25 * choices * count)

    def first_come_carts(self, solution: Solution) -> Ints:
        """Each planned part's cart, if carts are filled in the order given, group by group."""
        parts, now = self.state.parts, self.state.now[0]
        turn = np.argsort(parts["group"], kind="stable")
        turn, cart_of = turn[solution.cart_of[turn] >= 0], np.full(len(parts), -1)
        limits = now[["capacity", "max_weight", "max_volume", "max_orders"]].tolist()
        given = parts[turn][["group", "first", "load", "weight", "volume"]].tolist()
        cart, before = -1, (-1, -1)
        load = weight = volume = orders = 0
        for part, (group, order, *sizes) in zip(turn.tolist(), given, strict=True):
            load, weight, volume = load + sizes[0], weight + sizes[1], volume + sizes[2]
            orders += order != before[1]
            is_over = load > limits[0] or weight > limits[1] or volume > limits[2]
            if is_over or orders > limits[3] or group != before[0]:
                cart, orders, (load, weight, volume) = cart + 1, 1, sizes
            cart_of[part], before = cart, (group, order)
        return cart_of

    def move_shares(self) -> tuple[float, float]:
        """Those of relocating and of refilling. The rest are between carts."""
        parts = self.state.parts
        if self.state.now["selects"][0] and parts["optional"].any():
            return 0.15, 0.7 if len(parts) > 20 else 0.4
        if len(parts) == 1:
            return 1, 0
        return 0.6 * bool(parts["flexible"].any()), 0


def _rows(demand: Demand, router: Router) -> tuple[Records, Ints, Ground]:
    aisles, ys = pack(router.geometry, [row.spot for row in demand.rows])
    firsts, spots = distinct(aisles, ys)
    given = [(row.sku, row.tier, row.quantity) for row in demand.rows]
    skus, tiers, quantities = np.array(given, np.int64).reshape(-1, 3).T
    order, rows = np.lexsort((spots, tiers, skus)), records_of.make_rows(len(given))
    rows["sku"], rows["spot"], rows["quantity"] = (
        skus[order],
        FIRST_SPOT + spots[order],
        quantities[order],
    )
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
        now["pickers"] = (2**40 if crew.pickers == "fewest" else crew.pickers) * bool(rules.due)
    if demand.bounds:
        now["selects"], now["min_units"], now["max_units"] = (
            True,
            max(1, demand.bounds[0]),
            demand.bounds[1],
        )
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
