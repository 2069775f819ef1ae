"""Every reason for an order that a plan leaves over is true, and no order waits that must not.

Where lines differ in the lots that they may take, who could have had what is a matching problem.
There the check asks only that there is a rival.
"""

from collections import Counter
from math import inf

from pickline.checks import require
from pickline.checks.books import Books, Row
from pickline.checks.reasons import read_reason
from pickline_models import PlanRequest, PlanResult, reasons

_CHOICES = (reasons.OUTSIDE, reasons.TAKEN_IN_AISLES, reasons.ROTATION, reasons.MORE_WALKING)
"""The reasons that are a wave's choice, which a due order is not subject to."""


class LeftOver:
    def __init__(
        self, request: PlanRequest, result: PlanResult, books: Books, left: Counter[Row]
    ) -> None:
        self._request = request
        self._result = result
        self._books = books
        self._left = left
        self._aisles = set(result.wave.aisles)
        self._required = set(request.required_orders)
        self._takers: dict[str, Counter[str]] = {}
        """Each sku's units by the orders that get them."""
        self._unclear = books.inexact

    def check(self) -> None:
        request, result, books = self._request, self._result, self._books
        waiting = [order for order in result.left_over if order in books.wanted]
        if not (waiting or result.short):
            return
        for pick in (pick for cart in result.carts for pick in cart.picks):
            self._takers.setdefault(pick.sku, Counter())[pick.order] += pick.quantity
        self._unclear = books.inexact | books.contested_by_lot()
        for short in result.short or ():
            is_there = short.sku not in self._unclear and self._spare(short.order, short.sku)
            require(not is_there, "an order is short of what is there")
        for order in waiting:
            template, fields = read_reason(result.left_over[order])
            is_true = self._is_true(order, template, fields)
            require(is_true, f"the reason why {order!r} is left over is not true")
            if template in _CHOICES:
                require(request.is_bounded, "an order waits that stock allows")
                require(not self._is_due(order), "an order waits that is due")
            elif template == reasons.TAKEN and not request.is_bounded:
                require(not self._is_robbed(order), "less urgent orders take an order's stock")

    def _is_true(self, order: str, template: str, fields: dict[str, str]) -> bool:
        request = self._request
        wave = self._result.wave
        lines = self._books.wanted[order]
        if "sku" in fields:
            if fields["sku"] not in lines:
                return fields["sku"] in self._unclear
            return self._is_true_of(order, fields["sku"], template, fields)
        if template == reasons.NO_WAVE:
            return fields["reason"] == wave.reason
        if template == reasons.PAST_MAX_UNITS:
            is_exact = self._books.inexact.isdisjoint(lines)
            return not is_exact or wave.units + lines.total() > request.bounds[1]
        if template == reasons.MORE_WALKING:
            return request.objective == "distance"
        return request.layout.walkways is not None

    def _is_true_of(self, order: str, sku: str, template: str, fields: dict[str, str]) -> bool:
        request, books = self._request, self._books
        if template == reasons.TOO_LARGE:
            limits = request.size_limits
            return any(request.size_of(sku, measure) > limit for _, measure, limit in limits)
        if sku in self._unclear:
            has_rivals = sku in self._takers or sku in books.inexact
            return has_rivals or template not in (reasons.TAKEN, reasons.OUTRANKED)
        units = books.wanted[order][sku]
        rows = books.suitable(order, sku)
        inside = [row for row in rows if row.aisle in self._aisles]
        held = sum(books.stock[row] for row in rows)
        match template:
            case reasons.NOT_ENOUGH:
                return int(fields["held"]) == held < units
            case reasons.TAKEN:
                return self._spare(order, sku) < units
            case reasons.OUTRANKED:
                rank = self._rank(order)
                takers = self._takers.get(sku, Counter())
                ahead = sum(taken for other, taken in takers.items() if self._rank(other) < rank)
                return held - ahead < units
            case reasons.OUTSIDE:
                return sum(books.stock[row] for row in inside) < units
            case reasons.TAKEN_IN_AISLES:
                return sum(self._left[row] for row in inside) < units
        return any(self._left[row] for row in rows if row.aisle not in self._aisles)

    def _is_robbed(self, order: str) -> bool:
        """Whether it could be served in full, but for the orders that are less urgent."""
        rank = self._rank(order)
        for sku, units in self._books.wanted[order].items():
            takers = self._takers.get(sku, Counter())
            of_others = sum(taken for other, taken in takers.items() if self._rank(other) > rank)
            if sku in self._unclear or self._spare(order, sku) + of_others < units:
                return False
        return True

    def _spare(self, order: str, sku: str) -> int:
        return sum(self._left[row] for row in self._books.suitable(order, sku))

    def _rank(self, order: str) -> tuple[bool, float, float]:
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
