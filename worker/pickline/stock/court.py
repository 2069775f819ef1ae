"""The ruling that a wave is searched for under: the orders that it must take, and may not.

Scarce stock goes to the more urgent order, but only if that order is in the wave. Which orders are
in it is not known beforehand, so there may be two searches. In the first, every order that could be
in the wave holds its stock. In the second, only those that the first one took do.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, Protocol, TypeVar

from pickline.stock.urgency import by_urgency, due_orders
from pickline_models.reasons import Reason, Why, because
from pickline_models.wave import WaveRules

Lines = Mapping[str, int]
_FIRST_SHARE = 0.5


class Ruling(NamedTuple):
    required: list[str]
    barred: dict[str, Reason]
    """The orders that must stay out, with the reasons."""


class Found(Protocol):
    @property
    def orders(self) -> Collection[str]: ...
    @property
    def ratio(self) -> float:
        """Higher is better."""


_Found = TypeVar("_Found", bound=Found)


class Outcome(NamedTuple):
    ruling: Ruling
    """The last one. Its reasons hold for the wave that is kept."""
    is_superseded: bool
    """Whether the wave that is kept comes from an earlier ruling, so that its proofs are void."""


def lacking_stock(rules: WaveRules, lines: Lines, stock: Lines) -> Reason | None:
    """Why all the stock cannot serve an order, if it cannot."""
    for sku, units in lines.items():
        held = stock.get(sku, 0)
        if units > held:
            note = (rules.passed_over or {}).get(sku)
            besides = {"passed_over": note} if note else {}
            return because(Why.NOT_ENOUGH, units=units, sku=sku, held=held, **besides)
    return None


class Court:
    """Rules on one set of orders."""

    def __init__(
        self, rules: WaveRules, orders: Mapping[str, Lines], stock: Lines, max_units: int
    ) -> None:
        self._rules = rules
        self._orders = orders
        self._stock = stock
        self._max_units = max_units
        self._due = due_orders(rules) & orders.keys()
        self._ranks = by_urgency(rules, orders) if rules.priority or rules.due else []
        self._last_rank = self._contested()

    def search(self, search: Callable[[Ruling, float], _Found]) -> tuple[_Found, Outcome]:
        """`search` is given a ruling, and the share of the time left that it may take."""
        first = self._rule(None)
        with_none_taken = self._rule(set())
        if first.barred.keys() <= with_none_taken.barred.keys():
            return search(first, 1), Outcome(with_none_taken, False)
        found = search(first, _FIRST_SHARE)
        second = self._rule(set(found.orders))
        again = search(second, 1)
        has_more_due = not (self._due & set(second.required)) <= set(found.orders)
        if has_more_due or not found.orders or (again.orders and again.ratio >= found.ratio):
            return again, Outcome(second, False)
        return found, Outcome(second, True)

    def _rule(self, taken: set[str] | None) -> Ruling:
        """With `taken`, just those orders hold contested stock, and they must be in the wave."""
        required = dict.fromkeys(self._rules.required_orders)
        barred: dict[str, Reason] = {}
        unclaimed = Counter(self._stock)
        free = Counter(self._stock)
        room = self._max_units
        for rank, equals in enumerate(self._ranks):
            before = {sku: unclaimed[sku] for order in equals for sku in self._orders[order]}
            for order in equals:
                lines = self._orders[order]
                units = sum(self._orders[order].values())
                claims = {sku: wanted for sku, wanted in lines.items() if sku in self._last_rank}
                outranks = any(rank < self._last_rank[sku] for sku in claims)
                must = order in self._due or (outranks and order in (taken or ()))
                if order not in required:
                    if lack := lacking_stock(self._rules, lines, self._stock):
                        if order in self._due:
                            barred[order] = lack
                        continue
                    short = _short(claims, unclaimed) or (_short(lines, free) if must else None)
                    if short:
                        is_outranked = lines[short] > before[short]
                        why = Why.OUTRANKED if is_outranked else Why.TAKEN
                        barred[order] = because(why, sku=short)
                        continue
                    if units > room:
                        if must:
                            barred[order] = because(Why.PAST_MAX_UNITS)
                        continue
                if must or order in required:
                    required[order] = None
                    free.subtract(lines)
                    room -= units
                if order in required or (taken is None and outranks):
                    unclaimed.subtract(claims)
        return Ruling(list(required), barred)

    def _contested(self) -> dict[str, int]:
        """The skus that are scarce, and wanted at several ranks, each with the last of these."""
        wanted = Counter[str]()
        first: dict[str, int] = {}
        last: dict[str, int] = {}
        for rank, equals in enumerate(self._ranks):
            for order in equals:
                for sku, units in self._orders[order].items():
                    wanted[sku] += units
                    first.setdefault(sku, rank)
                    last[sku] = rank
        scarce = (sku for sku, units in wanted.items() if units > self._stock.get(sku, 0))
        return {sku: last[sku] for sku in scarce if first[sku] < last[sku]}


def _short(lines: Lines, stock: Lines) -> str | None:
    return next((sku for sku, units in lines.items() if units > stock[sku]), None)
