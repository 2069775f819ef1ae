"""Files in and out."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pickline.formats.job_files import fields_in, sources_of
from pickline.formats.reading.notes import Reading, notes_of
from pickline.formats.reading.sources import File, Sources
from pickline.formats.site_file import read_site
from pickline.formats.text import naming
from pickline.kinds import kind_named
from pickline.sites.applying import merged, on_site, site_awaited
from pickline.validation import gc_paused, parse
from pickline_models import Note, Request, Site

__all__ = ["Read", "Reading", "read_request", "read_site", "read_with_notes"]


class Read(NamedTuple):
    request: Request
    tables: list[Reading]

    def notes(self) -> list[str]:
        """Give a line for each table, and for each warning."""
        return [note.text for note in self.coded_notes()]

    def coded_notes(self) -> list[Note]:
        """Give the same, each with its code and facts."""
        return notes_of(self.tables)


def read_request(kind: str, path: str | Path, **fields: Any) -> Request:
    """Read the request alone. It takes all that `read_with_notes` does."""
    return read_with_notes(kind, path, **fields).request


def read_with_notes(
    kind: str,
    path: str | Path,
    *,
    site: Site | str | Path | None = None,
    layout: Site | str | Path | None = None,
    stock: str | Path | None = None,
    items: str | Path | dict[str, Any] | None = None,
    columns: Iterable[str] = (),
    where: Iterable[str] = (),
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
    reserved: Literal["these", "others"] | None = None,
    hidden_rows: Literal["read", "skip"] | None = None,
    priorities: Sequence[str] | None = None,
    strict: bool = False,
    settled: bool = False,
    find_site: Callable[[str, int | None], Site] | None = None,
    **fields: Any,
) -> Read:
    """Read a request from a file in any format that pickline knows, told apart by its content.

    The arguments are the command line's options, and `fields` replace the file's own. With
    `find_site`, such as a client's `site`, a stored site that the file names is looked up.
    A table with an open question raises a `BadInput`, whose `readings` have the questions.
    """
    known = kind_named(kind)
    site = site or layout
    if isinstance(items, dict):
        fields["items"] = items
        items = None
    paths = {known.inputs[0]: path, "stock": stock, "items": items}
    files = {name: File(Path(file)) for name, file in paths.items() if file}
    site = read_site(site) if isinstance(site, str | Path) else site
    options: dict[str, Any] = {"columns": columns, "where": where, "ignore": ignore}
    options |= {"encoding": encoding, "dates": dates, "decimal": decimal, "reserved": reserved}
    options |= {"hidden_rows": hidden_rows, "priorities": priorities}
    options |= {"strict": strict, "settled": settled}
    sources, _ = sources_of(known, files, site, fields | options)
    return read_sources(sources, site, fields, find_site)


def read_sources(
    sources: Sources,
    site: Site | None,
    fields: dict[str, Any],
    find_site: Callable[[str, int | None], Site] | None = None,
) -> Read:
    """Do the same for files that have their options already."""
    kind = kind_named(sources.purpose.kind)
    with naming(sources.files[kind.inputs[0]].path), gc_paused():
        given = merged(fields_in(kind, sources), fields)
        if not site and (awaited := site_awaited(given)) and find_site:
            site = find_site(*awaited)
        if site:
            request = kind.parse(on_site(kind, given, site))
        else:
            request = parse(kind.request, given) if site_awaited(given) else kind.parse(given)
    return Read(request, sources.readings)
