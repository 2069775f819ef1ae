"""Saving how tables were read, as readings of a site."""

import json
from typing import Any

import tomlkit

from pickline.formats.reading.applying.kept_rows import KEY_FIELDS
from pickline.formats.reading.cells import text_of
from pickline.formats.reading.fields import WHOSE
from pickline.formats.reading.rules import ANY, KEEP, VERDICTS
from pickline.formats.reading.saved import reading_for
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.table import Table
from pickline.formats.reading.words import plain
from pickline.sites.applying import free_key
from pickline_models.site import Readings

MOST_VALUES = 60
"""A column with more values has no list of them."""


def readings_of(sources: Sources) -> Readings:
    """Give the readings by which these tables, and later ones of their kind, need no answer."""
    return {_key(table, sources): _reading(table) for table in sources.tables.values()}


def with_readings(text: str, readings: Readings) -> str:
    """Write readings into a site file's text, in place of the earlier ones with their keys."""
    if text.lstrip().startswith("{"):
        site = json.loads(text)
        site["tables"] = site.get("tables", {}) | readings
        return json.dumps(site, indent=2, ensure_ascii=False) + "\n"
    document = tomlkit.parse(text)
    tables = document.setdefault("tables", tomlkit.table(is_super_table=True))
    for key, rules in readings.items():
        _update(tables, key, rules)
    return tomlkit.dumps(document)


def _key(table: Table, sources: Sources) -> str:
    """A reading replaces the rules that it was made from, unless these serve another export."""
    in_site, headers = sources.options.in_site(table.name), table.sheet.headers
    key = reading_for(table.name, headers, in_site)
    if key is None and table.name in in_site and not in_site[table.name].is_saved_reading:
        key = table.name
    if key is not None:
        known = in_site[key].headers
        if set(map(plain, known)) == set(map(plain, headers)) if known else not table.lost_in_site:
            return key
    return free_key(table.name, in_site)


def _reading(table: Table) -> dict[str, Any]:
    rules, name_of = table.rules, table.sheet.name_of
    columns = table.unread | rules.columns
    if rules.statuses:
        columns["status"] = sorted(rules.statuses)
    read = {*rules.taken, *rules.deciding}
    ignored = {*rules.ignore, *table.displaced} - read
    values = {at: dict(judged) for at, judged in rules.values.items()}
    where, where_not = {}, {}
    for at, wanted in rules.filters.items():
        cells = table.sheet[at].values
        is_listed = len(cells) <= MOST_VALUES and ANY not in "".join(wanted.keep + wanted.leave_out)
        # A list of all values lets a new one be noticed.
        if is_listed and at not in rules.of(*KEY_FIELDS):
            values[at] = {text_of(cell): rules.judge(at)(cell) or KEEP for cell in cells}
        else:
            where[name_of(at)], where_not[name_of(at)] = wanted.keep, wanted.leave_out
    for at in set(rules.of(*WHOSE)).difference(rules.deciding):
        if len(cells := table.sheet[at].values) == 1:
            values[at] = {text_of(cells[0]): KEEP}
    named = {field: list(map(name_of, found)) for field, found in columns.items()}
    reading = {
        "headers": [header[:2000] for header in table.sheet.headers],
        **table.shown,
        **rules.marks,
        "ignore": list(map(name_of, sorted(ignored))),
        "columns": {field: one if len(one) > 1 else "".join(one) for field, one in named.items()},
        "where": {name: one for name, one in where.items() if one},
        "where_not": {name: one for name, one in where_not.items() if one},
        "values": {name_of(at): _by_verdict(judged) for at, judged in values.items()},
    }
    return {part: value for part, value in reading.items() if value}


def _by_verdict(judged: dict[str, str]) -> dict[str, list[str]]:
    lists = {one: sorted(text for text in judged if judged[text] == one) for one in VERDICTS}
    return {verdict: values for verdict, values in lists.items() if values}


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
