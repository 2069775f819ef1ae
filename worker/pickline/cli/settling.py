"""`check --save`: settle how tables are read, in the site file or in a stored site."""

import os
import sys
from pathlib import Path
from typing import Any

import pickline
from pickline.cli.confirming import confirm_in_terminal
from pickline.cli.console import tell
from pickline.cli.sites import site_named, stored_site
from pickline.errors import BadInput
from pickline.formats.confirming import Answers, Confirming, settlements
from pickline.formats.job_files import document_in, sources_of
from pickline.formats.reading.sources import File
from pickline.formats.settling import with_settlements
from pickline.formats.text import decode, read_bytes
from pickline.kinds import kind_named
from pickline.sites.applying import with_tables

_SAVED = "columns", "where", "ignore", "encoding", "dates", "decimal"


def settle(kind: str, files: list[Path], options: dict[str, Any]) -> dict[str, Any]:
    """In a terminal, a person confirms it first. Returns the options that were not saved."""
    if len(files) > 1 or "site" not in options:
        raise BadInput("--save takes one file, and writes into the site that --site names")
    known, name = kind_named(kind), str(options["site"])
    site = site_named(name, stored_site)
    paths = {known.inputs[0]: files[0]} | {
        one: options[one] for one in known.inputs if one in options
    }
    given = {key: value for key, value in options.items() if key not in (*paths, "site")}
    sources, _ = sources_of(
        known, {one: File(Path(path)) for one, path in paths.items()}, site, given
    )
    if document_in(known, sources) is not None:
        raise BadInput("--save settles tables, and this file is a whole request")

    if sys.stdin.isatty():
        found = confirm_in_terminal(Confirming(sources))
    else:
        found = settlements(sources)
        if unused := sources.options.unused():
            raise BadInput("; ".join(unused))
    if site.name is None:
        _write(Path(name), found)
    else:
        with pickline.Client() as client:
            version = client.add_site(site.name, with_tables(site, found)).version
        stored_site.cache_clear()
        tell(f"Stored {name}, version {version}.")
    still_open = sum(len(rules.get("open", ())) for rules in found.values())
    tell(f"Saved how to read {' and '.join(found)} in {name}. Questions still open: {still_open}.")
    return {key: value for key, value in options.items() if key not in _SAVED} | {"site": name}


def _write(site: Path, found: Answers) -> None:
    """Whole or not at all."""
    draft = site.with_name(f".{site.name}.{os.getpid()}")
    try:
        draft.write_text(with_settlements(decode(read_bytes(site)), found), "utf-8")
        draft.chmod(site.stat().st_mode)
        draft.replace(site.resolve())
    except OSError as error:
        raise BadInput(f"{site}: cannot write the file: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
