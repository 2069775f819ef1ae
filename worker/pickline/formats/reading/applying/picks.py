"""A table of picks, as tours or as a batch."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pickline.formats.reading.applying.items import unit_sizes
from pickline.formats.reading.applying.lines import Lines
from pickline.formats.reading.applying.order_fields import OrderFields
from pickline.formats.reading.applying.quantities import Quantities, quantities_in
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.applying.spots import Places, parts_of, read_places
from pickline.formats.reading.applying.whose import ask_whose
from pickline.formats.reading.cells import Fault, as_whole
from pickline.formats.reading.columns import Column, Mask, grouped, turns_in
from pickline_models import limits
from pickline_models.batch import OrderPick
from pickline_models.checked import Checked
from pickline_models.route import Pick

Fields = dict[str, Any]


def route(rows: Rows) -> Fields:
    """A tour counts no units, but need not go where none are left to pick."""
    lines, wanted = Lines(rows, "pick_list"), None
    if rows.rules.of("quantity"):
        amounts = quantities_in(rows).amounts.map(lambda amount: 0.0 if amount == 0 else 1.0)
        wanted = Quantities(amounts, amounts) if 0 in amounts.values else None
    places, ids = _places_and_ids(lines, wanted)
    lists = _by_owner(lines, lines.to_pick(places, ids), Pick, places, ids, {})
    has_lists = rows.rules.of("pick_list") and lists
    return {"pick_lists": lists} if has_lists else {"picks": lists.get("", [])}


def batch(rows: Rows) -> Fields:
    lines = Lines(rows, "order")
    wanted = quantities_in(rows) if rows.rules.of("quantity") else None
    places, ids = _places_and_ids(lines, wanted)
    ones = Column.same(1, len(rows))
    counts = lines.counted(wanted.amounts, as_whole) if wanted else ones
    weights = unit_sizes(rows, "weight", wanted.whole if wanted else ones) or ones.map(float)
    fields = OrderFields(lines)
    picked = lines.to_pick(places, ids, counts, weights, *fields.needed)
    ask_whose((rows, picked))
    orders = _by_owner(
        lines, picked, OrderPick, places, ids, {"quantity": counts, "weight": weights}
    )
    rows.table.totals["units"] = int(counts.floats()[picked].sum())
    return {"orders": Checked(orders)} | fields.of(picked)


def _places_and_ids(lines: Lines, wanted: Quantities | None) -> tuple[Places, Column[Any]]:
    rows, rules = lines.rows, lines.rows.rules
    rows.skus = rows.sheet.labels(rules.of("sku"))
    lines.leave_out_what_is_no_line(wanted, rules.of("location", "aisle") + rules.of("sku")[:1])
    ids = rows.sheet.ids(rules.of("id")) if rules.of("id") else Column.same(None, len(rows))
    return read_places(rows), ids


def _by_owner(
    lines: Lines,
    picked: Mask,
    model: type[Pick],
    places: Places,
    ids: Column[Any],
    loads: dict[str, Column[Any]],
) -> dict[str, list[Any]]:
    """Make each owner's list of picks. With no ids, they are numbered."""
    rows, owners = lines.rows, lines.owners
    columns = {"id": ids, "sku": rows.skus, **parts_of(places), **loads}
    if model is Pick:
        del columns["zone"]
    if rows.rules.of("id"):
        alike = rows.skus, places, loads.get("weight", ids)
        picked = _without_repeats(lines, picked, alike, columns)
    kept = np.flatnonzero(picked)
    lists = Column.of_array(owners.codes[kept]).codes
    if not rows.rules.of("id"):
        numbers = np.zeros(len(rows), np.int64)
        numbers[kept] = turns_in(lists) + 1
        columns["id"] = Column.of_array(numbers).map(str)
    kept = kept[np.argsort(lists, kind="stable")]
    picks = rows.objects(model, kept, columns)
    ends = np.cumsum(np.bincount(lists))
    names: list[Any] = owners.tolist(kept[ends - 1])
    rows.table.totals = {"orders": len(names), "lines": len(picks)}
    spans = pairwise([0, *ends.tolist()])
    return {name: picks[start:end] for name, (start, end) in zip(names, spans, strict=True)}


def _without_repeats(
    lines: Lines, picked: Mask, alike: Sequence[Column[Any]], columns: dict[str, Column[Any]]
) -> Mask:
    """Rows of a list with one id add up if they are alike, and otherwise the second gets `#2`.

    It changes the ids and the quantities among `columns`, and returns the rows that stay.
    """
    rows, ids = lines.rows, columns["id"]
    same_id, _ = grouped(lines.owners, ids)
    repeats = np.flatnonzero(picked & (np.bincount(same_id, picked)[same_id] > 1))
    keys = (key.take(repeats).merged() for key in (lines.owners, ids, *alike))
    groups, firsts = grouped(*keys)
    staying, picked = repeats[firsts], picked.copy()
    picked[repeats], picked[staying] = False, True

    turns = turns_in(same_id[staying]).tolist()
    names = (
        f"{name[: limits.ID_LENGTH - 10]}#{turn + 1}" if turn else name
        for name, turn in zip(ids.tolist(staying), turns, strict=True)
    )
    columns["id"] = ids.replaced(staying, names)
    if counts := columns.get("quantity"):
        sums = np.bincount(groups, counts.floats()[repeats]).astype(np.int64)
        columns["quantity"] = counts.replaced(staying, sums.tolist())
        for row in staying[sums > limits.QUANTITY][:1]:
            fault = Fault(f"with the rows like it, it has more than {limits.QUANTITY:,} units")
            rows.table.faults.append(rows.sheet.at_row(row, fault))
    return picked
