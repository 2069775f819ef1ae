"""A plan's steps: allot the stock, choose the orders, form the carts, and explain."""

from collections import Counter
from dataclasses import replace
from math import inf

from pickline.batching.carts import Carts, find_carts
from pickline.batching.demand import Demand, Sorting, Stacking
from pickline.batching.finishing.timetable import Outlook
from pickline.floor import is_one_way_through, zoning_of
from pickline.planning import searches, wall
from pickline.planning.choice import Choice
from pickline.planning.demands import Demands, Translated
from pickline.planning.left_over import Reasons
from pickline.planning.orders import OrderBook
from pickline.planning.pick_lists import PickLists, new_bins
from pickline.planning.selection import Selection, described
from pickline.planning.start import known_carts
from pickline.planning.wall import Rounds
from pickline.solving.monitor import Clock
from pickline.solving.notes import notes_on
from pickline.stock.allotment import Allotment
from pickline.stock.shelves import Shelves
from pickline_models import Cart, PlanRequest, PlanResult, PlanStart, WaveResult
from pickline_models.carts import LineOutlook, Short
from pickline_models.notes import Note
from pickline_models.reasons import Why, because, set_aside

_PROBING_SHARE = 0.1
_MOST_NAMED = 5
_LINE_BLOCKS = Note(
    "line_blocks",
    "The pallets that have begun block the line in any order that was found, so this plan cannot "
    "keep it moving. Give the line another place, or close a pallet early.",
)


