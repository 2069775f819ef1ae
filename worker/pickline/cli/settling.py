"""Settling how tables are read: asking in a terminal, and saving the answers in the site."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import pickline
from pickline.cli.console import tell
from pickline.cli.readings import tell_readings
from pickline.cli.sites import stored_site
from pickline.errors import BadInput
from pickline.formats.reading.notes import Unanswered
from pickline.formats.reading.sources import Sources
from pickline.formats.text import decode, read_bytes
from pickline.sites.applying import with_tables
from pickline_models import Site
from pickline_models.site import Readings

_T = TypeVar("_T")


def is_terminal() -> bool:
    """Tell whether a person is there to answer."""
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def read_or_ask(read: Callable[[Sources], _T], sources: Sources, site: Site | None) -> _T:
    """Read tables for a stored site, and say what was read. In a terminal, ask what is open."""
    try:
        found = read(sources)
    except Unanswered:
        if not is_terminal():
            raise
        found = read(sources := settled(sources, site))
    tell_readings(sources.readings)
    return found


def settled(
    sources: Sources, site: Site | None, file: str | None = None, must_save: bool = False
) -> Sources:
    """Confirm how tables are read, and give them with the answers, to be read afresh.

    The reading is saved in a stored site, or else in the site's `file`. With no terminal, an open
    question is raised.
    """
    from pickline.cli.confirming import confirm_in_terminal
    from pickline.formats.confirming import Confirming

    step, name = Confirming(sources), (site and site.name) or file
    is_kept = confirm_in_terminal(step, name, must_save) if is_terminal() else True
    readings = step.confirm()
    if is_kept and site and name:
        try:
            _save(site, name, readings)
        except BadInput as error:
            if must_save:
                raise
            tell(f"Warning: the answers hold only for now, as {error}")
    return sources.answered(step.answers)


def _save(site: Site, name: str, readings: Readings) -> None:
    if site.name is None:
        _write(Path(name), readings)
    else:
        with pickline.Client() as client:
            version = client.add_site(name, with_tables(site, readings)).version
        stored_site.cache_clear()
        name += f", version {version}"
    tell(f"Saved how to read {' and '.join(readings)} in {name}.")


def _write(site: Path, readings: Readings) -> None:
    """Write the file whole or not at all."""
    from pickline.formats.settling import with_readings

    draft = site.with_name(f".{site.name}.{os.getpid()}")
    try:
        draft.write_text(with_readings(decode(read_bytes(site)), readings), "utf-8")
        draft.chmod(site.stat().st_mode)
        draft.replace(site.resolve())
    except OSError as error:
        raise BadInput(f"{site}: cannot write the file: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
