"""Each kind's request from its tables: open, match, apply."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from pickline.errors import BadInput
from pickline.formats.reading.applying import picks, records, verdict
from pickline.formats.reading.applying.items import Items
from pickline.formats.reading.applying.orders_and_stock import OrdersAndStock
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.fields import TABLES
from pickline.formats.reading.headers import columns_named, roles_of
from pickline.formats.reading.matching import match
from pickline.formats.reading.notes import Reading
from pickline.formats.reading.opening import read_sheet, sections
from pickline.formats.reading.options import Options
from pickline.formats.reading.rules import as_list
from pickline.formats.reading.saved import reading_for, rules_for
from pickline.formats.reading.sheet import Sheet
from pickline.formats.reading.sources import File, Sources
from pickline.formats.reading.table import Table
from pickline.formats.text import NotText, naming
from pickline_models.catalogue import Catalogue
from pickline_models.checked import Checked

Fields = dict[str, Any]
_PICKED = "orders", "stock", "picks"
_BEFORE_ANY_ROW = {"encoding", "missing_field", "lost_column"}
"""No row can be read while a question with one of these codes is open."""


def route(sources: Sources) -> Fields:
    """A tour has nowhere to say that a list was set aside, so any fault refuses the file."""
    rows = _picks(sources)
    return _judged(sources, picks.route(rows), [rows], needs_all=True)


def batch(sources: Sources) -> Fields:
    rows = _picks(sources)
    fields = picks.batch(rows)
    return _judged(sources, fields, [rows], needs_all=not rows.in_use.any())


def wave(sources: Sources) -> Fields:
    both = OrdersAndStock(matched(sources, "orders", "stock"), sources.purpose)
    return _judged(sources, both.wave(), both.rows)


def plan(sources: Sources) -> Fields:
    """A shift's export may lack its orders or its stock."""
    needed = () if sources.purpose.is_export else ("orders", "stock")
    names = [one for one in ("orders", "stock", "items") if one in needed or one in sources.files]
    _ = sources.purpose.floor  # A missing site is said before any file is read.
    both = OrdersAndStock(matched(sources, *names), sources.purpose)
    return _judged(sources, both.plan(), both.rows)


def stackup(sources: Sources) -> Fields:
    """A sequence with a bin missing is another one, so any fault refuses the file."""
    rows = Rows(matched(sources, "bins")["bins"])
    return _judged(sources, {"bins": Checked(records.bins(rows))}, [rows], needs_all=True)


def short_picks(sources: Sources) -> Fields:
    """A short pick that went unread would never be fetched, so any fault refuses the file."""
    rows = Rows(matched(sources, "short")["short"])
    return _judged(sources, {"short": records.short_picks(rows)}, [rows], needs_all=True)


def items_alone(sources: Sources) -> Fields:
    """Read the items of a request that is not read from tables."""
    rows = Rows(matched(sources, "items")["items"])
    items, ordered = Items(sources.purpose), sources.purpose.skus
    items.take_units_and_kits(rows, ordered)
    items.take_table(rows, Catalogue(items.known()).with_parts(ordered))
    return _judged(sources, {"items": items.found}, [rows])


def locations(sources: Sources) -> dict[str, Fields]:
    """Read a site's table of locations. Any fault refuses it."""
    rows = Rows(matched(sources, "locations")["locations"])
    return _judged(sources, records.locations(rows), [rows], needs_all=True)


def matched(sources: Sources, *names: str) -> dict[str, Table]:
    """Open tables and complete their rules. Raise their doubts at once if no row can be read."""
    tables = {name: sources.tables.get(name) or open_table(sources, name) for name in names}
    if not any(table.reading.questions for table in tables.values()):
        sources.require_options_used()
        match(tables, sources.purpose.fails_closed or sources.must_be_settled)
    codes = {one.code for table in tables.values() for one in table.reading.questions}
    if codes & _BEFORE_ANY_ROW or any(table.faults for table in tables.values()):
        sources.require_no_doubts()
    return tables


