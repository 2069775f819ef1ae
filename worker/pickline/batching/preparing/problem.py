"""A demand as the arrays that the search works on."""

from dataclasses import dataclass, replace
from math import inf
from typing import Self

import numpy as np

from pickline.batching.dealer import Dealer
from pickline.batching.demand import Demand
from pickline.batching.line.model import LineModel, make_line
from pickline.batching.line.pallets import Pallets, PartsToStack
from pickline.batching.preparing.known import known_solution
from pickline.batching.preparing.parts import Draft, Limits, draft_parts, loads_of_limits
from pickline.batching.preparing.stock_rows import StockRows
from pickline.batching.preparing.teams import A_PICKER_A_CART, Teams
from pickline.batching.pricing.sweeps import Grids, grids_of
from pickline.batching.schedule.choice import choose_schedule
from pickline.batching.state.pieces import are_pieces
from pickline.batching.state.records import (
    NEVER,
    NONE,
    Cart,
    Line,
    Load,
    Part,
    Row,
    Rules,
    Sku,
    State,
    Take,
    Totals,
)
from pickline.batching.state.solution import Solution
from pickline.batching.workshop import Lookups
from pickline.compiled import Floats, Ints, starts_of
from pickline.compiled.records import Records
from pickline.floor.ground import DEPOT, FIRST_SPOT, Ground, GroundSpot
from pickline.routing import Router
from pickline.solving.working_time import WorkingClock
from pickline_models.measures import SIZE_COUNT

_TIE_BREAK = 1e-7
"""Of equal tours, that with fewer carts, bins and picks wins. This share of a walk tips it."""
_LEVEL_STEP, _MOST_WEIGHT = 1e4, 1e8
"""What lateness weighs against that of the next level, and the most urgent against the least."""
_ROUNDING = 1e-4
"""Of a unit. Fractions add up only so well here, and the planner counts them again."""
_SPARE_SLOTS = 6
"""A piece has room for twice the lines of its order's fullest, and so many more."""


@dataclass(frozen=True)
class Problem:
    state: State
    lookups: Lookups
    ground: Ground
    grids: Grids | None
    """The floor, if the kernel can price its tours quickly."""
    routers: list[Router]
    """By zone."""
    dealer: Dealer
    order_of: Ints
    """The position in the demand of each part's first order."""
    first_lines: Ints
    """Where each order's lines start among all the lines of the demand."""
    row_of: Ints
    """Each row's position in the demand's rows."""
    chosen: Ints
    """The parts that a start must hold, as they lie on the floor."""
    known: Solution | None
    """What the demand's own start has of them."""
    pallets: Pallets | None

    @classmethod
    def of(cls, demand: Demand) -> Self:
        stock = StockRows.of(demand)
        limits = [Limits.of(demand.rules, zone.limits) for zone in demand.zones]
        teams = Teams(demand)
        drafts = draft_parts(demand, limits, stock.nearest.tolist())
        first_lines = starts_of([len(order.lines) for order in demand.orders])
        order_of = np.array([draft.contents[0].order for draft in drafts], np.int64)
        parts = _parts(demand, drafts, first_lines)
        lines = _lines(demand, drafts, parts, first_lines)
        priorities = _set_urgency(parts, drafts, demand, teams.day)
        state = _state(demand, parts, lines, stock, limits)
        known = known_solution(demand, state, first_lines, stock.row_of)

        pallets = None
        if demand.stacking:
            names = [demand.pallet_of(order) for order in order_of.tolist()]
            known_carts = known.cart_of if known else np.full(len(parts), NONE)
            positions = _positions(state, stock)
            to_stack = PartsToStack(parts, state.limits, names, priorities, positions, known_carts)
            pallets = Pallets(demand.stacking, to_stack)
            parts[Part.pallet] = pallets.of_parts
            parts[Part.window] = pallets.windows()
        _set_crew_and_line(state, demand, pallets)

        sweep = _sweep(state, stock)
        is_chosen = np.array([order.chosen for order in demand.orders], np.bool_)[order_of]
        _set_mates(parts, sweep)
        aisles = stock.ground.spots[GroundSpot.aisle]
        grids = grids_of([router.grid for router in stock.routers], aisles, stock.zone_of_spots)
        return cls(
            state=state,
            lookups=_lookups(state, stock.ground, sweep),
            ground=stock.ground if grids else stock.tabled_ground(),
            grids=grids,
            routers=stock.routers,
            dealer=teams.dealer(max(1, len(parts))),
            order_of=order_of,
            first_lines=first_lines,
            row_of=stock.row_of,
            chosen=sweep[is_chosen[sweep]],
            known=known,
            pallets=pallets,
        )

    def line_model(self) -> LineModel:
        nothing = np.zeros(0, np.int64)
        return self.pallets.model() if self.pallets else make_line(1, 1, nothing, nothing)

    def with_windows(self, windows: Ints, runs_line: bool) -> Self:
        state = self.state.copy()
        state.parts[Part.window] = windows
        state.rules.runs_line = runs_line
        if runs_line:
            state.rules.pickers = max(1, state.rules.pickers)
        choose_schedule(state)
        sweep = np.asarray(self.lookups.sweep)
        sweep = sweep[np.lexsort((state.parts[Part.zone][sweep], windows[sweep]))]
        _set_mates(state.parts, sweep)
        return replace(self, state=state, lookups=self.lookups._replace(sweep=sweep))

    def apart(self, windows: Ints) -> Self:
        """The same parts with no schedule, of which only those of one window may share a cart."""
        problem = self.with_windows(windows, runs_line=False)
        problem.state.rules.pickers = 0
        choose_schedule(problem.state)
        return replace(problem, known=None)


