"""The rows that are no data or that the user does not want, and orders that are named once."""

import re
from collections.abc import Sequence
from itertools import pairwise

from pickline.formats.reading import settled
from pickline.formats.reading.cells import Cell, Fault, matches
from pickline.formats.reading.names import plain, says
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.rules import Rule, positions
from pickline.formats.reading.table import FILTERED, Table

TOTAL = Fault("a total", "it is a total", is_loss=False)
_OF_A_WHOLE_ORDER = re.compile("order(?!line)|document|financial|fulfil|cancell?edat")
_KEY_ROLES = "order", "sku", "location", "aisle", "bin", "pallet", "pick_list"


def keep_wanted_rows(table: Table) -> None:
    drop_headers_and_totals(table)
    apply_where(table)


def drop_headers_and_totals(table: Table) -> None:
    faults: dict[int, Fault | None] = {}
    named = [at for at, header in enumerate(table.headers) if header]
    if named and table.headers[named[0]] in table.distinct(named[0]):
        for row in range(len(table)):
            if all(table[at][row] == table.headers[at] for at in named):
                faults[row] = None
    keys = set(table.first.values())
    for role in _KEY_ROLES:
        keys.update((table.named(role) or table.candidates(role))[:1])
    keys = {at for at in keys if table.distinct(at)}
    gapped = [table[at] for at in keys if None in table[at]]
    gaps = {row for column in gapped for row, cell in enumerate(column) if cell is None}
    if len(keys) > 1 and all(says(table[at][-1], "total") for at in keys):
        faults[len(table) - 1] = TOTAL
    for row in gaps:
        if _is_total(table, row, keys):
            faults[row] = TOTAL
    table.drop(faults)


def _is_total(table: Table, row: int, keys: set[int]) -> bool:
    """Of a row that lacks an id. It may be a second line, for goods called "Total Care"."""
    filled = [at for at in keys if table[at][row] is not None]
    if len(filled) > 1:
        return False
    for at in filled:
        words = str(table[at][row]).replace(":", " ").split() or [""]
        names_an_id = says(words[0], "total") and words[-1] in table.distinct(at)
        names_an_id |= says(words[-1], "total") and words[0] in table.distinct(at)
        if says(table[at][row], "total") or names_an_id:
            return True
    texts = [cell for column in table.sheet.columns if isinstance(cell := column[row], str)][:3]
    if not filled:
        return any(says(word, "total") for text in texts for word in text.split())
    return filled[0] == table.first.get("order") and any(says(text, "total") for text in texts)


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
    per_order = table.with_role("order_status", "site", "cancelled", "held")
    for header in table.rules.where_in(table.name, table.headers):
        per_order.update(positions(header, table.headers))
    per_order -= table.with_role("sku", "line_type")
    for at in sorted(per_order | set(columns)):
        if all(cell is None for cell, first in zip(table[at], ids, strict=True) if first is None):
            table.replace(at, _filled(table[at], [first is not None for first in ids]))
    table.reading.columns["order"] += ", from an order's first line"
    return []


def _fill_statuses(table: Table, ids: list[Cell]) -> None:
    """Some systems repeat the id, but give the order's own status only once."""
    for at in (*table.roles.get("order_status", ()), *table.roles.get("cancelled", ())):
        if ids and _OF_A_WHOLE_ORDER.match(plain(table.headers[at])):
            firsts = [True, *(one != other for one, other in pairwise(ids))]
            if all(cell is None or first for cell, first in zip(table[at], firsts, strict=True)):
                table.replace(at, _filled(table[at], firsts))


def _filled(column: list[Cell], firsts: list[bool]) -> list[Cell]:
    filled = []
    value = None
    for cell, is_first in zip(column, firsts, strict=True):
        value = cell if is_first else value
        filled.append(value)
    return filled


def apply_where(table: Table) -> None:
    faults: dict[int, Fault | None] = {}
    for header, rules in table.rules.where_in(table.name, table.headers).items():
        for rule in rules:
            found = table.find(rule, header)
        if not found:
            continue
        at = found[0]
        values = list(table.distinct(found[0]))
        table.filtered.add(at)
        table.reading.columns["filter"] = some_of([table.headers[one] for one in table.filtered])
        kept = {cell for cell in (None, *values) if _is_kept(cell, rules)}
        left_out = (cell for cell in (None, *values) if cell not in kept)
        table.verdicts[at] = dict.fromkeys(left_out, "leave_out")
        table.values_seen[at] = table.values(at)
        fault = FILTERED._replace(header=table.headers[at])
        faults |= {index: fault for index, cell in enumerate(table[at]) if cell not in kept}
        if len(table) and len(faults) == len(table):
            table.doubt(f"{rules[0].origin} leaves no row; {header!r} has {some_of(values)}")
    table.drop(faults)
    if table.settlement:
        settled.apply_values(table)


def _is_kept(cell: Cell, rules: Sequence[Rule]) -> bool:
    """It matches one of the `=` rules, if there are any, and none of the others."""
    signs = {rule.sign for rule in rules if matches(cell, rule.value)}
    return signs == {"="} if any(rule.sign == "=" for rule in rules) else not signs
