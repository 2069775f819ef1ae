"""Writing how tables were read into a site file, which settles them."""

import json
from collections.abc import Callable
from typing import Any

import tomlkit

from pickline.formats.reading.cells import text_of
from pickline.formats.reading.table import Table

_MOST_VALUES = 30
"""A column with more is settled by its shorter list, and a `*` for the rest."""
_ONLY_IF_TIMED = "priority", "due"
_STILL_OPEN = "OPEN: move each to `ignore`, or run `pickline check --save` with its answer"


def settlement_of(table: Table) -> dict[str, Any]:
    """The fields of `TableRules` with which it reads the same."""
    of_site = table.rules.of_site(table.name)
    name = _name_in(table)
    columns = {field: list(map(name, found)) for field, found in table.settled_as.items()}
    columns.pop("status", None)
    if table.name == "picks":
        for field in _ONLY_IF_TIMED:
            if field not in columns and (likely := table.candidates(field)):
                columns[field] = [name(likely[0])]
    asked = {question.column for question in table.reading.questions}
    deciding = [
        at
        for at, verdicts in table.verdicts.items()
        if (verdicts or at in table.settled_as.get("status", ()) or at in table.filtered)
        and (verdicts or table.headers[at] not in asked)
    ]
    used = {header for headers in columns.values() for header in headers}
    used.update(map(name, deciding))
    others = [
        name(at) for at, header in enumerate(table.headers) if header and name(at) not in used
    ]
    rules = {
        "settled": table.rules.kind,
        "encoding": table.rules.encoding or of_site.encoding,
        "dates": table.rules.dates or of_site.dates or table.found_dates,
        "decimal": table.rules.decimal or of_site.decimal or table.found_decimal,
        "ignore": [header for header in others if header not in asked],
        "open": [header for header in table.headers if header in asked],
        "columns": {
            field: found[0] if len(found) == 1 else found for field, found in columns.items()
        },
        "values": {name(at): _values(table, at) for at in deciding},
    }
    return {field: value for field, value in rules.items() if value}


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


def _name_in(table: Table) -> Callable[[int], str]:
    headers = table.headers
    return lambda at: headers[at] if headers.index(headers[at]) == at else f"#{at + 1}"


def _values(table: Table, at: int) -> dict[str, list[str]]:
    """Values that earlier exports had stay settled."""
    lists: dict[str, list[str]] = {"keep": [], "leave_out": [], "hold": []}
    for cell in table.values_seen.get(at) or table.values(at):
        lists[table.verdicts[at].get(cell, "keep")].append(text_of(cell))
    longest = max(lists, key=lambda verdict: len(lists[verdict]))
    if at == table.first.get("location"):
        lists["keep"] = ["*"]
    elif len(lists[longest]) > _MOST_VALUES:
        lists[longest] = ["*"]
    seen = {value for values in lists.values() for value in values}
    earlier = (table.rules.of_site(table.name).values or {}).get(table.headers[at])
    for verdict, values in earlier or ():
        lists[verdict] += [value for value in values if value not in seen]
    return {verdict: sorted(set(values)) for verdict, values in lists.items() if values}
