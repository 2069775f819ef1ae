"""A round as the sheet that its wall works from: each item, and the slots that get it."""

from collections import Counter
from dataclasses import dataclass

from pickline.floor import code_order
from pickline_models import PlannedPick, PlanResult
from pickline_models.units import shown_unit


@dataclass
class SortedItem:
    sku: str
    description: str | None
    unit: str | None
    puts: Counter[tuple[int, str]]
    """The units for each slot and bin."""


@dataclass
class WallSheet:
    number: int
    carts: list[int]
    items: list[SortedItem]
    bins: dict[str, str]
    """Each with its order, in the order in which they leave the wall."""


def wall_sheets(result: PlanResult) -> list[WallSheet]:
    """With the carts of earlier plans that are still on their way to it."""
    picks: dict[int | None, list[PlannedPick]] = {}
    for cart in (*(result.after.under_way if result.after else ()), *result.carts):
        picks.setdefault(cart.round, []).extend(cart.picks)
    sheets = []
    for one in result.rounds or ():
        items: dict[str, SortedItem] = {}
        orders = {}
        for pick in sorted(picks.get(one.number, []), key=lambda pick: code_order(pick.sku)):
            new = SortedItem(pick.sku, pick.description, shown_unit(pick.unit), Counter())
            items.setdefault(pick.sku, new).puts[pick.slot or 0, pick.bin] += pick.quantity
            orders[pick.bin] = pick.order
        bins = {name: orders[name] for name in one.bins if name in orders}
        sheets.append(WallSheet(one.number, one.carts, list(items.values()), bins))
    return sheets
