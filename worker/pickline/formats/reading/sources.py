"""The files that one job is read from, each opened as a table with the rules that it is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from pickline.errors import BadInput
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.fields import NEEDED, Purpose
from pickline.formats.reading.guessing.older import completed
from pickline.formats.reading.headers import roles_of
from pickline.formats.reading.notes import Reading
from pickline.formats.reading.opening import read_sheet
from pickline.formats.reading.options import Options
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheet import Sheet, columns_named
from pickline.formats.reading.table import Remarks, Table, has_own_headers
from pickline.formats.text import Faults, naming, read_bytes
from pickline_models.site import TableRules

_QUANTITY = "quantity open_base open base ordered available on_hand stock_unit packs amount short"
_MEASURES = "weight volume unit_weight unit_volume some_weight some_volume"
_NEEDS = {
    "orders": ("order pick_list", "sku sku_name", _QUANTITY),
    "stock": ("sku sku_name", "location aisle site", _QUANTITY),
    "picks": ("location aisle", "location y bay position", "y bay position order pick_list id sku"),
    "bins": ("bin", "pallet"),
    "short": ("bin", "sku", _QUANTITY),
    "items": ("sku sku_name kit", f"{_MEASURES} description unit part pack"),
    "locations": ("location", "y bay position"),
}
"""A table's header has a column for one role or field of each group."""


class Unsettled(Faults):
    """Tables that must be settled are not."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        guessed = [reading for reading in readings if not reading.is_settled]
        lines = [
            f"{one.source}: this table of {one.table} must be settled, and is not; confirm how it "
            "is read with `pickline check KIND FILES --site SITE --save`"
            for one in guessed
        ]
        super().__init__(lines)
        self.readings = readings


@dataclass
class File:
    """It is opened once, however often it is read."""

    path: Path
    data: bytes | None = None
    """For an upload, whose path is only its name."""
    sheet: Sheet | None = None

    def content(self) -> bytes:
        """It is kept, as a pipe gives it only once."""
        if self.data is None:
            with naming(self.path):
                self.data = read_bytes(self.path)
        return self.data


@dataclass
class Sources:
    files: dict[str, File]
    """By the table's name."""
    options: Options
    purpose: Purpose
    must_be_settled: bool = False
    is_confirming: bool = False
    """Whether a person looks on. The site's rules are then only where guessing starts."""
    tables: dict[str, Table] = field(default_factory=dict)
    rows: dict[str, Rows] = field(default_factory=dict)
    """Each table under its rules, as far as the reading has come."""

    @property
    def readings(self) -> list[Reading]:
        return [table.remarks.reading for table in self.tables.values()]

    def open(self, name: str) -> Table:
        if name not in self.files:
            raise BadInput(f"this needs a table of {name}; give its file with --{name}")
        file = self.files[name]
        if file.sheet is None:
            data, fits = file.content(), partial(fit, name, self.options, self._is_settled(name))
            with naming(file.path):
                file.sheet = read_sheet(data, fits, self.options.encoding_of(name))
            file.data = None
        return self.take(name, file.sheet, str(file.path))

    def take(self, name: str, sheet: Sheet, source: str) -> Table:
        options, fields = self.options, self.purpose.fields(name)
        site, is_settled = options.of_site(name), self._is_settled(name)
        if is_settled and has_own_headers(name, sheet) and _is_another_table(name, site, sheet):
            options.tables = {one: rules for one, rules in options.tables.items() if one != name}
            is_settled = False
        rules, faults = options.rules_for(name, sheet.headers, fields, self.is_confirming)
        if is_settled or self.is_confirming:
            _add_values(rules, site, sheet.headers)
        if is_settled:
            rules = completed(rules, sheet)
            faults = [_missing(name, header) for header in _lacking(site, sheet)] or faults
        remarks = Remarks(Reading(name, source), sheet)
        for fault in faults:
            remarks.refuse(fault)
        self.tables[name] = Table(name, sheet, rules, is_settled, fields, remarks)
        return self.tables[name]

    def _is_settled(self, name: str) -> bool:
        return self.options.of_site(name).settled == self.purpose.kind and not self.is_confirming

    def require_no_refusals(self) -> None:
        if refusals := [one for table in self.tables.values() for one in table.remarks.refusals]:
            raise Faults(refusals)

    def finish(self) -> None:
        """Once all tables are read."""
        self.require_no_refusals()
        if unused := self.options.unused():
            raise Faults(unused)
        if self.must_be_settled and not all(reading.is_settled for reading in self.readings):
            raise Unsettled(self.readings)


def fit(name: str, options: Options, is_settled: bool, headers: Sequence[str]) -> tuple[bool, int]:
    """Whether these are the table's headers, and how many of them mean anything."""
    site = options.of_site(name)
    # A column's number fits any row, and so tells nothing of which one is the header.
    settled = [one for one in _named(site) if not one.startswith("#")] if is_settled else []
    if len(settled) > 1:
        count = sum(bool(columns_named(one, headers)) for one in settled)
        return count == len(settled), count
    roles = roles_of(headers[:1000], name)
    for field_name, named in options.columns_in(name, headers).items():
        by_header = [one.value for one in named if not one.value.startswith("#")]
        if found := {at: 0 for header in by_header for at in columns_named(header, headers)}:
            roles[field_name] = found
    met = sum(not roles.keys().isdisjoint(group.split()) for group in _NEEDS[name])
    count = len({at for role, ranks in roles.items() if role != "remark" for at in ranks})
    return met == len(_NEEDS[name]) and count > 1, count


def _named(site: TableRules) -> list[str]:
    named = ([one] if isinstance(one, str) else one for one in site.columns.values())
    return [header for some in (*named, site.values or ()) for header in some if header]


def _lacking(site: TableRules, sheet: Sheet) -> list[str]:
    return [header for header in _named(site) if not columns_named(header, sheet.headers)]


def _is_another_table(name: str, site: TableRules, sheet: Sheet) -> bool:
    """Than the one that is settled. One that has only lost its column of statuses is not."""
    lacking = _lacking(site, sheet)
    if any(site.columns.get(field) in lacking for field in NEEDED.get(name, ())):
        return True
    known = {*_named(site), *(site.ignore or ()), *(site.open or ())}
    has_row_rules = site.values or site.where or site.where_not
    return not (lacking or has_row_rules or known.issuperset(sheet.headers))


def _missing(table: str, header: str) -> str:
    return (
        f"the column {header!r} is missing, which the site's tables.{table} is settled with; "
        "change it there, or run `pickline check --save` in a terminal"
    )


def _add_values(rules: Rules, site: TableRules, headers: Sequence[str]) -> None:
    """An option about a column comes first."""
    for header, listed in (site.values or {}).items():
        for at in set(columns_named(header, headers)[:1]) - rules.filters.keys() - rules.ignore:
            rules.values[at] = {verdict: list(values) for verdict, values in listed if values}
    still_open = {at for header in site.open or () for at in columns_named(header, headers)}
    rules.open = still_open - (rules.judged - rules.values.keys())
