"""A site file, in TOML or JSON, and the table of locations that it may name."""

from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats.documents import read_json_or_toml
from pickline.formats.reading import filters
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sources import Sources
from pickline.formats.reading.verdict import conclude
from pickline.formats.text import naming
from pickline.sites.applying import checked
from pickline.validation import gc_paused, parse
from pickline_models import Layout, Site
from pickline_models.base import Model
from pickline_models.site import TableName, TableRules


class _Tables(Model):
    tables: dict[TableName, TableRules]


def read_site(path: str | Path) -> Site:
    """The layout's fields may stand at the top, or under `layout`."""
    path = Path(path)
    with naming(path), gc_paused():
        data = read_json_or_toml(path)
        layout = data.setdefault("layout", {})
        if isinstance(layout, dict):
            layout |= {key: data.pop(key) for key in Layout.model_fields if key in data}
            if isinstance(locations := layout.get("locations"), dict) and "file" in locations:
                if not isinstance(name := locations.pop("file"), str) or "table" in locations:
                    raise BadInput("locations.file: expected a file's name, in place of table")
                locations["table"] = _places(path.parent / name, data.get("tables", {}))
        site = checked({key: data[key] for key in data.keys() - {"name", "version"}})
        for table in site.tables:
            Rules(tables=site.tables).columns_in(table, ())
        return site


def _places(path: Path, tables: object) -> dict[str, dict[str, Any]]:
    """Each code with its aisle and y, or else with its x and y."""
    sources = Sources({"locations": path}, Rules(tables=parse(_Tables, {"tables": tables}).tables))
    table = sources.table("locations")
    filters.keep_wanted_rows(table)
    on_map = table.named("x") or (table.candidates("x") and not table.named("aisle"))
    across = "x" if on_map else "aisle"
    columns = {field: table.take(field) for field in ("location", across)}
    columns["y"] = table.take("y", "y", "bay", "position", fits=table.is_numeric)
    for field in (field for field, found in columns.items() if not found):
        table.ask_for(field)
    sources.require_no_doubts()
    codes = table.ids(columns["location"])
    ys = table.numbers(columns["y"][0], usual=".")
    others = table.numbers(columns["x"][0], usual=".") if on_map else table.ids(columns["aisle"])
    table.out |= table.broken()
    for values in (codes, ys, others):
        table.leave_out(values)
    places: dict[str, dict[str, Any]] = {}
    for row, (code, other, y) in enumerate(zip(codes, others, ys, strict=True)):
        position = {across: other, "y": y}
        if row not in table.out and places.setdefault(str(code), position) != position:
            table.out[row] = Fault("a code has two places", f"{code!r} has a second place")
    conclude(table, needs_all=True)
    sources.require_no_doubts()
    return places