def open_table(sources: Sources, name: str) -> Table:
    if name not in sources.files:
        raise BadInput(f"this needs a table of {name}; give its file with --{name}")
    file = sources.files[name]
    with naming(file.path):
        try:
            sheet, encoding = _opened(file, name, sources.options)
        except NotText as error:
            table = take_table(sources, name, Sheet.of_cells([], [], []), str(file.path))
            pages = error.code_pages or {"NAME": ""}
            choices = [table.choice(text, not text, encoding=page) for page, text in pages.items()]
            shown = "; ".join(f"{page} is {text}" for page, text in error.code_pages.items())
            text = f"{error.fault}. Save it as UTF-8, or say which code page it has. {shown}"
            table.ask("encoding", None, f"{text.rstrip('. ')}.", choices)
            return table
    table = take_table(sources, name, sheet, str(file.path))
    table.rules.marks |= {"encoding": encoding} if encoding else {}
    return table


def take_table(sources: Sources, name: str, sheet: Sheet, source: str) -> Table:
    """Give a sheet the rules that the site and the user have for it."""
    options, purpose = sources.options, sources.purpose
    rules = rules_for(name, sheet.headers, options)
    lost = list(rules_for(name, sheet.headers, Options(tables=options.tables)).lost)
    reading = Reading(name, source, titles=sheet.titles)
    table = sources.tables[name] = Table(name, sheet, rules, purpose, reading, lost)
    for field in rules.columns.keys() - set(table.fields):
        table.unread[field] = rules.columns.pop(field)
    return table


def fit(name: str, options: Options, headers: Sequence[str]) -> tuple[bool, int]:
    """Tell whether these are a table's headers, and how many of them are known."""
    headers = headers[:1000]
    roles = {role: set(ranks) for role, ranks in roles_of(headers, name).items()}
    for field, header in _named_columns(name, options):
        # A column's number fits any row, and so tells nothing of which one is the header.
        if not header.startswith("#") and (found := columns_named(header, headers)):
            roles.setdefault(field, set()).update(found)
    groups = TABLES[name].header
    has_all = all(any(map(roles.get, group.split())) for group in groups)
    known = len({at for columns in roles.values() for at in columns})
    return has_all and (known > 1 or len(groups) == 1), known


def _picks(sources: Sources) -> Rows:
    """A file that is no table at all is called that, before a missing site is."""
    table = matched(sources, "picks")["picks"]
    _ = sources.purpose.floor
    return Rows(table)


def _named_columns(name: str, options: Options) -> Iterator[tuple[str, str]]:
    for rules in options.in_site(name).values():
        yield from ((field, one) for field, some in rules.columns.items() for one in as_list(some))
    yield from ((one.key, one.value) for one in options.settings if one.part == "columns")


def _opened(file: File, name: str, options: Options) -> tuple[Sheet, str | None]:
    """A saved reading's encoding holds only for the kind of export that it was saved for."""
    in_site = options.in_site(name)

    def sheet_in(encoding: str | None) -> Sheet:
        if encoding not in file.sheets:
            sheet = read_sheet(file.content(), partial(fit, name, options), encoding)
            file.sheets[encoding] = sections.with_headings(sheet) if name in _PICKED else sheet
        return file.sheets[encoding]

    given = options.encoding_of(name)
    try:
        return sheet_in(given), given
    except NotText:
        for encoding in () if given else {one.encoding for one in in_site.values()} - {None}:
            with suppress(NotText):
                key = reading_for(name, sheet_in(encoding).headers, in_site)
                if key and in_site[key].encoding == encoding:
                    return sheet_in(encoding), encoding
        raise


def _judged(
    sources: Sources, fields: Fields, every: Sequence[Rows], needs_all: bool = False
) -> Fields:
    for rows in every:
        verdict.write_up(rows)
        verdict.judge(rows, needs_all=needs_all, is_strict=sources.options.strict)
        rows.table.reading.is_settled &= not rows.table.reading.questions
    sources.require_no_doubts()
    return fields
