"""Who gets scarce stock, and which orders are due: settled before any wave is searched for."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import groupby
from math import inf
from typing import NamedTuple

from pickline_models.wave import WaveRules

Lines = Mapping[str, int]
OUTRANKED = "more urgent orders take the {}"
EARLIER = "orders that came earlier take the {}"


class Ruling(NamedTuple):
    required: list[str]
    barred: dict[str, str]
    """The orders that must stay out, with the reasons."""


def by_urgency(rules: WaveRules, orders: Iterable[str]) -> list[list[str]]:
    """Ranks of equal urgency: the required orders, then by priority, then by due time."""
    required, priority, due = set(rules.required_orders), rules.priority or {}, rules.due or {}

    def rank(order: str) -> tuple[bool, float, float]:
        if order in required:
            return False, 0, 0
        return True, priority.get(order, inf), rules.seconds(due[order]) if order in due else inf

    return [list(equals) for _, equals in groupby(sorted(orders, key=rank), rank)]


def lacking_stock(rules: WaveRules, lines: Lines, stock: Lines) -> str | None:
    """Why all the stock cannot serve an order, if it cannot."""
    for sku, units in lines.items():
        if units > (held := stock.get(sku, 0)):
            note = (rules.passed_over or {}).get(sku)
            reason = f"not enough stock: it wants {units} of {sku}, and open aisles hold {held}"
            return f"{reason}; {note}" if note else reason
    return None


def rule_on(rules: WaveRules, orders: Mapping[str, Lines], stock: Lines, max_units: int) -> Ruling:
    """An urgent order keeps its claim on scarce stock even if the wave does not take it.

    Orders of equal urgency are left to compete, so that the search is as free as it can be.
    """
    required = dict.fromkeys(rules.required_orders)
    if not (rules.priority or rules.due):
        return Ruling(list(required), {})
    barred, left, free = {}, Counter(stock), Counter(stock)
    due = {o for o, moment in (rules.due or {}).items() if _is_due(rules, rules.seconds(moment))}
    servable = [o for o in orders if o in required or not lacking_stock(rules, orders[o], stock)]
    for order in sorted(due - set(servable)):
        if order in orders:
            barred[order] = lacking_stock(rules, orders[order], stock) or ""
    ranks = by_urgency(rules, servable)
    contested = _contested(ranks, orders, stock)
    for equals in ranks:
        before = {sku: left[sku] for order in equals for sku in orders[order]}
        for order in equals:
            claims = {sku: units for sku, units in orders[order].items() if sku in contested}
            short = next((sku for sku, units in claims.items() if units > left[sku]), None)
            if short and order not in required:
                barred[order] = (OUTRANKED if claims[short] > before[short] else EARLIER).format(
                    short
                )
            else:
                left.subtract(claims)
    for order in (order for equals in ranks for order in equals if order not in barred):
        lines = orders[order]
        if order in due and order not in required:
            if short := next((sku for sku, units in lines.items() if units > free[sku]), None):
                barred[order] = f"it is due, but other due orders take the {short}"
            elif sum(lines.values()) > max_units:
                barred[order] = "it is due, but would take the wave past max_units"
            else:
                required[order] = None
        if order in required:
            free.subtract(lines)
            max_units -= sum(lines.values())
    return Ruling(list(required), barred)


def _is_due(rules: WaveRules, seconds: float) -> bool:
    return rules.due_by is not None and seconds <= rules.seconds(rules.due_by)


def _contested(ranks: list[list[str]], orders: Mapping[str, Lines], stock: Lines) -> set[str]:
    """The skus that are scarce, and wanted by orders of different urgency."""
    wanted, first_rank, mixed = Counter[str](), dict[str, int](), set()
    for rank, equals in enumerate(ranks):
        for order in equals:
            for sku, units in orders[order].items():
                wanted[sku] += units
                if first_rank.setdefault(sku, rank) != rank:
                    mixed.add(sku)
    return {sku for sku in mixed if wanted[sku] > stock.get(sku, 0)}
