"""Site files of release 0.3.0 settle a table, and leave three things to its headers."""

from dataclasses import replace

from pickline.formats.reading.guessing.marks import date_order
from pickline.formats.reading.headers import hints
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheet import Sheet


def completed(rules: Rules, sheet: Sheet) -> Rules:
    implied = {
        "per_order": [at for at in rules.values if hints(sheet.headers[at], "of_a_whole_order")],
        "seconds": [at for at in rules.of("due")[:1] if hints(sheet.headers[at], "seconds")],
    }
    columns = {field: found for field, found in implied.items() if found} | rules.columns
    return replace(rules, columns=columns, dates=rules.dates or date_order(sheet, rules, []))
