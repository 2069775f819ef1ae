"""What a shift is sent, from files: its rules, an export, and what a cart came back without."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pickline.errors import BadInput
from pickline.formats import from_document
from pickline.formats.documents import read_json_or_toml
from pickline.formats.reading import requests
from pickline.formats.reading.notes import Reading, notes_of
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sources import Sources
from pickline.formats.text import naming, read_bytes
from pickline.kinds import kind_named
from pickline.sites.applying import fields_of
from pickline.validation import gc_paused, parse
from pickline_models import PlanRequest, Site
from pickline_models.shift import Export


class ExportRead(NamedTuple):
    export: Export
    tables: list[Reading]


def read_rules(path: Path) -> dict[str, Any]:
    with naming(path):
        return read_json_or_toml(path)


def read_export(
    paths: dict[str, Path],
    reading: Rules,
    rules: PlanRequest,
    site: Site | None,
    stocked: Callable[[], set[str]],
) -> ExportRead:
    """`paths` has `orders`, which may be a whole export as JSON, and perhaps `stock` and `items`.

    `rules` are the shift's, and `site` says how its tables are read. `stocked` gives its skus.
    """
    floor = Site(layout=rules.layout, depot=rules.depot, end=rules.end)
    reading = replace(reading, tables=site.tables if site else {}, kind="plan")
    # A shift goes by due times even if its rules name no crew.
    settings = {**fields_of(rules), "crew": True}
    sources = Sources(paths, reading, floor, settings, is_export=True)
    path = paths["orders"]
    with naming(path), gc_paused():
        sources.contents[path] = read_bytes(path)
        fields = from_document(
            kind_named("plan"), sources.contents[path], sources.encoding("orders")
        )
        if fields is None and "stock" in paths:
            fields = requests.plan(sources)
        elif fields is None:
            fields = requests.orders_alone(sources, stocked())
        elif len(paths) > 1:
            raise BadInput("--stock and --items go with a table of orders, and this file is JSON")
        sources.require_no_doubts()
        export = parse(Export, fields)
    tables = [table.reading for table in sources.tables]
    return ExportRead(export.model_copy(update=export.noting(notes_of(tables))), tables)


def read_missing(path: Path) -> list[Any]:
    """A table of bin, sku, location and quantity."""
    sources = Sources({"short": path}, Rules())
    with naming(path):
        rows = requests.short_picks(sources)
        sources.require_no_doubts()
    return rows
