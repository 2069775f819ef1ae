"""What the user says about tables, in options and in a site file, as the rules for each."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, get_args

from pickline.errors import BadInput
from pickline.formats.reading.fields import FIELDS
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.rules import Filter, Rules
from pickline.formats.reading.sheet import columns_named
from pickline_models.site import TableName, TableRules

_OTHER_NAMES = {"expiry": "expires", "list": "pick_list", "wave": "pick_list", "qty": "quantity"}
_TABLE = rf"(?:({'|'.join(get_args(TableName))})\.)?"
_FORMS = {
    "column": (re.compile(_TABLE + "(.+?)(?<!!)(=)(.*)", re.DOTALL), "FIELD=HEADER"),
    "where": (re.compile(_TABLE + "(.+?)(!?=)(.*)", re.DOTALL), "HEADER=VALUE"),
    "ignore": (re.compile(_TABLE + "(.+)()()", re.DOTALL), "HEADER"),
}
NO_RULES = TableRules.model_construct()


class Setting(NamedTuple):
    """One option, or one entry of a site file."""

    table: str | None
    """None is every table that has the header."""
    key: str
    sign: str
    value: str
    origin: str


@dataclass
class Options:
    """They come before the site file's rules for the same field or header."""

    columns: list[Setting] = field(default_factory=list)
    where: list[Setting] = field(default_factory=list)
    ignore: list[Setting] = field(default_factory=list)
    encoding: str | None = None
    dates: str | None = None
    decimal: str | None = None
    strict: bool = False
    tables: Mapping[Any, TableRules] = field(default_factory=dict)
    """The site file's."""
    _used: set[Setting] = field(default_factory=set, init=False)

    @classmethod
    def parse(
        cls,
        columns: Iterable[str] | None = None,
        where: Iterable[str] | None = None,
        ignore: Iterable[str] | None = None,
        **others: Any,
    ) -> Self:
        """From the options as they are typed."""
        for name, known in (("dates", ("dmy", "mdy")), ("decimal", (".", ","))):
            if (given := others.get(name)) not in (None, *known):
                raise BadInput(f"--{name}: expected {known[0]!r} or {known[1]!r}, not {given!r}")
        named = list(map(_with_field, _settings("column", columns)))
        return cls(named, _settings("where", where), _settings("ignore", ignore), **others)

    def of_site(self, table: str) -> TableRules:
        return self.tables.get(table) or NO_RULES

    def encoding_of(self, table: str) -> str | None:
        return self.encoding or self.of_site(table).encoding

    def columns_in(self, table: str, headers: Sequence[str]) -> dict[str, list[Setting]]:
        in_site = map(_with_field, _listed(table, "columns", self.of_site(table).columns, "="))
        given = [
            one
            for one in self.columns
            if one.table == table
            or (not one.table and (not one.value or columns_named(one.value, headers)))
        ]
        # An option that names the table comes before one that does not.
        return _by_key(in_site) | _by_key(given) | _by_key(one for one in given if one.table)

    def rules_for(
        self, table: str, headers: Sequence[str], fields: Collection[str], is_lenient: bool = False
    ) -> tuple[Rules, list[str]]:
        """The rules but for `values`, and what they name that the table lacks.

        Only `fields` are read, so the columns of others may be missing. If it `is_lenient`, so may
        all that the site names, which are then guessed afresh.
        """
        site, faults, given = self.of_site(table), [], {*self.columns, *self.where}
        rules = Rules(dates=self.dates or site.dates, decimal=self.decimal or site.decimal)

        def find(setting: Setting, header: str) -> list[int]:
            self._used.add(setting)
            found = columns_named(header, headers)
            if header and not found and not (is_lenient and setting not in given):
                faults.append(
                    f"{setting.origin}: there is no {header!r} among {some_of(headers, 30)}"
                )
            return found

        for name, named in self.columns_in(table, headers).items():
            if name in fields:
                found = [at for one in named for at in find(one, one.value)]
                if found or not named[0].value:
                    rules.columns[name] = found
            else:
                rules.ignore.update(at for one in named for at in columns_named(one.value, headers))
        for header, settings in self._where_in(table, headers).items():
            keep = [one.value for one in settings if one.sign == "="]
            leave_out = [one.value for one in settings if one.sign != "="]
            for at in {at for one in settings for at in find(one, header)[:1]}:
                rules.filters[at] = Filter(keep, leave_out, settings[0].origin)
        rules.ignore.update(at for name in site.ignore or () for at in columns_named(name, headers))
        for one in self.ignore:
            if one.table in (None, table) and columns_named(one.key, headers):
                rules.ignore.update(find(one, one.key))
        return rules, faults

    def unused(self) -> list[str]:
        return [
            f"{one.origin}: no table that was read has such a column"
            for one in (*self.columns, *self.where, *self.ignore)
            if one not in self._used
        ]

    def _where_in(self, table: str, headers: Sequence[str]) -> dict[str, list[Setting]]:
        site = self.of_site(table)
        in_site = _listed(table, "where", site.where, "=")
        in_site += _listed(table, "where_not", site.where_not, "!=")
        given = (
            one
            for one in self.where
            if one.table == table or (not one.table and columns_named(one.key, headers))
        )
        return _by_key(in_site) | _by_key(given)


def _settings(name: str, texts: Iterable[str] | None) -> list[Setting]:
    form, example = _FORMS[name]
    settings = []
    for text in [texts] if isinstance(texts, str) else texts or ():
        if not (parts := form.fullmatch(text)):
            raise BadInput(f"--{name}: expected [TABLE.]{example}, not {text!r}")
        table, key, sign, value = parts.groups()
        settings.append(Setting(table, key.strip(), sign, value.strip(), f"--{name} {text!r}"))
    return settings


def _with_field(setting: Setting) -> Setting:
    name = re.sub(r"[ -]", "_", setting.key.lower())
    name = _OTHER_NAMES.get(name, name)
    if name not in FIELDS:
        raise BadInput(f"{setting.origin}: expected one of the fields {', '.join(FIELDS)}")
    return setting._replace(key=name)


def _listed(table: str, part: str, given: dict[str, str | list[str]], sign: str) -> list[Setting]:
    return [
        Setting(table, key, sign, value, f"the site's tables.{table}.{part}.{key}")
        for key, values in given.items()
        for value in ([values] if isinstance(values, str) else values)
    ]


def _by_key(settings: Iterable[Setting]) -> dict[str, list[Setting]]:
    grouped: dict[str, list[Setting]] = {}
    for one in settings:
        grouped.setdefault(one.key, []).append(one)
    return grouped
