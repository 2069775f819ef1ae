"""Writing how tables were read into a site, which settles them."""

import json
from collections.abc import Collection
from typing import Any

import tomlkit

from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.kept_rows import KEY_FIELDS
from pickline.formats.reading.rules import ANY, KEEP, LEAVE_OUT, Rules, listed
from pickline.formats.reading.sheet import Sheet
from pickline_models.site import TableRules

_STILL_OPEN = "OPEN: move each to `ignore`, or run `pickline check --save` with its answer"


def as_written(rules: Rules, rows: Rows, earlier: TableRules) -> dict[str, Any]:
    """The fields of `TableRules` that say the same.

    A filter on plain values becomes a list of all values, so that a new one is noticed.
    """
    sheet = rows.table.sheet
    values = {name_in_site(sheet, at): one for at, one in rules.values.items()}
    where, where_not = {}, {}
    for at, wanted in rules.filters.items():
        name = name_in_site(sheet, at)
        if at in rows.rules.of(*KEY_FIELDS) or ANY in "".join(wanted.keep + wanted.leave_out):
            where[name], where_not[name] = wanted.keep, wanted.leave_out
        else:
            judged = {cell: KEEP if wanted.keeps(cell) else LEAVE_OUT for cell in sheet.values(at)}
            before = (earlier.values or {}).get(name) or ()
            values[name] = listed(judged, {verdict: one for verdict, one in before if one})
    columns = {
        field: [name_in_site(sheet, at) for at in found] for field, found in rules.columns.items()
    }
    written = {
        "dates": rules.dates,
        "decimal": rules.decimal,
        "ignore": [name_in_site(sheet, at) for at in sorted(rules.ignore)],
        "columns": {
            field: found if len(found) > 1 else "".join(found) for field, found in columns.items()
        },
        "where": {name: one for name, one in where.items() if one},
        "where_not": {name: one for name, one in where_not.items() if one},
        "values": values,
    }
    return {field: value for field, value in written.items() if value}


def settlement_of(rows: Rows, earlier: TableRules, still_open: Collection[str]) -> dict[str, Any]:
    """Every column that is not read has no bearing, unless its question is still open."""
    sheet, rules = rows.table.sheet, rows.rules
    columns = {field: one for field, one in rules.columns.items() if one and field != "status"}
    read = Rules(columns, rules.filters, rules.values, dates=rules.dates, decimal=rules.decimal)
    named = {at: header for at, header in enumerate(sheet.headers) if header}
    asked = [at for at, header in named.items() if header in still_open]
    read.ignore = named.keys() - read.judged - set(asked)
    opened = {"open": [name_in_site(sheet, at) for at in asked]} if asked else {}
    return as_written(read, rows, earlier) | opened


def with_settlements(text: str, settlements: dict[str, dict[str, Any]]) -> str:
    """A site file's text with these tables' rules in place of their earlier ones."""
    if text.lstrip().startswith("{"):
        site = json.loads(text)
        site["tables"] = site.get("tables", {}) | settlements
        return json.dumps(site, indent=2, ensure_ascii=False) + "\n"
    document = tomlkit.parse(text)
    tables = document.setdefault("tables", tomlkit.table(is_super_table=True))
    for name, rules in settlements.items():
        _update(tables, name, rules)
        if "open" in rules and hasattr(item := tables[name]["open"], "comment"):
            item.comment(_STILL_OPEN)
    return tomlkit.dumps(document)


def _update(parent: Any, key: str, value: Any) -> None:
    """What is unchanged is left alone, with its comments."""
    present = parent.get(key)
    if isinstance(value, dict) and isinstance(present, dict):
        for outdated in present.keys() - value.keys():
            del present[outdated]
        for name, one in value.items():
            _update(present, name, one)
    elif present != value:
        parent[key] = value


def name_in_site(sheet: Sheet, at: int) -> str:
    header = sheet.headers[at]
    return header if sheet.headers.index(header) == at else f"#{at + 1}"
