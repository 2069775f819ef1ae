"""A table of picks, by list or by order."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from pickline.formats.reading import quantities, skus, spots
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.measures import FORMS, read_measure
from pickline.formats.reading.names import plain
from pickline.formats.reading.orders import Lines
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.table import Table

Fields = dict[str, Any]


def read_picks(
    sources: Sources, for_carts: bool
) -> tuple[Lines, list[int], dict[str, list[Fields]]]:
    """Rows of one id, sku and location add up. Elsewhere the same id gets `#2`."""
    table = sources.table("picks")
    floor = sources.floor
    lines = Lines(table, "order" if for_carts else "pick_list", required=for_carts)
    own_ids = table.named("id")
    ranks = {at: rank for at, rank in table.roles.get("id", {}).items() if table.distinct(at)}
    spot_columns = spots.take_spots(table, floor)
    sku = skus.take_pick_sku(table)
    if own_ids is None:
        own_ids = _id_column(table, ranks, sku, spot_columns)
    table.note("id", own_ids)
    wanted = quantities.wanted(table, required=False) if for_carts else _to_visit(table)
    if spot_columns is None or table.doubts:
        raise sources.refusal()

    labels = _with_variants(table, sku)
    where, locations = spots.read_spots(table, spot_columns, floor)
    units = lines.count(wanted, [*spot_columns.location, *spot_columns.aisle, *sku])
    names = table.ids(own_ids) if own_ids else None
    weights = _weights(table, labels, units) if for_carts else None
    rows = lines.rows_to_pick(where, names or (), units, weights or ())
    spots.require_one_site(table, rows, locations)

    ids: Sequence[object] = names or [None] * len(table)
    columns = lines.owners, ids, where, locations, labels, weights or [1] * len(table), units
    picked = (row for at, row in enumerate(zip(*columns, strict=True)) if at not in table.out)
    return lines, rows, _merged(picked, for_carts)


def _merged(rows: Iterable[tuple[Any, ...]], for_carts: bool) -> dict[str, list[Fields]]:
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


def _id_column(
    table: Table, ranks: dict[int, int], sku: list[int], spot_columns: spots.SpotColumns | None
) -> list[int]:
    """A pick's own id, or else its sku, or else its location."""
    if surely_ids := [at for at in table.candidates("id") if ranks.get(at, 2) < 2]:
        return surely_ids[:1]
    for columns in (sku, spot_columns.location if spot_columns else []):
        if columns and (
            columns[0] in ranks or table.named("sku") or (spot_columns and not spot_columns.aisle)
        ):
            return columns
    return []


def _to_visit(table: Table) -> quantities.Quantities | None:
    """A tour counts no units, but need not go where none are left to pick."""
    found = table.named("quantity")
    if found is None:
        found = [
            at for role in ("open", "ordered") for at in table.candidates(role, table.is_numeric)
        ]
    amounts = table.numbers(found[0], ".") if found else []
    if 0 not in amounts:
        return None
    table.note("quantity", found[:1])
    return quantities.Quantities([0.0 if amount == 0 else 1.0 for amount in amounts])


def _with_variants(table: Table, sku: list[int]) -> list[str | None]:
    """Where a sku has several sizes or colours, the picker must be told which."""
    labels = table.labels(sku)
    if not sku:
        return labels
    telling = [
        at
        for columns in skus.variant_columns(table).values()
        for at in columns
        if len(set(zip(labels, table[at], strict=True))) > len(set(labels))
    ]
    table.note("sku", [*sku, *telling])
    return table.labels([*sku, *telling]) if telling else labels


def _weights(
    table: Table, labels: list[str | None], units: list[int | Fault]
) -> list[float | Fault] | None:
    """A weight changes what the capacity counts, so only a plain one is taken unasked."""

    def is_plain(at: int) -> bool:
        without_unit = table.headers[at].partition("(")[0].partition("[")[0]
        return plain(without_unit) in ("weight", "unitweight")

    weights = read_measure(
        table, "weight", labels, units, True, lambda at: is_plain(at) and table.is_numeric(at)
    )
    others = [
        at for form in FORMS for at in table.candidates(form.format("weight"), table.is_numeric)
    ]
    if others and weights is None and table.named("weight") is None:
        at = others[0]
        table.warn(
            f"the capacity counts units; to count {table.headers[at]!r} instead, use "
            f"{table.naming('weight', at)} or {table.naming('line_weight', at)}"
        )
    return weights