def _parts(demand: Demand, drafts: list[Draft], first_lines: Ints) -> Records[Part]:
    orders = [draft.contents[0].order for draft in drafts]
    pieces = np.array([draft.pieces for draft in drafts], np.int64)
    first_bins = np.array([draft.contents[0].first_bin for draft in drafts], np.int64)
    firsts = np.arange(len(drafts)) - first_bins

    parts = Part.zeros(len(drafts))
    parts[Part.first_of_order] = firsts
    parts[Part.end_of_order] = firsts + pieces
    parts[Part.orders] = [len(draft.contents) for draft in drafts]
    parts[Part.bins] = [sum(len(content.bins) for content in draft.contents) for draft in drafts]
    parts[Part.salt] = np.random.default_rng(1).integers(1, 2**62, len(parts))
    parts[Part.zone] = [demand.orders[order].zone for order in orders]
    parts[Part.window] = [demand.orders[order].round for order in orders]
    parts[Part.is_optional] = [demand.orders[order].optional for order in orders]

    # A piece gets spare slots for lines, though never more than its whole order has lines.
    line_counts = np.array([draft.line_count() for draft in drafts], np.int64)
    fullest = np.zeros(len(parts), np.int64)
    np.maximum.at(fullest, firsts, line_counts)
    room = np.minimum(2 * fullest[firsts] + _SPARE_SLOTS, np.diff(first_lines)[orders])
    starts = starts_of(np.where(pieces > 1, room, line_counts))
    parts[Part.first_line] = starts[:-1]
    parts[Part.end_of_slots] = starts[1:]
    parts[Part.end_line] = starts[:-1] + line_counts
    return parts


