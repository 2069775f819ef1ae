"""Stored sites. A job names a version, and versions never change, so they can be cached."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, cast

import sqlalchemy as sa

from pickline.errors import BadInput, NotFound
from pickline.kinds import KINDS, Kind
from pickline.sites.applying import (
    FLOOR_FIELDS,
    checked,
    fields_of,
    on_site,
    site_awaited,
    with_readings_of,
)
from pickline.storage.database import Database, as_text
from pickline.validation import gc_paused, is_id, parse_json, to_json
from pickline_models import Floor, Request, Site, SiteInfo, limits
from pickline_models.tables import SiteRow

sites = cast(sa.Table, SiteRow.__table__)

_CACHED = 4
_DEFINITION = as_text(sites.c.definition).label("definition")
_CURRENT = sa.select(sa.func.max(sites.c.version)).where(
    sites.c.name == sa.bindparam("name"), sites.c.removed_at.is_(None)
)


class Sites:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._version = lru_cache(_CACHED)(self._load)

    def add(self, name: str, site: Site | Mapping[str, Any]) -> SiteInfo:
        """Store the next version of the name, unless the site is the same as the current one.

        It keeps the saved readings of the current one.
        """
        if not is_id(name):
            raise BadInput("name: expected 1 to 200 printable characters")
        with gc_paused():
            given = checked(site)
        newest = sa.select(sites.c.version, sites.c.removed_at).where(sites.c.name == name)
        while True:
            with self._database.quick() as connection:
                last = connection.execute(newest.order_by(sites.c.version.desc()).limit(1)).first()
            current = self.get(name, last.version) if last and last.removed_at is None else None
            with gc_paused():
                text = _definition(with_readings_of(current, given) if current else given)
                if current and text == _definition(current):
                    return next(site for site in self.current() if site.name == name)
            version = last.version + 1 if last else 1
            now = datetime.now(UTC)
            row = {"name": name, "version": version, "created_at": now}
            if self._database.insert({sites: [row | {"definition": text}]}):
                return SiteInfo.model_validate(row)

    def remove(self, name: str) -> None:
        self.get(name)
        listed = (sites.c.name == name) & sites.c.removed_at.is_(None)
        with self._database.write() as connection:
            connection.execute(sites.update().where(listed).values(removed_at=datetime.now(UTC)))

    def current(self) -> list[SiteInfo]:
        listed = sa.select(sites.c.name, sites.c.version, sites.c.created_at)
        listed = listed.where(sites.c.removed_at.is_(None)).order_by(sites.c.version)
        with self._database.quick() as connection:
            newest = {row.name: SiteInfo(**row._mapping) for row in connection.execute(listed)}
        return [newest[name] for name in sorted(newest)]

    def get(self, name: str, version: int | None = None) -> Site:
        return self._version(name, self.current_version(name) if version is None else version)

    def current_version(self, name: str) -> int:
        with self._database.quick() as connection:
            version = connection.scalar(_CURRENT, {"name": name}) if is_id(name) else None
        if version is None:
            known = ", ".join(repr(site.name) for site in self.current()[:10])
            cure = f"The stored sites are {known}" if known else "`pickline site add` stores one"
            raise NotFound(f"There is no stored site {name!r:.80}. {cure}.")
        return int(version)

    def resolved(
        self, kind: Kind, request: object, version_of: Callable[[str], int] | None = None
    ) -> object:
        """The request on the site that it names, if it names one."""
        awaited = site_awaited(request) if issubclass(kind.request, Floor) else None
        if not awaited:
            return request
        name, version = awaited
        try:
            site = self.get(name, version or (version_of or self.current_version)(name))
        except NotFound as error:
            raise BadInput(f"site: {error}") from None
        return on_site(kind, fields_of(request), site)

    def stored_form(self, request: Request) -> str:
        """Without as much of its floor as is a stored site's."""
        if not isinstance(request, Floor) or not request.site:
            return to_json(request)
        try:
            site = self.get(request.site, request.site_version)
        except NotFound:
            return to_json(request)
        same = {field for field in FLOOR_FIELDS if getattr(request, field) == getattr(site, field)}
        can_be_read_back = "layout" in same and ("end" in same or request.end is not None)
        if getattr(request, "zones", None) and fields_of(request)["zones"] == site.zones:
            same.add("zones")
        text = to_json(request, without=same if can_be_read_back else None)
        if unset := _defaults_unset(request, site):
            return f"{text[:-1]},{to_json(dict.fromkeys(unset))[1:]}"
        return text

    def _load(self, name: str, version: int) -> Site:
        text = None
        if is_id(name) and 0 < version <= limits.QUANTITY:
            wanted = sa.select(_DEFINITION).where(sites.c.name == name, sites.c.version == version)
            with self._database.quick() as connection:
                text = connection.scalar(wanted)
        if text is None:
            raise NotFound(f"The site {name!r:.80} has no version {version}.")
        with gc_paused():
            site = parse_json(Site, text)
        return site.model_copy(update={"name": name, "version": version})


def _definition(site: Site) -> str:
    tables = dict(sorted(site.tables.items()))
    return to_json(site.model_copy(update={"tables": tables}), without={"name", "version"})


def _defaults_unset(request: Request, site: Site) -> list[str]:
    """They are stored as null, or else the site's defaults would come back on reading."""
    of_kinds = (site.defaults.get(kind) or () for kind in KINDS)
    names = {*site.defaults, *(name for of_kind in of_kinds for name in of_kind)}
    fields = names & type(request).model_fields.keys()
    return sorted(name for name in fields if getattr(request, name) is None)
