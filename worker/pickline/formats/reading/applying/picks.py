"""A table of picks, as tours or as a batch."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from pickline.formats.reading.applying.items import unit_sizes
from pickline.formats.reading.applying.lines import Lines
from pickline.formats.reading.applying.order_fields import order_fields
from pickline.formats.reading.applying.quantities import Quantities, quantities_in
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.applying.spots import read_spots
from pickline.formats.reading.fields import Purpose

Fields = dict[str, Any]


def route(rows: Rows, purpose: Purpose) -> Fields:
    """A tour counts no units, but need not go where none are left to pick."""
    wanted = None
    for at in rows.rules.of("quantity")[:1]:
        if 0 in (amounts := rows.sheet.numbers(at)):
            wanted = Quantities([0.0 if amount == 0 else 1.0 for amount in amounts])
    lists = _picks(Lines(rows, "pick_list"), wanted, purpose)
    has_lists = rows.rules.of("pick_list") and lists
    return {"pick_lists": lists} if has_lists else {"picks": lists.get("", [])}


def batch(rows: Rows, purpose: Purpose) -> Fields:
    lines = Lines(rows, "order")
    wanted = quantities_in(rows.sheet, rows.rules) if rows.rules.of("quantity") else None
    rows.remarks.rely_on("weight")
    orders = _picks(lines, wanted, purpose)
    return {"orders": orders} | order_fields(lines, rows.in_use(), purpose.is_timed)


def _picks(lines: Lines, wanted: Quantities | None, purpose: Purpose) -> dict[str, list[Fields]]:
    rows = lines.rows
    sheet, rules = rows.sheet, rows.rules
    rows.skus = sheet.labels(rules.of("sku"))
    spots = read_spots(rows, purpose.floor)
    rows.amounts = counts = lines.count(wanted, rules.of("location", "aisle") + rules.of("sku")[:1])
    ids: Sequence[object] = sheet.ids(rules.of("id")) if rules.of("id") else [None] * len(rows)
    weights: Sequence[object] = unit_sizes(sheet, rules, "weight", counts) or [1] * len(rows)
    lines.to_pick(spots, ids, counts, weights)
    columns = lines.owners, ids, spots, rows.locations, rows.skus, weights, counts
    picked = (one for row, one in enumerate(zip(*columns, strict=True)) if row not in rows.out)
    return _merged(picked, for_carts=purpose.kind == "batch")


def _merged(rows: Iterable[tuple[Any, ...]], for_carts: bool) -> dict[str, list[Fields]]:
    """Rows of one id, sku and location add up. Elsewhere the same id gets `#2`."""
    lists: dict[str, list[Fields]] = defaultdict(list)
    uses: dict[tuple[str, str], int] = {}
    known: dict[tuple[object, ...], Fields] = {}
    for owner, name, (aisle, y), location, sku, weight, units in rows:
        name = name or str(len(lists[owner]) + 1)
        pick = known.setdefault((owner, name, aisle, y, location, sku, weight), {})
        if not pick:
            uses[owner, name] = count = uses.get((owner, name), 0) + 1
            pick.update(
                id=name if count == 1 else f"{name}#{count}",
                aisle=aisle,
                y=y,
                location=location,
                sku=sku,
            )
            lists[owner].append(pick)
        if for_carts:
            pick["quantity"] = pick.get("quantity", 0) + units
            pick["weight"] = weight
    return dict(lists)
