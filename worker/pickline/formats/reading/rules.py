"""What the user says about tables: in options, and in a site file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from pickline.errors import BadInput
from pickline.formats.reading.names import plain, roles_of
from pickline_models.site import TableName, TableRules

FIELDS = (
    "order", "sku", "quantity", "location", "aisle", "y", "x", "id", "pick_list", "lot", "expires",
    "received", "priority", "due", "group", "weight", "line_weight", "volume", "line_volume",
    "status", "unit", "bin", "pallet", "pallet_size", "last", "event_id", "previous_event_id",
    "type", "places", "place", "line_id", "shelf_days", "preference", "description",
    "less", "done", "factor", "pack_size", "base", "per", "bay", "open", "rush", "whole",
)  # fmt: skip
_OTHER_NAMES = {"expiry": "expires", "list": "pick_list", "wave": "pick_list", "qty": "quantity"}
_NO_RULES = TableRules.model_construct()
_TABLE = rf"(?:({'|'.join(get_args(TableName))})\.)?"
_OPTION = re.compile(_TABLE + "(.+?)(!?=)(.*)", re.DOTALL)
_IGNORE = re.compile(_TABLE + "(.+)()()", re.DOTALL)


@dataclass
class Rule:
    table: str | None
    """None is every table that has the header."""
    key: str
    sign: str
    value: str
    origin: str
    is_used: bool = False


@dataclass
class Rules:
    """Options come before the site file's rules for the same field or header."""

    columns: list[Rule] = field(default_factory=list)
    where: list[Rule] = field(default_factory=list)
    tables: Mapping[Any, TableRules] = field(default_factory=dict)
    """The site file's."""
    encoding: str | None = None
    dates: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    strict: bool = False
    ignore: list[Rule] = field(default_factory=list)
    kind: str | None = None

    def __post_init__(self) -> None:
        for rule in self.columns:
            rule.key = _field(rule)
        for name, given, known in (
            ("dates", self.dates, ("dmy", "mdy")),
            ("decimal", self.decimal, (".", ",")),
        ):
            if given not in (None, *known):
                raise BadInput(f"--{name}: expected {known[0]!r} or {known[1]!r}, not {given!r}")

    def of_site(self, table: str) -> TableRules:
        return self.tables.get(table) or _NO_RULES

    def settlement(self, table: str) -> TableRules | None:
        """The site's rules for a table, if they were settled for this kind of job."""
        rules = self.of_site(table)
        return rules if self.kind and rules.settled == self.kind else None

    def roles_in(self, table: str, headers: Sequence[str]) -> dict[str, dict[int, int]]:
        """What the headers suggest, or for a settled table only what its site file says."""
        if not (settlement := self.settlement(table)):
            return roles_of(headers)
        named = {
            name: [rule.value for rule in rules if rule.value]
            for name, rules in self.columns_in(table, headers).items()
        }
        return {
            role: {at: 0 for name in names for at in positions(name, headers)}
            for role, names in (named | {"order_status": list(settlement.values or ())}).items()
        }

    def ignored_in(self, table: str, headers: Sequence[str]) -> set[int]:
        ignored = {
            at for name in self.of_site(table).ignore or () for at in positions(name, headers)
        }
        for rule in self.ignore:
            if rule.table in (None, table) and (found := positions(rule.key, headers)):
                ignored.update(found)
                rule.is_used = True
        return ignored

    def columns_in(self, table: str, headers: Sequence[str]) -> dict[str, list[Rule]]:
        in_site = _listed(table, "columns", self.of_site(table).columns, "=")
        for rule in in_site:
            rule.key = _field(rule)
        given = [
            rule
            for rule in self.columns
            if rule.table == table
            or (not rule.table and (not rule.value or positions(rule.value, headers)))
        ]
        # An option that names the table comes before one that does not.
        return _by_key(in_site) | _by_key(given) | _by_key(rule for rule in given if rule.table)

    def where_in(self, table: str, headers: Sequence[str]) -> dict[str, list[Rule]]:
        site = self.of_site(table)
        in_site = _listed(table, "where", site.where, "=")
        in_site += _listed(table, "where_not", site.where_not, "!=")
        given = (
            rule
            for rule in self.where
            if rule.table == table or (not rule.table and positions(rule.key, headers))
        )
        return _by_key(in_site) | _by_key(given)

    def unused(self) -> list[str]:
        return [
            f"{rule.origin}: no table that was read has such a column"
            for rule in (*self.columns, *self.where, *self.ignore)
            if not rule.is_used
        ]


def options(name: str, texts: Iterable[str]) -> list[Rule]:
    rules = []
    for text in [texts] if isinstance(texts, str) else texts:
        parts = (_IGNORE if name == "ignore" else _OPTION).fullmatch(text)
        if not parts or (name == "column" and parts[3] != "="):
            form = {"column": "FIELD=HEADER", "where": "HEADER=VALUE", "ignore": "HEADER"}[name]
            raise BadInput(f"--{name}: expected [TABLE.]{form}, not {text!r}")
        table, key, sign, value = parts.groups()
        rules.append(Rule(table, key.strip(), sign, value.strip(), f"--{name} {text!r}"))
    return rules


def positions(name: str, headers: Sequence[str]) -> list[int]:
    """Of the header with this name, or of `#3`, or of several, as in `Article+Size`."""
    if name in headers:
        return [headers.index(name)]
    if re.fullmatch(r"#[1-9][0-9]{0,5}", name) and int(name[1:]) <= len(headers):
        return [int(name[1:]) - 1]
    if alike := [at for at, header in enumerate(headers) if plain(header) == plain(name) != ""]:
        return alike[:1]
    for mark in "+,/":
        parts = [part.strip() for part in name.split(mark)]
        if len(parts) > 1 and set(parts) <= set(headers):
            return [headers.index(part) for part in parts]
    return []


def _field(rule: Rule) -> str:
    name = re.sub(r"[ -]", "_", rule.key.lower())
    name = _OTHER_NAMES.get(name, name)
    if name not in FIELDS:
        raise BadInput(f"{rule.origin}: expected one of the fields {', '.join(FIELDS)}")
    return name


def _listed(table: str, part: str, given: dict[str, str | list[str]], sign: str) -> list[Rule]:
    return [
        Rule(table, key, sign, value, f"the site's tables.{table}.{part}.{key}")
        for key, values in given.items()
        for value in ([values] if isinstance(values, str) else values)
    ]


def _by_key(rules: Iterable[Rule]) -> dict[str, list[Rule]]:
    grouped: dict[str, list[Rule]] = {}
    for rule in rules:
        grouped.setdefault(rule.key, []).append(rule)
    return grouped
