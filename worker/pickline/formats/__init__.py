"""Files in and out."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pickline.formats.job_files import fields_in, sources_of
from pickline.formats.reading.notes import Reading, guess_note, notes_of
from pickline.formats.reading.sources import File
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
        """A line for each question, for any guess, and for each table and warning."""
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
    columns: Iterable[str] = (),
    where: Iterable[str] = (),
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    dates: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
    strict: bool = False,
    settled: bool = False,
    find_site: Callable[[str, int | None], Site] | None = None,
    **fields: Any,
) -> Read:
    """Read a request from a file in any format that pickline knows, told apart by its content.

    The arguments are the command line's options, and `fields` replace the file's own. With
    `find_site`, such as a client's `site`, a stored site that the file names is looked up.
    A request that rests on a guess has a note that says so, and so will its result.
    """
    known = kind_named(kind)
    site = site or layout
    if isinstance(items, dict):
        fields["items"] = items
        items = None
    paths = {known.inputs[0]: path, "stock": stock, "items": items}
    files = {name: File(Path(file)) for name, file in paths.items() if file}
    site = read_site(site) if isinstance(site, str | Path) else site
    options = {"columns": columns, "where": where, "ignore": ignore, "encoding": encoding}
    options |= {"dates": dates, "decimal": decimal}
    sources, _ = sources_of(
        known, files, site, fields | options | {"strict": strict, "settled": settled}
    )
    with naming(Path(path)), gc_paused():
        given = merged(fields_in(known, sources), fields)
        if not site and (awaited := site_awaited(given)) and find_site:
            site = find_site(*awaited)
            sources.must_be_settled |= bool(site.require_settled)
            sources.finish()
        if site:
            request = known.parse(on_site(known, given, site))
        else:
            request = parse(known.request, given) if site_awaited(given) else known.parse(given)
    if note := guess_note(sources.readings):
        request = request.model_copy(update=request.noting([note]))
    return Read(request, sources.readings)
