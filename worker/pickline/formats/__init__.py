"""Files in and out."""

import re
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pickline.errors import BadInput
from pickline.formats import workbooks
from pickline.formats.documents import parse_json
from pickline.formats.reading.notes import Reading, notes_of
from pickline.formats.reading.requests import read_items, short_picks
from pickline.formats.reading.rules import Rules, options
from pickline.formats.reading.sheets import is_json_lines
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.table import Table
from pickline.formats.site_file import read_site
from pickline.formats.text import decode, naming, read_bytes
from pickline.kinds import KINDS, Kind, kind_named
from pickline.sites.applying import merged, on_site, site_awaited
from pickline.validation import gc_paused, parse
from pickline_models import Note, Request, Site

__all__ = ["Read", "Reading", "read_request", "read_site", "read_with_notes"]


class Read(NamedTuple):
    request: Request
    tables: list[Reading]

    def notes(self) -> list[str]:
        """A line for each question, and then each table and warning, for the request's `notes`."""
        return [note.text for note in self.coded_notes()]

    def coded_notes(self) -> list[Note]:
        """The same, each with its code and facts."""
        return notes_of(self.tables)


def read_request(
    kind: str,
    path: str | Path,
    *,
    layout: str | Path | None = None,
    stock: str | Path | None = None,
    **fields: Any,
) -> Request:
    """The request alone. It takes all that `read_with_notes` does."""
    return read_with_notes(kind, path, layout=layout, stock=stock, **fields).request


def read_with_notes(
    kind: str,
    path: str | Path,
    *,
    site: Site | str | Path | None = None,
    layout: Site | str | Path | None = None,
    stock: str | Path | None = None,
    items: str | Path | dict[str, Any] | None = None,
    short: str | Path | None = None,
    columns: Iterable[str] = (),
    where: Iterable[str] = (),
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
    strict: bool = False,
    find_site: Callable[[str, int | None], Site] | None = None,
    on_table: Callable[[Table], None] | None = None,
    **fields: Any,
) -> Read:
    """Read a request from a file in any format that pickline knows, told apart by its content.

    The arguments are the command line's options, and `fields` replace the file's own. With
    `find_site`, such as a client's `site`, a stored site that the file names is looked up.
    `on_table` is internal, and is shown each table once all are read.
    """
    known = kind_named(kind)
    site = site or layout
    if isinstance(items, dict):
        fields["items"] = items
        items = None
    paths = {known.inputs[0]: Path(path)}
    others = {"stock": stock, "items": items, "short": short}
    paths |= {name: Path(file) for name, file in others.items() if file}
    for name in paths:
        if name not in known.inputs:
            raise BadInput(f"--{name} does not apply to a {kind} job")
    site = read_site(site) if isinstance(site, str | Path) else site
    rules = Rules(
        columns=options("column", columns),
        where=options("where", where),
        ignore=options("ignore", ignore),
        tables=site.tables if site else {},
        encoding=encoding,
        dates=dates,
        decimal=decimal,
        strict=strict,
        kind=kind,
    )
    sources = Sources(paths, rules, site)
    sources.settings = on_site(known, fields, site) if site else fields
    with naming(Path(path)), gc_paused():
        request = merged(_fields_in(known, sources), fields)
        if not site and (awaited := site_awaited(request)):
            if find_site is None:
                return Read(parse(known.request, request), [])
            site = find_site(*awaited)
        parsed = known.parse(on_site(known, request, site) if site else request)
    if on_table:
        for table in sources.tables:
            on_table(table)
    return Read(parsed, [table.reading for table in sources.tables])


def _fields_in(kind: Kind, sources: Sources) -> dict[str, Any]:
    path = sources.paths[kind.inputs[0]]
    sources.contents[path] = read_bytes(path)
    fields = from_document(kind, sources.contents[path], sources.encoding(kind.inputs[0]))
    if fields is None:
        fields = kind.function("reader")(sources)
    elif "stock" in sources.paths:
        raise BadInput("--stock goes with a table of orders, and this file is a whole request")
    elif "items" in sources.paths and isinstance(lines := fields.get("orders"), list):
        skus = {str(line.get("sku")) for line in lines if isinstance(line, dict)}
        fields["items"] = {}
        read_items(sources, skus, fields["items"])
    if "short" in sources.paths:
        fields = merged(fields, {"after": {"short": short_picks(sources)}})
    sources.require_no_doubts()
    return fields


def from_document(kind: Kind, data: bytes, encoding: str | None) -> dict[str, Any] | None:
    """The request in a file that is not a table."""
    if workbooks.looks_like(data):
        return None
    text = decode(data, encoding)
    if re.match(r"\s*(\{|\[\s*[\[{\]\d\"])", text):
        return None if is_json_lines(text) else parse_json(text)
    for name in dict.fromkeys(name for other in KINDS.values() for name in other.documents):
        document = import_module(f"{__name__}.{name}")
        if document.looks_like(text):
            if name not in kind.documents:
                kinds = " or ".join(one.name for one in KINDS.values() if name in one.documents)
                raise BadInput(f"{document.NAME} holds a {kinds} job, not a {kind.name} job")
            fields: dict[str, Any] = document.read(text, kind.name)
            return fields
    return None
