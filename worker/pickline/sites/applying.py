"""A site and the requests that use it."""

from collections.abc import Container, Mapping
from itertools import chain, count
from typing import Annotated, Any, get_args

from pydantic import BaseModel, create_model

from pickline.errors import BadInput
from pickline.floor import placed, zoning_of
from pickline.kinds import KINDS, Kind
from pickline.validation import parse
from pickline_models import Floor, Site
from pickline_models.shift import ShiftRules
from pickline_models.site import TableRules, table_of

FLOOR_FIELDS = ("layout", "depot", "end")
_IN_PARTS = "crew", "bin", "stackup", "wall"
_OF_ONE_JOB = ("orders", "stock", "picks", "pick_lists", "pallet", "start_from", "after")
_NO_DEFAULTS = {*FLOOR_FIELDS, "site", "site_version", "zones", *_OF_ONE_JOB}


def checked(site: Site | Mapping[str, Any]) -> Site:
    """The site, once its depot and end are on its floor and its defaults fit the requests."""
    site = parse(Site, site)
    floor = floor_of(site)
    zoning_of(floor, site.zones).require_ends_in_reach()
    unknown = site.defaults.keys() - KINDS.keys()
    for kind in KINDS.values():
        defaults = _defaults(site, kind)
        fields = kind.request.model_fields
        if not defaults:
            continue
        for name in defaults:
            if name not in fields or name in _NO_DEFAULTS:
                raise BadInput(f"defaults.{name}: a {kind.name} job has no such setting")
        unknown -= defaults.keys()
        # The crew's size may be left to each job.
        if isinstance(crew := defaults.get("crew"), dict):
            defaults["crew"] = {"pickers": 1} | crew
        types: dict[str, Any] = {
            name: Annotated[fields[name].annotation, fields[name]] for name in defaults
        }
        try:
            parse(create_model("Defaults", __config__=Site.model_config, **types), defaults)
        except BadInput as error:
            raise BadInput(f"defaults.{error} (for a {kind.name} job)") from None
    if unknown:
        raise BadInput(f"defaults.{min(unknown)}: no job on a site has such a setting")
    return site.model_copy(update={"depot": floor.depot, "end": floor.end})


def with_tables(site: Site, tables: Mapping[str, Mapping[str, Any]]) -> Site:
    """Give the site with these rules in place of its earlier ones under the same keys."""
    given = {key: parse(TableRules, rules) for key, rules in tables.items()}
    return site.model_copy(update={"tables": {**site.tables, **given}})


def with_readings_of(earlier: Site, site: Site) -> Site:
    """Give the site with the readings of its earlier version, but for those that it has anew."""

    def kind_of(key: str, rules: TableRules) -> object:
        return table_of(key), frozenset(rules.named_headers)

    tables = dict(site.tables)
    renewed = {kind_of(key, rules) for key, rules in tables.items() if rules.is_saved_reading}
    for key, rules in earlier.tables.items():
        is_replaced = rules.settled and key in site.tables and site.tables[key].is_saved_reading
        if rules.is_saved_reading and not is_replaced and kind_of(key, rules) not in renewed:
            tables[free_key(table_of(key), tables) if key in tables else key] = rules
    return site.model_copy(update={"tables": tables})


def free_key(table: str, taken: Container[str]) -> str:
    """Find a key for one more reading of a table: `stock`, then `stock-2`, and so on."""
    keys = chain([table], (f"{table}-{number}" for number in count(2)))
    return next(key for key in keys if key not in taken)


def floor_of(site: Site) -> Floor:
    return placed(parse(Floor, {field: getattr(site, field) for field in FLOOR_FIELDS}))


def on_site(kind: Kind, request: Mapping[str, Any], site: Site) -> dict[str, Any]:
    """The request's fields with the site's floor, and with its defaults where it has none.

    A depot or an end that it gives with no layout is meant to be on the site's, and stays.
    """
    defaults = _defaults(site, kind)
    fields = merged(defaults, request) if defaults else dict(request)
    if site.timezone and "timezone" in kind.options and not fields.get("timezone"):
        fields["timezone"] = site.timezone
    if issubclass(kind.request, Floor):
        has_layout = bool(fields.get("layout"))
        for field in FLOOR_FIELDS:
            if has_layout or not fields.get(field):
                fields[field] = getattr(site, field)
        if site.zones and "zones" in kind.options and fields.get("zones") is None:
            fields["zones"] = site.zones
        fields |= {"site": site.name, "site_version": site.version}
    return fields


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Some fields may come in parts, such as a crew's pace by the site and its size by the job."""
    fields = {**under, **over}
    for name in _IN_PARTS:
        if isinstance(under.get(name), dict) and isinstance(over.get(name), dict):
            fields[name] = under[name] | over[name]
    return fields


def fields_left_to_sites() -> dict[type[BaseModel], set[str]]:
    """Return the fields that a site's defaults may fill, for each request and each of its parts."""
    requests = [kind.request for kind in KINDS.values() if "site" in kind.request.model_fields]
    left: dict[type[BaseModel], set[str]] = {}
    for request in (*requests, ShiftRules):
        left[request] = request.model_fields.keys() - _NO_DEFAULTS
        for name in left[request].intersection(_IN_PARTS):
            for part in get_args(request.model_fields[name].annotation):
                if isinstance(part, type) and issubclass(part, BaseModel):
                    left[part] = set(part.model_fields)
    return left


def fields_of(request: object) -> Mapping[str, Any]:
    """What a model or a mapping gives, without defaults."""
    if isinstance(request, BaseModel):
        return {name: getattr(request, name) for name in request.model_fields_set}
    return request if isinstance(request, Mapping) else {}


def site_awaited(request: object) -> tuple[str, int | None] | None:
    """The stored site and version that a request names in place of a layout."""
    fields = fields_of(request)
    name, version = fields.get("site"), fields.get("site_version")
    if isinstance(name, bool) or not isinstance(name, str | int):
        return None
    if fields.get("layout") is not None:
        return None
    return (str(name), version) if version is None or type(version) is int else None


def _defaults(site: Site, kind: Kind) -> dict[str, Any]:
    of_kind = site.defaults.get(kind.name, {})
    fields = kind.request.model_fields
    if not isinstance(of_kind, dict):
        raise BadInput(f"defaults.{kind.name}: expected a table of settings")
    shared = {
        name: value
        for name, value in site.defaults.items()
        if name in fields and name not in kind.own_defaults
    }
    return merged(shared, of_kind)