def _lines(
    demand: Demand, drafts: list[Draft], parts: Records[Part], first_lines: Ints
) -> Records[Line]:
    """A line for each slot of each part. Those of spare slots have no units."""
    first_source_of = first_lines.tolist()
    given: list[tuple[int, int, int, int]] = []
    for draft in drafts:
        for order, bins, first_bin in draft.contents:
            wanted = demand.orders[order].lines
            for bin_number, portions in enumerate(bins, first_bin):
                for line, quantity, _ in portions:
                    sku = wanted[line][0]
                    given.append((first_source_of[order] + line, bin_number, sku, quantity))

    slots = parts[Part.end_of_slots] - parts[Part.first_line]
    lines = Line.zeros(slots.sum())
    lines[Line.part] = np.repeat(np.arange(len(parts)), slots)
    is_used = np.arange(len(lines)) < parts[Part.end_line][lines[Line.part]]
    fields = Line.source, Line.bin, Line.sku, Line.quantity
    for field, column in zip(fields, np.array(given, np.int64).reshape(-1, 4).T, strict=True):
        lines[field][is_used] = column
    return lines


def _set_urgency(
    parts: Records[Part], drafts: list[Draft], demand: Demand, day: WorkingClock
) -> Floats:
    """Fill in the parts' groups, due times and levels. Returns their priorities."""
    rules = demand.rules
    names = [order.name for order in demand.orders]
    due = rules.due or {}
    priority = rules.priority or {}
    group = rules.group or {}
    times = {moment: day.working_time(rules.seconds(moment)) for moment in set(due.values())}
    dues = [times[due[name]] if name in due else NEVER for name in names]
    priorities = [priority.get(name, inf) for name in names]
    groups: dict[tuple[int, str | None], int] = {}
    firsts = [demand.orders[draft.contents[0].order] for draft in drafts]
    keys = ((order.zone, group.get(order.name)) for order in firsts)
    parts[Part.group] = [groups.setdefault(key, len(groups)) for key in keys]
    parts[Part.due] = [min(dues[content.order] for content in draft.contents) for draft in drafts]
    of_parts = np.array(
        [min(priorities[content.order] for content in draft.contents) for draft in drafts]
    )
    levels = np.unique(of_parts[parts[Part.due] < NEVER])
    parts[Part.level] = np.minimum(np.searchsorted(levels, of_parts), max(0, len(levels) - 1))
    return of_parts


def _state(
    demand: Demand,
    parts: Records[Part],
    lines: Records[Line],
    stock: StockRows,
    limits: list[Limits],
) -> State:
    rows = stock.rows
    skus = stock.skus(demand)
    used = lines[lines[Line.quantity] > 0]
    line_starts = starts_of(np.bincount(used[Line.sku], minlength=len(skus)))
    skus[Sku.first_line] = line_starts[:-1]
    skus[Sku.end_line] = line_starts[1:]
    for size in range(SIZE_COUNT):
        of_lines = skus[Load.sizes][used[Line.sku], size] * used[Line.quantity]
        parts[Load.sizes][:, size] = np.bincount(used[Line.part], of_lines, len(parts))

    firsts = parts[Part.first_of_order]
    has_choice = (skus[Sku.end_row] - skus[Sku.first_row])[used[Line.sku]] > 1
    choices = np.bincount(firsts[used[Line.part]], has_choice, len(parts))[firsts]
    parts[Part.is_flexible] = parts[Part.is_optional] | (choices > 0)
    # A move holds a part's old takes, its best new ones, and those on trial.
    most_takes = min(len(lines) + len(rows), int(used[Line.quantity].sum()))
    may_change = parts[Part.is_flexible].any() or are_pieces(parts).any()
    return State(
        parts=parts,
        next_part=np.full(len(parts), NONE),
        lines=lines,
        takes=Take.zeros(most_takes * (3 if may_change else 1) + 1),
        rows=rows,
        skus=skus,
        carts=Cart.zeros(len(parts) + 1 + len(demand.start)),
        limits=loads_of_limits([(one.cart, one.bins, one.orders) for one in limits]),
        piece_limits=loads_of_limits([(one.bin, 1, 1) for one in limits]),
        rules=rules_of(demand, stock),
        totals=Totals.one(),
        lateness=np.zeros(parts[Part.level].max(initial=0) + 1),
    )


