"""Which orders go first, and which are due."""

from collections.abc import Iterable
from itertools import groupby
from math import inf

from pickline_models.wave import WaveRules


def by_urgency(rules: WaveRules, orders: Iterable[str]) -> list[list[str]]:
    """Ranks of equal urgency: the required orders, then by priority, then by due time."""
    required = set(rules.required_orders)
    priority = rules.priority or {}
    due = rules.due or {}
    seconds = {moment: rules.seconds(moment) for moment in set(due.values())}

    def rank(order: str) -> tuple[bool, float, float]:
        if order in required:
            return False, 0, 0
        return True, priority.get(order, inf), seconds[due[order]] if order in due else inf

    return [list(equals) for _, equals in groupby(sorted(orders, key=rank), rank)]


def due_orders(rules: WaveRules) -> set[str]:
    if rules.due_by is None:
        return set()
    by_then = rules.seconds(rules.due_by)
    return {
        order for order, moment in (rules.due or {}).items() if rules.seconds(moment) <= by_then
    }
