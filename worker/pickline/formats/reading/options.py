"""What the user says about tables, in options and in answers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from pickline.errors import BadInput
from pickline.formats.reading.fields import TABLES, all_fields
from pickline.formats.reading.headers import columns_named
from pickline.formats.reading.notes import Answer, some_of
from pickline.formats.reading.rules import ANY
from pickline.validation import parse
from pickline_models.site import TableRules, table_of

_OTHER_NAMES = {"expiry": "expires", "list": "pick_list", "wave": "pick_list", "qty": "quantity"}
_TABLE = rf"(?:({'|'.join(TABLES)})\.)?"
_FORMS = {
    "column": (re.compile(_TABLE + "(.+?)(?<!!)(=)(.*)", re.DOTALL), "FIELD=HEADER"),
    "where": (re.compile(_TABLE + "(.+?)(!?=)(.*)", re.DOTALL), "HEADER=VALUE"),
    "ignore": (re.compile(_TABLE + "(.+)()()", re.DOTALL), "HEADER"),
}


class Setting(NamedTuple):
    """One option that is about a column."""

    table: str | None
    """None stands for each table that has the header."""
    part: str
    """This is its field in `TableRules`."""
    key: str
    value: str
    origin: str

    @property
    def header(self) -> str:
        return self.value if self.part == "columns" else self.key


@dataclass
class Options:
    """They come before the site's rules, and the answers come before them."""

    settings: list[Setting] = field(default_factory=list)
    marks: dict[str, Any] = field(default_factory=dict)
    strict: bool = False
    tables: Mapping[str, TableRules] = field(default_factory=dict)
    """These are the site's."""
    answers: Sequence[Answer] = ()

    @classmethod
    def parse(
        cls,
        columns: Iterable[str] | None = None,
        where: Iterable[str] | None = None,
        ignore: Iterable[str] | None = None,
        *,
        strict: bool = False,
        **marks: Any,
    ) -> Self:
        """Take the options as they are typed."""
        marks = {name: value for name, value in marks.items() if value}
        if isinstance(ranked := marks.get("priorities"), str):
            marks["priorities"] = [one.strip() for one in ranked.split(",")]
        parse(TableRules, marks)
        given = {"column": columns, "where": where, "ignore": ignore}
        settings = [
            _setting(name, text)
            for name, texts in given.items()
            for text in ([texts] if isinstance(texts, str) else texts or ())
        ]
        return cls(settings, marks, strict)

    def in_site(self, table: str) -> dict[str, TableRules]:
        return {key: rules for key, rules in self.tables.items() if table_of(key) == table}

    def encoding_of(self, table: str) -> str | None:
        """Give the encoding that holds whatever the table's headers are."""
        general = [one for one in self.in_site(table).values() if not one.is_saved_reading]
        given = [
            *(one.encoding for one in general),
            self.marks.get("encoding"),
            *(answer.get(table, {}).get("encoding") for answer in self.answers),
        ]
        return next(filter(None, reversed(given)), None)

    def layers(
        self, table: str, headers: Sequence[str], lost: Iterable[str] = ()
    ) -> list[TableRules]:
        """Give a table its options and answers, the weakest first."""
        layers: list[dict[str, Any]] = [dict(self.marks), {}]
        for one in self.settings:
            if self._applies(one, table, [*headers, *lost]):
                layer = layers[one.table is not None]
                if one.part == "ignore":
                    layer.setdefault(one.part, []).append(one.key)
                else:
                    layer.setdefault(one.part, {}).setdefault(one.key, []).append(one.value)
        layers += [answer[table] for answer in self.answers if table in answer]
        return [with_known_fields(table, parse(TableRules, layer)) for layer in layers]

    def unused(self, tables: Mapping[str, Sequence[str]]) -> list[str]:
        """Word a fault for each option that names no column of these tables' headers."""
        return [
            f"{one.origin}: there is no {one.header!r} among {some_of(tables[str(one.table)], 30)}"
            if one.table in tables
            else f"{one.origin}: no table that was read has such a column"
            for one in self.settings
            if not any(self._applies(one, *table) for table in tables.items())
        ]

    @staticmethod
    def _applies(setting: Setting, table: str, headers: Sequence[str]) -> bool:
        has_field = setting.part != "columns" or setting.key in all_fields(table)
        needs_no_column = not setting.header or (setting.part, setting.key) == ("ignore", ANY)
        has_column = needs_no_column or bool(columns_named(setting.header, headers))
        return setting.table in (None, table) and has_field and has_column


def with_known_fields(table: str, rules: TableRules) -> TableRules:
    """Spell the fields as pickline does, and refuse one that no table has."""
    origin = f"tables.{table}.columns"
    columns = {_field(name, None, f"{origin}.{name}"): one for name, one in rules.columns.items()}
    return rules.model_copy(update={"columns": columns})


def _setting(name: str, text: str) -> Setting:
    form, example = _FORMS[name]
    if not (parts := form.fullmatch(text)):
        raise BadInput(f"--{name}: expected [TABLE.]{example}, not {text!r}")
    table, key, sign, value = parts.groups()
    origin = f"--{name} {text!r}"
    if name == "column":
        return Setting(table, "columns", _field(key, table, origin), value.strip(), origin)
    return Setting(table, "where_not" if sign == "!=" else name, key.strip(), value.strip(), origin)


def _field(typed: str, table: str | None, origin: str) -> str:
    name = re.sub(r"[ -]", "_", typed.strip().lower())
    name = _OTHER_NAMES.get(name, name)
    fields = dict.fromkeys(one for of in ([table] if table else TABLES) for one in all_fields(of))
    if name not in fields:
        raise BadInput(f"{origin}: expected one of the fields {', '.join(fields)}")
    return name
