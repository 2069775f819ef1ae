"""What a shift is sent, from files: its rules, an export, and what a cart came back without.

A shift takes only tables that are settled.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats.documents import parse_json_or_toml
from pickline.formats.job_files import document_in
from pickline.formats.reading import requests
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.notes import notes_of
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
    """`files` has `orders`, which may be a whole export as JSON, and perhaps `stock` and `items`.

    `rules` and `items` are the shift's, and `site` says how its tables are read.
    """
    settings = {**fields_of(rules), "items": items}
    purpose = Purpose("plan", rules, settings, is_export=True, skus=frozenset(items))
    options = replace(options, tables=site.tables if site else {})
    return Sources(files, options, purpose, must_be_settled=True)


def read_export(sources: Sources) -> Export:
    with naming(sources.files["orders"].path), gc_paused():
        fields = document_in(kind_named("plan"), sources)
        if fields is None:
            fields = requests.plan(sources)
        elif len(sources.files) > 1:
            raise BadInput("--stock and --items go with a table of orders, and this file is JSON")
        sources.finish()
        export = parse(Export, fields)
    return export.model_copy(update=export.noting(notes_of(sources.readings)))


def read_missing(path: Path, site: Site | None) -> list[Any]:
    """A table of bin, sku, location and quantity."""
    options = Options(tables=site.tables if site else {})
    sources = Sources({"short": File(path)}, options, Purpose("plan"), must_be_settled=True)
    rows: list[Any] = requests.short_picks(sources)["short"]
    sources.finish()
    return rows
