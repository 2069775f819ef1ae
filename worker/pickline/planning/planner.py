"""A plan's steps: net off what is under way, choose the orders, form the carts, and explain."""

from collections import Counter
from dataclasses import replace
from math import inf

from pickline.batching.carts import Carts, draft_carts, find_carts
from pickline.batching.demand import Demand, Stacking
from pickline.floor import is_one_way_through
from pickline.planning.choice import Choice
from pickline.planning.demands import Demands
from pickline.planning.following import Following
from pickline.planning.left_over import Reasons
from pickline.planning.orders import OrderBook
from pickline.planning.pick_lists import PickLists
from pickline.planning.selection import Selection, described
from pickline.solving.monitor import Clock
from pickline.solving.notes import notes_on
from pickline.stock.shelves import Shelves
from pickline_models import Cart, PlanRequest, PlanResult, WaveResult
from pickline_models.carts import LineOutlook, Short
from pickline_models.notes import Note, note_fields
from pickline_models.reasons import (
    Why,
    because,
    left_over_fields,
    no_wave_fields,
    set_aside,
)

_PROBING_SHARE = 0.1
_MOST_NAMED = 5
_LINE_BLOCKS = Note(
    "line_blocks",
    "The bins that are under way block the line in any order that was found, so this plan cannot "
    "keep it moving. Give the line another place, or close a pallet early.",
)


class Planner:
    def __init__(self, request: PlanRequest) -> None:
        following = Following(request, request.after) if request.after else None
        self._following = following
        lines = following.lines if following else request.orders
        stock = following.stock if following else request.stock
        self._pallets = following.pallets() if following else request.pallet or {}
        open_orders = {line.order for line in lines}
        required = [order for order in request.required_orders if order in open_orders]
        self._request = request = request.model_copy(update={"required_orders": required})
        self._shelves = Shelves(request, stock, {line.sku for line in lines})
        self._book = OrderBook(request, lines, self._shelves)
        self._demands = Demands(request, self._book, self._shelves)

    def plan(self, clock: Clock) -> PlanResult:
        request = self._request
        following = self._following
        selection = self._select(clock)
        translated = self._demands.to_pick(selection)
        found = find_carts(self._with_crew_and_line(translated.demand), clock)
        begun = {one.pallet for one in following.earlier_bins} if following else set()
        lists = PickLists(request, self._shelves, translated, self._pallets)
        carts, bins = lists.carts_and_bins(found, following.first_number if following else 1, begun)

        picked = Counter[int]()
        for take in (take for cart in found.carts for take in cart.takes):
            picked[translated.rows[take.row]] += translated.amount_of(take)
        waiting = Reasons(request, self._book, self._shelves, selection, picked).of_waiting_orders()
        why = self._book.hopeless | waiting
        in_turn = {order: why[order] for order in self._book.wanted if order in why}
        left_over = left_over_fields(in_turn | set_aside(request.set_aside))

        wave = self._wave(selection, carts)
        return PlanResult(
            wave=wave,
            units=wave.units,
            distance=found.distance,
            carts=carts,
            bins=bins,
            left_over=left_over["left_over"] or {},
            why_left_over=left_over["why_left_over"],
            short=self._shorts(selection) if request.partial else None,
            saving=found.saving,
            as_of=request.as_of,
            stackup=self._outlook(found),
            after=following.handover(carts) if following else None,
            **note_fields(self._notes(found)),
            **found.schedule(following.done_at() if following else None),
        )

    def _select(self, clock: Clock) -> Selection:
        while True:
            choice = Choice(self._request, self._book, self._shelves, self._demands)
            selection = choice.choose(clock)
            if self._following and not selection.carts:
                carts = self._following.withdrawn_carts(self._book, self._shelves)
                selection = replace(selection, carts=carts)
            if not is_one_way_through(self._request):
                return selection
            if probed := self._with_a_tour_for_each(selection, clock.share(_PROBING_SHARE)):
                return probed

    def _with_a_tour_for_each(self, selection: Selection, clock: Clock) -> Selection | None:
        """Where tours cannot turn back, each order is tried alone, and dropped if it has none."""
        translated = self._demands.to_pick(selection)
        alone = self._request.model_copy(update={"max_orders": 1, "crew": None})
        takes, costs = draft_carts(replace(translated.demand, rules=alone), clock)
        carts = translated.known_picks(takes)
        stuck = {cart[0].order for cart, cost in zip(carts, costs, strict=True) if cost == inf}
        for order in stuck:
            self._book.give_up(order, because(Why.NO_TOUR))
        return None if stuck else replace(selection, carts=carts)

    def _with_crew_and_line(self, demand: Demand) -> Demand:
        following, line = self._following, self._request.stackup
        earlier = following.earlier_carts() if following else []
        stacking = Stacking(line=line, pallet_of=self._pallets, earlier=earlier) if line else None
        busy_until = following.busy_until() if following else {}
        return replace(demand, stacking=stacking, busy_until=busy_until)

    def _wave(self, selection: Selection, carts: list[Cart]) -> WaveResult:
        """It keeps the wave solver's proof only if it is as good as that solver's wave."""
        claimed = selection.wave.model_copy(update={"unservable_orders": self._book.lacking})
        if claimed.reason and not selection.orders:
            return claimed
        aisles = selection.aisles or {pick.aisle for cart in carts for pick in cart.picks}
        wave = described(
            [order for order in self._book.wanted if order in selection.orders],
            [aisle for aisle in self._request.layout.names if aisle in aisles],
            sum(cart.units for cart in carts),
            claimed.upper_bound,
        )
        is_optimal = claimed.status == "optimal" and wave.ratio == claimed.ratio
        planned = wave.model_dump(include={"orders", "aisles", "units", "ratio", "upper_bound"})
        verdict = {
            "status": "optimal" if is_optimal else "feasible",
        } | no_wave_fields(None)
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
        notes = notes_on(self._request) + (self._following.notes() if self._following else [])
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
