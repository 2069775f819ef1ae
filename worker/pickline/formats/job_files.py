"""A job's files, with all that says how to read them, and the request's fields in them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

from pickline.errors import BadInput
from pickline.formats import workbooks
from pickline.formats.documents import is_json_lines, parse_json
from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.options import Options
from pickline.formats.reading.rules import MARKS
from pickline.formats.reading.sources import File, Sources
from pickline.formats.text import decode, naming, start_of
from pickline.kinds import KINDS, Kind
from pickline.sites.applying import floor_of, on_site
from pickline_models import Site

_FOR_READING = "columns", "where", "ignore", "strict", *MARKS


def sources_of(
    kind: Kind, files: dict[str, File], site: Site | None, given: Mapping[str, Any]
) -> tuple[Sources, dict[str, Any]]:
    """`given` has the options. Those that set the request's fields are returned apart."""
    for name in files:
        if name not in kind.inputs:
            raise BadInput(f"--{name} does not apply to a {kind.name} job")
    fields = dict(given)
    reading = {name: fields.pop(name) for name in _FOR_READING if name in fields}
    options = replace(Options.parse(**reading), tables=site.tables if site else {})
    must_be_settled = bool(fields.pop("settled", False) or (site and site.require_settled))
    settings = on_site(kind, fields, site) if site else fields
    purpose = Purpose(kind.name, floor_of(site) if site else None, settings)
    return Sources(files, options, purpose, must_be_settled), fields


def fields_in(kind: Kind, sources: Sources) -> dict[str, Any]:
    fields = document_in(kind, sources)
    if fields is None:
        fields = kind.function("reader")(sources)
    elif "stock" in sources.files:
        raise BadInput("--stock goes with a table of orders, and this file is a whole request")
    elif "items" in sources.files and isinstance(lines := fields.get("orders"), list):
        from pickline.formats.reading.requests import items_alone

        skus = frozenset(str(line.get("sku")) for line in lines if isinstance(line, dict))
        sources.purpose = replace(sources.purpose, skus=skus)
        fields |= items_alone(sources)
    sources.require_options_used()
    return fields


def document_in(kind: Kind, sources: Sources) -> dict[str, Any] | None:
    """Read the request in the main file, if that is not a table."""
    file = sources.files.get(kind.inputs[0])
    if file is None or workbooks.looks_like(data := file.content()):
        return None
    encoding = sources.options.encoding_of(kind.inputs[0])
    with naming(file.path):
        start = start_of(data, encoding)
        if re.match(r"\s*(\{|\[\s*[\[{\]\d\"])", start):
            return None if is_json_lines(start) else parse_json(decode(data, encoding))
        for name in dict.fromkeys(name for other in KINDS.values() for name in other.documents):
            document = import_module(f"{__package__}.{name}")
            if document.looks_like(start):
                if name not in kind.documents:
                    kinds = " or ".join(one.name for one in KINDS.values() if name in one.documents)
                    raise BadInput(f"{document.NAME} holds a {kinds} job, not a {kind.name} job")
                # Heßler and Irnich publish theirs in Latin-1, and only a comment is beyond ASCII.
                text = decode(data, encoding or "latin-1")
                fields: dict[str, Any] = document.read(text, kind.name)
                return fields
    return None
