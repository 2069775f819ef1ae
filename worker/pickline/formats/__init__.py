"""Files in and out."""

import re
from pathlib import Path
from typing import Any

from pickline.errors import BadInput
from pickline.formats import hessler_irnich, sbpo, workbook
from pickline.formats.documents import parse_json, parse_toml
from pickline.formats.table_requests import FROM_TABLE, Sources
from pickline.formats.tables import is_json_lines
from pickline.formats.text import decode, naming, read_bytes
from pickline.kinds import kind_named
from pickline.validation import gc_paused, parse
from pickline_models import Floor, Request

__all__ = ["read_request"]


def read_request(
    kind: str,
    path: str | Path,
    *,
    layout: str | Path | None = None,
    stock: str | Path | None = None,
    **fields: Any,
) -> Request:
    """Read a request from a file in any format that pickline knows, told apart by its content.

    `layout` and `stock` are the files that go with a table. `fields` replace the file's own.
    """
    known = kind_named(kind)
    floor = _read_floor(Path(layout)) if layout else None
    with naming(path), gc_paused():
        sources = Sources(read_bytes(Path(path)), floor, Path(stock) if stock else None)
        request = _from_document(kind, sources.table)
        if request is None:
            request = FROM_TABLE[kind](sources)
        elif stock:
            raise BadInput("--stock goes with a table of orders, and this file is a whole request")
        return known.parse(request | (dict(floor) if floor else {}) | fields)


def _from_document(kind: str, data: bytes) -> dict[str, Any] | None:
    """The request in a file that is not a table."""
    if workbook.looks_like(data):
        return None
    text = decode(data)
    if re.match(r"\s*(\{|\[\s*[\[{\]\d\"])", text):
        return None if is_json_lines(text) else parse_json(text)
    if hessler_irnich.looks_like(text):
        return hessler_irnich.read(text, kind)
    if not sbpo.looks_like(text):
        return None
    if kind != "wave":
        raise BadInput(f"an SBPO file holds a wave job, not a {kind} job")
    return sbpo.read(text)


def _read_floor(path: Path) -> Floor:
    """`aisles`, `cross_aisles` and `depot`, with the first two at the top or under `layout`."""
    with naming(path):
        text = decode(read_bytes(path))
        data = parse_json(text) if text.lstrip().startswith("{") else parse_toml(text)
        if "layout" not in data:
            data["layout"] = {
                key: data.pop(key) for key in ("aisles", "cross_aisles") if key in data
            }
        return parse(Floor, data)
