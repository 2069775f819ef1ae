"""A site file, in TOML or JSON, and the table of locations that it may name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats.documents import parse_json_or_toml
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.options import Options, with_known_fields
from pickline.formats.reading.sources import File, Sources
from pickline.formats.text import naming
from pickline.sites.applying import checked
from pickline.validation import gc_paused, parse
from pickline_models import Layout, Site
from pickline_models.base import Model
from pickline_models.site import TableKey, TableRules


class _Tables(Model):
    tables: dict[TableKey, TableRules]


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
        for key, rules in site.tables.items():
            with_known_fields(key, rules)
        return site


def _places(file: File, tables: object) -> dict[str, dict[str, Any]]:
    from pickline.formats.reading.requests import locations

    options = Options(tables=parse(_Tables, {"tables": tables}).tables)
    return locations(Sources({"locations": file}, options, Purpose("site")))
