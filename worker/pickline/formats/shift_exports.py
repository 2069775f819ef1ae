"""What a shift is sent, from files: its rules, an export, and what a cart came back without."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats.documents import parse_json_or_toml
from pickline.formats.job_files import document_in
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.notes import Unanswered, notes_of
from pickline.formats.reading.options import Options
from pickline.formats.reading.sources import File, Sources
from pickline.formats.text import naming, read_bytes
from pickline.kinds import kind_named
from pickline.sites.applying import fields_of
from pickline.validation import gc_paused, parse
from pickline_models import Item, PlanRequest, Site
from pickline_models.shift import Export


def read_rules(path: Path) -> dict[str, Any]:
    with naming(path):
        return parse_json_or_toml(read_bytes(path))


def export_sources(
    files: dict[str, File],
    options: Options,
    rules: PlanRequest,
    site: Site | None,
    items: dict[str, Item],
) -> Sources:
    """`files` has any of `orders`, `stock` and `items`. `orders` may be a whole export as JSON.

    `rules` and `items` are the shift's, and `site` says how its tables are read.
    """
    settings = {**fields_of(rules), "items": items}
    purpose = Purpose("plan", rules, settings, is_export=True, skus=frozenset(items))
    options = replace(options, tables=site.tables if site else {})
    return Sources(files, options, purpose)


def read_export(sources: Sources) -> Export:
    if not sources.files:
        raise BadInput("an export needs a file of orders, of stock or of items")
    kind = kind_named("plan")
    with naming(next(iter(sources.files.values())).path), gc_paused():
        fields = document_in(kind, sources)
        if fields is None:
            fields = kind.function("reader")(sources)
        elif len(sources.files) > 1:
            raise BadInput("this file is a whole export as JSON, so it takes no stock or items")
        sources.require_options_used()
        export = parse(Export, fields)
    return export.model_copy(update=export.noting(notes_of(sources.readings)))


def read_missing(path: Path, site: Site | None) -> list[Any]:
    """Read a table of bin, sku and quantity, and perhaps location and lot."""
    from pickline.formats.reading.requests import short_picks

    options = Options(tables=site.tables if site else {})
    try:
        rows: list[Any] = short_picks(Sources({"short": File(path)}, options, Purpose("plan")))[
            "short"
        ]
    except Unanswered as error:
        cure = "Give it the headers bin, sku, location, lot and quantity, or say how it is read"
        raise error.without_options(f"{cure} under [tables.short] in the site.") from None
    return rows
