"""Every reason for an order that a plan leaves over is true, and no order waits that must not.

Where lines differ in the lots that they may take, who could have had what is a matching problem.
There the check asks only that there is a rival.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import accumulate
from math import inf
from typing import NamedTuple

from pickline.checks import require
from pickline.checks.books import Books, Holding, Wish
from pickline.checks.reasons import reasons_to_verify
from pickline.checks.rounds import begun_rounds
from pickline.checks.zones import floors_of
from pickline_models import PlanRequest, PlanResult
from pickline_models.reasons import Reason, Why
from pickline_models.zones import REST

_CHOICES = (Why.OUTSIDE, Why.TAKEN_IN_AISLES, Why.ROTATION, Why.MORE_WALKING)
"""The reasons that are a wave's choice, which a due order is not subject to."""


Rank = tuple[bool, float, float]
"""How urgent an order is. Lower is more urgent."""


class Supply(NamedTuple):
    """The units that an order's lines for one sku may take. "Inside" is in the wave's aisles."""

    held: int
    held_inside: int
    left: int
    left_inside: int


class Takers:
    """The units of one sku that the plan gives out, by the urgency of the orders that get them."""

    def __init__(self, units: Counter[Rank]) -> None:
        self._ranks = sorted(units)
        self._running_total = [0, *accumulate(units[rank] for rank in self._ranks)]

    def ahead_of(self, rank: Rank) -> int:
        return self._running_total[bisect_left(self._ranks, rank)]

    def behind(self, rank: Rank) -> int:
        return self._running_total[-1] - self._running_total[bisect_right(self._ranks, rank)]


_NOBODY = Takers(Counter())


class LeftOver:
    def __init__(
        self, request: PlanRequest, result: PlanResult, books: Books, left: Counter[Holding]
    ) -> None:
        self._request = request
        self._result = result
        self._books = books
        self._left = left
        self._aisles = set(result.wave.aisles)
        at_wall = {order for one in begun_rounds(request) for order in one.orders}
        self._required = {*request.required_orders, *at_wall.intersection(result.wave.orders)}
        self._takers: dict[str, Takers] = {}
        self._supplies: dict[tuple[str, frozenset[Wish]], Supply] = {}
        self._unclear = books.inexact

    def check(self) -> None:
        request, result, books = self._request, self._result, self._books
        waiting = reasons_to_verify(request, result)
        if not (waiting or result.short):
            return
        self._takers = self._takers_by_sku()
        self._unclear = books.inexact | books.contested_by_lot()
        self._check_shorts()
        for order, reason in waiting.items():
            if order not in books.wanted:
                continue
            is_true = self._is_true(order, reason)
            require(is_true, f"the reason why {order!r} is left over is not true")
            if reason.code in _CHOICES:
                require(request.is_bounded, "an order waits that stock allows")
                require(not self._is_due(order), "an order waits that is due")
            elif reason.code == Why.TAKEN and not request.is_bounded:
                require(not self._is_robbed(order), "less urgent orders take an order's stock")

    def _check_shorts(self) -> None:
        """A kit is short if one of its parts is."""
        lacks: dict[object, bool] = {}
        catalogue = self._request.catalogue
        for short in self._result.short or ():
            left = 0 if short.sku in self._unclear else self._supply(short.order, short.sku).left
            for_a_kit = catalogue.parts_of(short.kit or "").get(short.sku, short.quantity)
            key = short.order, short.line_id, short.kit or short.sku
            is_lacking = left < for_a_kit if short.kit else not left
            lacks[key] = lacks.get(key, False) or is_lacking
        require(all(lacks.values()), "an order is short of what is there")

    def _is_true(self, order: str, reason: Reason) -> bool:
        request = self._request
        wave = self._result.wave
        lines = self._books.wanted[order]
        if "sku" in reason.facts:
            if reason.facts["sku"] not in lines:
                return reason.facts["sku"] in self._unclear
            return self._is_true_of(order, reason.facts["sku"], reason)
        if reason.code == Why.NO_WAVE:
            return bool(reason.facts["reason"] == wave.reason)
        if reason.code == Why.PAST_MAX_UNITS:
            is_exact = self._books.inexact.isdisjoint(lines)
            return not is_exact or wave.units + lines.total() > request.bounds[1]
        if reason.code == Why.NO_TOUR:
            return any(floor.layout.walkways for floor in floors_of(request).values())
        return reason.code == Why.MORE_WALKING and request.objective == "distance"

    def _is_true_of(self, order: str, sku: str, reason: Reason) -> bool:
        request, books = self._request, self._books
        if reason.code == Why.TOO_LARGE:
            limits = request.size_limits()
            return any(request.size_of(sku, measure) > limit for _, measure, limit in limits)
        if reason.code == Why.NO_PICKER:
            zones = {row.zone for row in books.barred.get(sku, ())}
            is_named = any(
                (zone or REST) == reason.facts["zone"]
                for zone in zones
                if not request.is_staffed(zone)
            )
            is_needed = (
                sku in self._unclear or self._supply(order, sku).held < books.wanted[order][sku]
            )
            return is_named and is_needed
        if sku in self._unclear:
            has_rivals = sku in self._takers or sku in books.inexact
            return has_rivals or reason.code not in (Why.TAKEN, Why.OUTRANKED)
        units = books.wanted[order][sku]
        supply = self._supply(order, sku)
        match reason.code:
            case Why.NOT_ENOUGH:
                return reason.facts["held"] == supply.held < units
            case Why.TAKEN:
                return supply.left < units
            case Why.OUTRANKED:
                ahead = self._takers.get(sku, _NOBODY).ahead_of(self._rank(order))
                return supply.held - ahead < units
            case Why.OUTSIDE:
                return supply.held_inside < units
            case Why.TAKEN_IN_AISLES:
                return supply.left_inside < units
        return supply.left > supply.left_inside

    def _is_robbed(self, order: str) -> bool:
        """Whether it could be served in full, but for the orders that are less urgent."""
        rank = self._rank(order)
        for sku, units in self._books.wanted[order].items():
            of_others = self._takers.get(sku, _NOBODY).behind(rank)
            if sku in self._unclear or self._supply(order, sku).left + of_others < units:
                return False
        return True

    def _supply(self, order: str, sku: str) -> Supply:
        """Counted once for all orders that ask the same, as a sku may have thousands of rows."""
        books = self._books
        wishes = books.wishes(order, sku)
        if (sku, wishes) not in self._supplies:
            rows = {row for wish in wishes for row in books.suitable(sku, wish)}
            inside = [row for row in rows if self._request.aisle_of(row) in self._aisles]
            self._supplies[sku, wishes] = Supply(
                held=sum(books.stock[row] for row in rows),
                held_inside=sum(books.stock[row] for row in inside),
                left=sum(self._left[row] for row in rows),
                left_inside=sum(self._left[row] for row in inside),
            )
        return self._supplies[sku, wishes]

    def _takers_by_sku(self) -> dict[str, Takers]:
        units: dict[str, Counter[Rank]] = {}
        for cart in self._result.carts:
            for pick in cart.picks:
                units.setdefault(pick.sku, Counter())[self._rank(pick.order)] += pick.quantity
        return {sku: Takers(by_rank) for sku, by_rank in units.items()}

    def _rank(self, order: str) -> Rank:
        request = self._request
        due = (request.due or {}).get(order)
        return (
            order not in self._required,
            (request.priority or {}).get(order, inf),
            inf if due is None else request.seconds(due),
        )

    def _is_due(self, order: str) -> bool:
        by_then = self._request.due_by
        *_, due = self._rank(order)
        return by_then is not None and due <= self._request.seconds(by_then)
