"""The rows that are no data or that the user does not want, and orders that are named once."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import pairwise

from pickline.formats.reading.cells import Cell, Fault, as_id
from pickline.formats.reading.names import says
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.rules import Rule, positions
from pickline.formats.reading.table import FILTERED, Table

TOTAL = Fault("a total", "it is a total", is_loss=False)
_KEY_ROLES = "order", "sku", "location", "aisle", "bin", "pallet", "pick_list"


def drop_headers_and_totals(table: Table) -> None:
    """A total says so in one of its first cells of text, and lacks an id that other rows have."""
    faults: dict[int, Fault | None] = {}
    named = [at for at, header in enumerate(table.headers) if header]
    if named and table.headers[named[0]] in table.distinct(named[0]):
        for index in range(len(table)):
            if all(table[at][index] == table.headers[at] for at in named):
                faults[index] = None
    keys = {at for role in _KEY_ROLES for at in table.candidates(role)[:1]}
    keys |= {at for field in _KEY_ROLES for at in (table.named(field) or ())[:1]}
    keys = {at for at in keys | set(table.first.values()) if table.distinct(at)}
    gaps = {
        index for at in keys if None in table[at] for index, c in enumerate(table[at]) if c is None
    }
    for index in gaps:
        filled = [table[at][index] for at in keys if table[at][index] is not None]
        texts = [cell for at in named if isinstance(cell := table[at][index], str)]
        # An order's second line has only its sku, and that may be called "SUM".
        if len(filled) <= 1 and any(map(_says_total, texts[:3])):
            faults[index] = TOTAL
    table.drop(faults)


def _says_total(text: str) -> bool:
    words = text.replace(":", " ").split()
    return says(text, "total") or (
        1 < len(words) < 5 and any(says(words[at], "total") for at in (0, -1))
    )


def fill_orders_down(table: Table, columns: Sequence[int]) -> list[int]:
    """Give an order's id, and what else only its first line has, to its other lines.

    Returns the numbers of the rows with no id in a table whose other lines all repeat theirs.
    """
    ids = table[columns[0]]
    if None not in ids:
        _fill_statuses(table, ids)
        return []
    if any(one is not None and one == other for one, other in pairwise(ids)):
        return [number for number, cell in zip(table.sheet.numbers, ids, strict=True) if not cell]
    per_order = {
        at
        for role in ("order_status", "site", "cancelled", "held")
        for at in table.roles.get(role, ())
    }
    for header in table.rules.where_in(table.name, table.headers):
        per_order.update(positions(header, table.headers))
    per_order -= {at for role in ("sku", "line_type") for at in table.roles.get(role, ())}
    for at in sorted(per_order | set(columns)):
        if all(cell is None for cell, first in zip(table[at], ids, strict=True) if first is None):
            table.replace(at, _filled(table[at], [first is not None for first in ids]))
    table.reading.columns["order"] += ", from an order's first line"
    return []


def _fill_statuses(table: Table, ids: list[Cell]) -> None:
    """Some systems repeat the id, but give the order's status only once."""
    columns = [at for role in ("order_status", "cancelled") for at in table.roles.get(role, ())]
    is_known = min(table.roles.get("order", {}).values(), default=0) < 0
    firsts = [True, *map(lambda one, other: one != other, ids, ids[1:])] if columns and ids else []
    for at in columns if is_known and ids else ():
        if all(cell is None or first for cell, first in zip(table[at], firsts, strict=True)):
            table.replace(at, _filled(table[at], firsts))


def _filled(column: list[Cell], firsts: list[bool]) -> list[Cell]:
    filled, value = [], None
    for cell, is_first in zip(column, firsts, strict=True):
        value = cell if is_first else value
        filled.append(value)
    return filled


def apply_where(table: Table) -> None:
    faults: dict[int, Fault | None] = {}
    for header, rules in table.rules.where_in(table.name, table.headers).items():
        for rule in rules:
            found = table.find(rule, header)
        for at in found[:1]:
            table.filtered.add(at)
            table.reading.columns["filter"] = some_of([table.headers[n] for n in table.filtered])
            values = [None, *table.distinct(at)]
            kept = set(values)
            if wanted := [rule for rule in rules if rule.sign == "="]:
                kept = {cell for cell in values if any(_matches(cell, rule) for rule in wanted)}
            kept -= {c for c in kept for rule in rules if rule.sign != "=" and _matches(c, rule)}
            fault = FILTERED._replace(header=table.headers[at])
            faults |= {index: fault for index, cell in enumerate(table[at]) if cell not in kept}
            if len(table) and len(faults) == len(table):
                table.doubt(
                    f"{rules[0].origin} leaves no row; {header!r} has {some_of(values[1:])}"
                )
    table.drop(faults)


def _matches(cell: Cell, rule: Rule) -> bool:
    """Whatever the case. A `*` stands for any text."""
    text = "" if cell is None else name if isinstance(name := as_id(cell), str) else str(cell)
    text, wanted = text.casefold(), rule.value.casefold()
    pattern = wanted.replace("[", "[[]").replace("?", "[?]")
    return wanted in (text, text.removesuffix(".0")) or (
        "*" in wanted and fnmatchcase(text, pattern)
    )
