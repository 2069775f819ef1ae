"""Which orders a plan takes: all that stock allows, or with bounds the best by its objective."""

from collections.abc import Iterable, Set
from dataclasses import replace

from pickline.planning.demands import Demands
from pickline.planning.orders import OrderBook, by_sku, units_of
from pickline.planning.searches import draft_carts
from pickline.planning.selection import Selection, described, no_wave
from pickline.planning.waves import Waves
from pickline.solving.monitor import Clock
from pickline.stock.allotment import Allotment
from pickline.stock.court import Court, Ruling
from pickline.stock.ledger import Ledger
from pickline.stock.shelves import Shelves
from pickline.stock.urgency import due_orders
from pickline_models import PlanRequest, WaveResult
from pickline_models.reasons import Why, because

_WAVE_SHARE = 0.4
_GREEDY_SHARE = 0.05
"""With the least walking as the aim, any wave will do to start from."""
_CHOOSING_SHARE, _CHOOSING_SHARE_IF_TIMED = 0.95, 0.7
"""Then this much goes to choosing the orders, and the rest to their carts alone."""


class Choice:
    def __init__(
        self, request: PlanRequest, book: OrderBook, shelves: Shelves, demands: Demands
    ) -> None:
        self._request = request
        self._book = book
        self._shelves = shelves
        self._demands = demands
        self._waves = Waves(request, book, shelves)
        self._alone = dict(book.servable)

    def choose(self, clock: Clock) -> Selection:
        request, book = self._request, self._book
        for order in request.required_orders:
            if order in book.hopeless:
                facts = {"order": order, "reason": book.hopeless[order].text}
                return no_wave(because(Why.REQUIRED_HOPELESS, **facts), is_proved=True)
        first = self._allotted(request.required_orders)
        if any(order not in first.orders for order in request.required_orders):
            return no_wave(because(Why.REQUIRED_CONTEND), is_proved=not request.partial)
        if not request.is_bounded:
            first.take(book.servable)
            return Selection(first.orders, self._unproved())
        if request.partial:
            # Orders that must be in the wave are given what there is before the others compete.
            first.take(self._due())
            book.servable |= first.orders
        return self._best_wave(clock)

    def _best_wave(self, clock: Clock) -> Selection:
        request = self._request
        if request.objective == "aisles":
            search = self._by_aisles
            clock = clock.share(_WAVE_SHARE)
        else:
            is_timed = request.stackup or (request.crew and request.due)
            search = self._by_distance
            clock = clock.share(_CHOOSING_SHARE_IF_TIMED if is_timed else _CHOOSING_SHARE)
        orders = {order: by_sku(needs) for order, needs in self._book.servable.items()}
        court = Court(request, orders, self._waves.totals(), request.bounds[1])
        found, outcome = court.search(lambda ruling, share: search(ruling, clock.share(share)))
        if outcome.is_superseded:
            return replace(found, wave=self._unproved())
        return found

    def _by_aisles(self, ruling: Ruling, clock: Clock) -> Selection:
        rounds = 3 if self._waves.rotation_matters() else 1
        hoped = self._waves.hopeful(ruling, "auto", clock.share(1 / rounds))
        if hoped.status == "infeasible" and not self._short_orders_compete():
            return Selection({}, hoped)
        best = self._within_aisles(hoped, ruling)
        is_as_hoped = best is not None and best.ratio >= hoped.ratio
        if rounds > 1 and not is_as_hoped:
            found = self._waves.careful(ruling, set(), clock.share(1 / 2))
            best = _better(best, self._within_aisles(found, ruling))
            opened = best.aisles if best and best.aisles else set()
            found = self._waves.careful(ruling, opened, clock)
            best = _better(best, self._within_aisles(found, ruling))
        if best is None:
            return self._not_found(hoped)
        has_barred_order = not ruling.barred.keys().isdisjoint(best.orders)
        if has_barred_order or self._short_orders_compete():
            return replace(best, wave=self._unproved())
        return replace(best, wave=hoped)

    def _within_aisles(self, wave: WaveResult, ruling: Ruling) -> Selection | None:
        """The wave's orders, the aisles that rotation opens, and all else that those can serve."""
        anywhere = self._settled(wave.orders, ruling, set(wave.aisles))
        if not anywhere:
            return None
        aisles = anywhere.ledger.aisles_used()
        allotment = Allotment(self._request, self._book, self._shelves, aisles, confined=True)
        allotment.keep(anywhere.orders)
        allotment.take(self._book.servable)
        ratio = units_of(allotment.orders) / max(1, len(aisles))
        return Selection(allotment.orders, wave, aisles, ratio)

    def _by_distance(self, ruling: Ruling, clock: Clock) -> Selection:
        start = self._any_wave(ruling, clock)
        if start.status == "infeasible" and not self._short_orders_compete():
            return Selection({}, start)
        in_play = self._book.servable_but(ruling.barred)
        demand = self._demands.to_choose_from(in_play, set(start.orders), set(ruling.required))
        takes, costs = draft_carts(demand.demand, clock)
        carts = demand.known_picks(takes)
        chosen = {pick.order for cart in carts for pick in cart}
        allotment = self._settled([order for order in in_play if order in chosen], ruling)
        if not allotment:
            return self._not_found(start)
        ratio = -sum(costs) / max(1, units_of(allotment.orders))
        return Selection(
            allotment.orders, self._unproved(), ratio=ratio, carts=carts, is_drafted=True
        )

    def _any_wave(self, ruling: Ruling, clock: Clock) -> WaveResult:
        """Few aisles are a good start for carts, and no help for rounds."""
        if self._request.zones or self._request.wall:
            allotment = self._allotted(ruling.required)
            has_required = len(allotment.orders) == len(ruling.required)
            allotment.take(self._book.servable_but(ruling.barred))
            if has_required and units_of(allotment.orders) >= max(1, self._request.bounds[0]):
                return described(list(allotment.orders), [], 0, 0)
        wave = self._waves.hopeful(ruling, "greedy", clock.share(_GREEDY_SHARE))
        if wave.status == "unknown" or (wave.status == "feasible" and not wave.orders):
            return self._waves.hopeful(ruling, "auto", clock.share(_WAVE_SHARE))
        return wave

    def _settled(
        self, orders: Iterable[str], ruling: Ruling, aisles: Set[str] = frozenset()
    ) -> Allotment | None:
        """As many of the orders as the lots allow, with others if those fall below the bounds."""
        request = self._request
        least = self._request.bounds[0]
        allotment = self._allotted(request.required_orders, aisles)
        allotment.take(ruling.required)
        allotment.take(self._due())
        allotment.take(orders)
        if units_of(allotment.orders) < least:
            allotment.take(self._book.servable)
        return allotment if units_of(allotment.orders) >= least else None

    def _due(self) -> list[str]:
        due = due_orders(self._request)
        return [order for order in self._book.servable if order in due]

    def _allotted(self, orders: Iterable[str], aisles: Set[str] = frozenset()) -> Allotment:
        allotment = Allotment(self._request, self._book, self._shelves, aisles)
        allotment.take(orders)
        return allotment

    def _short_orders_compete(self) -> bool:
        """Then an order may get less than the wave solver was told, and its proofs do not hold."""
        if not self._request.partial:
            return False
        ledger = Ledger(self._shelves)
        return any(ledger.promise(needs) for needs in self._alone.values())

    def _unproved(self) -> WaveResult:
        """A wave with only the bound that any wave has. The planner fills in its orders."""
        return described([], [], 0, self._waves.fullest_aisle())

    def _not_found(self, wave: WaveResult) -> Selection:
        if wave.status == "unknown":
            return Selection({}, wave)
        return no_wave(because(Why.NONE_FOUND_BY_LOT), False, self._waves.fullest_aisle())


def _better(one: Selection | None, other: Selection | None) -> Selection | None:
    found = filter(None, (one, other))
    return max(found, key=lambda chosen: (chosen.ratio, units_of(chosen.orders)), default=None)
