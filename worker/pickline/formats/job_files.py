"""A job's files, with all that says how to read them, and the request's fields in them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from pickline.errors import BadInput
from pickline.formats import workbooks
from pickline.formats.documents import parse_json
from pickline.formats.reading import requests
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.opening import is_json_lines
from pickline.formats.reading.options import Options
from pickline.formats.reading.sources import File, Sources
from pickline.formats.text import decode, naming
from pickline.kinds import KINDS, Kind
from pickline.sites.applying import floor_of, on_site
from pickline_models import Site

_READING = "columns", "where", "ignore", "encoding", "dates", "decimal", "strict"


def sources_of(
    kind: Kind, files: dict[str, File], site: Site | None, given: Mapping[str, Any]
) -> tuple[Sources, dict[str, Any]]:
    """`given` has the options. Those that set the request's fields are returned apart."""
    for name in files:
        if name not in kind.inputs:
            raise BadInput(f"--{name} does not apply to a {kind.name} job")
    reading = {name: given[name] for name in _READING if name in given}
    options = Options.parse(**reading, tables=site.tables if site else {})
    fields = {name: one for name, one in given.items() if name not in (*_READING, "settled")}
    settings = on_site(kind, fields, site) if site else fields
    purpose = Purpose(kind.name, floor_of(site) if site else None, settings)
    must_be_settled = bool(given.get("settled") or (site and site.require_settled))
    return Sources(files, options, purpose, must_be_settled), fields


def fields_in(kind: Kind, sources: Sources) -> dict[str, Any]:
    fields = document_in(kind, sources)
    if fields is None:
        fields = kind.function("reader")(sources)
    elif "stock" in sources.files:
        raise BadInput("--stock goes with a table of orders, and this file is a whole request")
    elif "items" in sources.files and isinstance(lines := fields.get("orders"), list):
        skus = frozenset(str(line.get("sku")) for line in lines if isinstance(line, dict))
        sources.purpose = replace(sources.purpose, skus=skus)
        fields |= requests.items_alone(sources)
    sources.finish()
    return fields


def document_in(kind: Kind, sources: Sources) -> dict[str, Any] | None:
    """The request in the main file, if that is not a table."""
    file = sources.files[kind.inputs[0]]
    if file.sheet is not None or workbooks.looks_like(data := file.content()):
        return None
    with naming(file.path):
        text = decode(data, sources.options.encoding_of(kind.inputs[0]))
        if re.match(r"\s*(\{|\[\s*[\[{\]\d\"])", text):
            return None if is_json_lines(text) else parse_json(text)
        for name in dict.fromkeys(name for other in KINDS.values() for name in other.documents):
            document = import_module(f"{__package__}.{name}")
            if document.looks_like(text):
                if name not in kind.documents:
                    kinds = " or ".join(one.name for one in KINDS.values() if name in one.documents)
                    raise BadInput(f"{document.NAME} holds a {kinds} job, not a {kind.name} job")
                fields: dict[str, Any] = document.read(text, kind.name)
                return fields
    return None