class Planner:
    def __init__(self, request: PlanRequest) -> None:
        self._request = request
        self._start = request.start_from or PlanStart()
        self._pallets = request.pallet or {}
        self._shelves = Shelves(request, request.stock, {line.sku for line in request.orders})
        self._book = OrderBook(request, request.orders, self._shelves)
        self._begun = self._start.rounds if request.wall else []
        if self._begun:
            self._require_begun_orders()
        sorting = None
        if request.wall:
            sorting = Sorting(
                wall=request.wall, begun=self._begun, feeds_line=bool(request.stackup)
            )
        self._demands = Demands(request, self._book, self._shelves, sorting)

    def plan(self, clock: Clock) -> PlanResult:
        request = self._request
        selection = self._select(clock)
        translated, at_wall = self._divided(selection, clock)
        found = find_carts(translated.demand, clock)
        lists = PickLists(request, self._shelves, translated, self._pallets, at_wall)
        carts, in_turn = lists.carts_and_bins(found)
        rounds = at_wall.with_carts(carts) if at_wall else None
        if rounds is not None:
            in_turn = wall.bins_in_turn(rounds, self._pallets)
            if request.stackup:
                blocks = wall.blocks(request.stackup, self._start.pallets, in_turn)
                found.outlook = Outlook(blocks, None, None)

        picked = Counter[int]()
        for take in (take for cart in found.carts for take in cart.takes):
            picked[translated.rows[take.row]] += translated.amount_of(take)
        waiting = Reasons(request, self._book, self._shelves, selection, picked).of_waiting_orders()
        why = self._book.hopeless | waiting
        why = {order: why[order] for order in self._book.wanted if order in why}

        wave = self._wave(selection, carts)
        return PlanResult(
            wave=wave,
            units=wave.units,
            distance=found.distance,
            carts=carts,
            bins=new_bins(in_turn, carts, self._start.pallets),
            rounds=rounds,
            why_left_over=why | set_aside(request.set_aside) or None,
            short=self._shorts(selection) if request.partial else None,
            saving=found.saving,
            as_of=request.as_of,
            stackup=self._outlook(found),
            coded_notes=self._notes(found) or None,
            **found.schedule(wall.sorted_at(rounds or ())),
        )

    def _require_begun_orders(self) -> None:
        """Those of a round that has begun are required, as far as stock and bounds allow."""
        request, servable = self._request, self._book.servable
        at_wall = [order for one in self._begun for order in one.orders if order in servable]
        allotment = Allotment(request, self._book, self._shelves)
        allotment.take(order for order in request.required_orders if order in servable)
        allotment.take(at_wall)
        required = list(dict.fromkeys([*request.required_orders, *allotment.orders]))
        self._request = request.model_copy(update={"required_orders": required})

    def _divided(self, selection: Selection, clock: Clock) -> tuple[Translated, Rounds | None]:
        """What the cart search is asked: with zones or a wall, the orders' shares."""
        request, whole = self._request, self._demands.to_pick(selection)
        whole = replace(whole, demand=self._with_line(whole.demand))
        if not searches.is_divided(whole.demand):
            return whole, None
        packing = wall.packing_of(request, whole, self._begun) if request.wall else None
        shares = searches.divide(whole.demand, packing, clock, selection.is_drafted)
        names = [[whole.demand.orders[order].name for order in one] for one in shares.rounds]
        at_wall = Rounds(request, self._start, names) if request.wall else None
        return whole.in_shares(shares), at_wall

    def _select(self, clock: Clock) -> Selection:
        while True:
            choice = Choice(self._request, self._book, self._shelves, self._demands)
            selection = choice.choose(clock)
            if self._start.carts and not selection.carts:
                carts = known_carts(self._start.carts, self._book, self._shelves)
                selection = replace(selection, carts=carts)
            floors = zoning_of(self._request, self._request.zones).floors
            if not any(map(is_one_way_through, floors.values())):
                return selection
            if probed := self._with_a_tour_for_each(selection, clock.share(_PROBING_SHARE)):
                return probed

    def _with_a_tour_for_each(self, selection: Selection, clock: Clock) -> Selection | None:
        """Where tours cannot turn back, each order is tried alone, and dropped if it has none."""
        translated = self._demands.to_pick(selection)
        demand = translated.demand
        zones = [zone._replace(limits=zone.limits._replace(orders=1)) for zone in demand.zones]
        alone = replace(demand, rules=self._request.model_copy(update={"crew": None}), zones=zones)
        takes, costs = searches.draft_carts(alone, clock)
        carts = translated.known_picks(takes)
        stuck = {cart[0].order for cart, cost in zip(carts, costs, strict=True) if cost == inf}
        for order in stuck:
            self._book.give_up(order, because(Why.NO_TOUR))
        return None if stuck else replace(selection, carts=carts)

    def _with_line(self, demand: Demand) -> Demand:
        if not (line := self._request.stackup):
            return demand
        stacking = Stacking(line=line, pallet_of=self._pallets, begun=self._start.pallets)
        return replace(demand, stacking=stacking)

    def _wave(self, selection: Selection, carts: list[Cart]) -> WaveResult:
        """It keeps the wave solver's proof only if it is as good as that solver's wave."""
        claimed = selection.wave.model_copy(update={"unservable_orders": self._book.lacking})
        if claimed.reason and not selection.orders:
            return claimed
        aisles = selection.aisles or {
            self._request.aisle_of(pick) for cart in carts for pick in cart.picks
        }
        wave = described(
            [order for order in self._book.wanted if order in selection.orders],
            [aisle for aisle in self._request.aisle_names if aisle in aisles],
            sum(cart.units for cart in carts),
            claimed.upper_bound,
        )
        is_optimal = claimed.status == "optimal" and wave.ratio == claimed.ratio
        planned = wave.model_dump(include={"orders", "aisles", "units", "ratio", "upper_bound"})
        verdict = {"status": "optimal" if is_optimal else "feasible", "why": None}
        return claimed.model_copy(update=planned | verdict)

    def _shorts(self, selection: Selection) -> list[Short]:
        missing = Counter[tuple[str, str, str | None, str | None]]()
        for order, lines in self._book.lines.items():
            if order in selection.orders:
                served = self._book.lines_served(order, selection.orders[order])
                for line, units in lines.items():
                    key = order, line.pool.sku, line.line_id, line.kit
                    missing[key] += units - served.get(line, 0)
        return [Short(*key[:2], units, *key[2:]) for key, units in (+missing).items()]

    def _outlook(self, found: Carts) -> LineOutlook | None:
        if not found.outlook:
            return None
        return LineOutlook(
            distance_without=found.distance_without_line or found.distance,
            share_blocked=found.outlook.share_blocked,
            waiting_seconds=found.outlook.waiting_seconds,
        )

    def _notes(self, found: Carts) -> list[Note]:
        notes = notes_on(self._request)
        if skus := self._shelves.out_of_reach():
            more = f" and {len(skus) - _MOST_NAMED:,} more" if len(skus) > _MOST_NAMED else ""
            named = ", ".join(map(repr, skus[:_MOST_NAMED]))
            text = (
                f"Some stock of {named}{more} lies where no tour can go, and was left out. "
                "Check the joins and directions with `pickline site show`."
            )
            notes.append(Note("stock_out_of_reach", text, {"skus": list(skus)}))
        if found.outlook and found.outlook.blocks:
            notes.append(_LINE_BLOCKS)
        return notes