def rules_of(demand: Demand, stock: StockRows) -> Rules:
    walk = float(stock.away[stock.away < stock.ground.no_way].max())
    rules = Rules.one()
    crew = demand.rules.crew
    rules.order_cost = rules.cart_cost = rules.pick_cost = _TIE_BREAK * (walk or 1)
    rules.speed = crew.speed if crew else 1
    if crew:
        rules.cart_cost += crew.speed * crew.seconds(0, picks=0)
        rules.pick_cost += crew.speed * (crew.seconds(0, picks=1) - crew.seconds(0, picks=0))
    if demand.bounds:
        least, most = demand.bounds
        rules.selects = True
        rules.min_units = max(_ROUNDING, least - _ROUNDING)
        rules.max_units = most + _ROUNDING
    return rules


def _set_crew_and_line(state: State, demand: Demand, pallets: Pallets | None) -> None:
    """Without due times any schedule will do. Choosing orders uses none, or late ones would go."""
    rules, parts, crew = state.rules, state.parts, demand.rules.crew
    if crew and not rules.selects and (parts[Part.due] < NEVER).any():
        rules.pickers = crew.size or A_PICKER_A_CART
    rules.has_wall = demand.sorting is not None
    if pallets and not pallets.are_windows_safe:
        rules.runs_line = True
        rules.pickers = max(1, rules.pickers)
    choose_schedule(state)


def _lookups(state: State, ground: Ground, sweep: Ints) -> Lookups:
    spots = state.rows[Row.spot]
    used = np.flatnonzero(state.lines[Line.quantity])
    by_spot = np.argsort(spots, kind="stable")
    levels = len(state.lateness)
    step = min(_LEVEL_STEP, _MOST_WEIGHT ** (1 / max(1, levels - 1)))
    return Lookups(
        sweep=sweep,
        lines_by_sku=used[np.argsort(state.lines[Line.sku][used], kind="stable")],
        rows_by_spot=by_spot,
        first_row_at=np.searchsorted(spots[by_spot], np.arange(len(ground.spots))),
        level_weights=step ** np.arange(levels - 1.0, -1, -1),
    )


def _set_mates(parts: Records[Part], sweep: Ints) -> None:
    keys = parts[Part.window] * (parts[Part.zone].max(initial=0) + 1) + parts[Part.zone]
    parts[Part.first_mate] = np.searchsorted(keys[sweep], keys)
    parts[Part.end_mate] = np.searchsorted(keys[sweep], keys, side="right")


def _sweep(state: State, stock: StockRows) -> Ints:
    """The parts by window, zone and group, and then by their spot that is farthest out."""
    lines = state.lines[state.lines[Line.quantity] > 0]
    spots = stock.nearest[lines[Line.sku]]
    aisles = stock.ground.spots[GroundSpot.aisle]
    across = aisles[spots] - aisles[FIRST_SPOT * stock.zone_of_spots[spots] + DEPOT]
    depth = stock.away[spots]
    line_keys = np.array([-depth, -np.abs(across), np.sign(across)])

    # Of the lines that write to one part, the last one stays.
    farthest_last = np.lexsort((depth, np.abs(across)))
    keys = np.zeros((3, len(state.parts)))
    keys[:, lines[Line.part][farthest_last]] = line_keys[:, farthest_last]
    return np.lexsort((*keys, *(state.parts[by] for by in (Part.group, Part.zone, Part.window))))


def _positions(state: State, stock: StockRows) -> Floats:
    """Each part's mean spot, as a share of all spots, which are numbered along the aisles."""
    lines = state.lines
    count = len(state.parts)
    spots = stock.nearest[lines[Line.sku]] * lines[Line.quantity] / len(stock.ground.spots)
    units = np.bincount(lines[Line.part], lines[Line.quantity], count)
    return np.asarray(np.bincount(lines[Line.part], spots, count) / np.maximum(1, units))
