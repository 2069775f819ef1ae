"""A site file, in TOML or JSON, and the table of locations that it may name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats.documents import parse_json_or_toml
from pickline.formats.reading.applying import verdict
from pickline.formats.reading.applying.rows import sizes_in
from pickline.formats.reading.cells import Fault
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.options import Options
from pickline.formats.reading.requests import under_rules
from pickline.formats.reading.sources import File, Sources
from pickline.formats.text import naming
from pickline.sites.applying import checked
from pickline.validation import gc_paused, parse
from pickline_models import Layout, Site
from pickline_models.base import Model
from pickline_models.site import TableName, TableRules


class _Tables(Model):
    tables: dict[TableName, TableRules]


def read_site(path: str | Path) -> Site:
    return site_in(File(Path(path)), lambda name: File(Path(path).parent / name))


def site_in(file: File, table_named: Callable[[str], File]) -> Site:
    """The layout's fields may stand at the top, or under `layout`."""
    with naming(file.path), gc_paused():
        data = parse_json_or_toml(file.content())
        layout = data.setdefault("layout", {})
        if isinstance(layout, dict):
            layout |= {key: data.pop(key) for key in Layout.model_fields if key in data}
            if isinstance(locations := layout.get("locations"), dict) and "file" in locations:
                if not isinstance(name := locations.pop("file"), str) or "table" in locations:
                    raise BadInput("locations.file: expected a file's name, in place of table")
                locations["table"] = _places(table_named(name), data.get("tables", {}))
        site = checked({key: data[key] for key in data.keys() - {"name", "version"}})
        for table in site.tables:
            Options(tables=site.tables).columns_in(table, ())
        return site


def _places(file: File, tables: object) -> dict[str, dict[str, Any]]:
    """Each code with its aisle and y, or else with its x and y."""
    options = Options(tables=parse(_Tables, {"tables": tables}).tables)
    sources = Sources({"locations": file}, options, Purpose("site"))
    rows = under_rules(sources, "locations")["locations"]
    sheet, rules = rows.sheet, rows.rules
    across = "x" if rules.of("x") else "aisle"
    for field in ("location", across, "y"):
        if not rules.of(field):
            rows.remarks.ask_for(field)
    sources.require_no_refusals()
    codes = sheet.ids(rules.of("location"))
    ys = sizes_in(sheet, rules, rules.of("y")[0])
    others = (
        sizes_in(sheet, rules, rules.of("x")[0]) if across == "x" else sheet.ids(rules.of("aisle"))
    )
    rows.out |= sheet.broken()
    for values in (codes, ys, others):
        rows.leave_out(values)
    places: dict[str, dict[str, Any]] = {}
    for row, (code, other, y) in enumerate(zip(codes, others, ys, strict=True)):
        position = {across: other, "y": y}
        if row not in rows.out and places.setdefault(str(code), position) != position:
            rows.out[row] = Fault("a code has two places", f"{code!r} has a second place")
    verdict.judge(rows, needs_all=True, is_strict=False)
    sources.require_no_refusals()
    return places
