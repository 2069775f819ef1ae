"""A site as a page, for a user to see that it is right."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from pickline.floor import locator_of, point_of, zoning_of
from pickline.formats.export import Table
from pickline.formats.reading.notes import some_of
from pickline.reports.floor import FloorPicture
from pickline.reports.map import Parts, draw_site
from pickline.reports.page import Page
from pickline.sites.applying import floor_of
from pickline_models import Floor, Layout, Locations, Site, Zone
from pickline_models.floor import place_name
from pickline_models.layout import PATTERN_PART
from pickline_models.route import Point

_MOST_DRAWN = 20_000
_MOST_BAYS = 500


def site_page(site: Site, name: str) -> Page:
    page = Page(f"Site {site.name or name}", site_facts(site), notes=site_warnings(site))
    zones = site.zones or {}
    floors = zoning_of(floor_of(site), site.zones).floors
    parts = {name: (zone.aisles, floors[name].depot) for name, zone in zones.items() if zone.aisles}
    page.floors[""] = _drawn(floors[None], parts, page.notes)
    for name in (name for name, zone in zones.items() if zone.layout):
        page.floors[f"Zone {name}"] = _drawn(floors[name], {}, page.notes)
    page.notes = list(dict.fromkeys(page.notes))
    rows = [(name, *_described(zone, floors[name])) for name, zone in zones.items()]
    page.tables["Zones"] = Table(["zone", "where", "depot", "carts"], rows)
    page.tables["Defaults"] = Table(["field", "value"], list(_flattened(site.defaults)))
    return page


def _drawn(floor: Floor, parts: Parts, notes: list[str]) -> FloorPicture:
    layout = floor.layout
    locator = locator_of(layout)
    places: dict[tuple[Point, Point], list[str]] = {}
    rules = layout.locations or Locations(table={})
    if rules.table is None:
        codes = list(islice(_examples(layout, rules), _MOST_DRAWN))
    else:
        codes = list(rules.table)
    if len(codes) > _MOST_DRAWN:
        step = 1 + len(codes) // _MOST_DRAWN
        notes.append(f"One location in {step} is drawn.")
        codes = codes[::step]
    if rules.pattern:
        notes.append("The codes are examples of the pattern, one for each bay.")
    locator.prepare(codes)
    for code in codes:
        if spot := locator.find(code):
            place = (rules.table or {}).get(code)
            point = point_of(layout, *spot)
            position = (place.x, place.y) if place and place.x is not None else point
            places.setdefault((position, point), []).append(code)
    return draw_site(floor, places, _out_of_reach(floor), parts)


def _described(zone: Zone, floor: Floor) -> tuple[str, str, str]:
    where = "its own floor" if zone.layout else "a copy of the whole floor"
    limits = zone.model_dump(exclude={"aisles", "layout", "depot", "end"}, exclude_none=True)
    return (
        f"aisles {some_of(zone.aisles, 20)}" if zone.aisles else where,
        place_name(floor.depot.location, floor.depot.aisle, floor.depot.y),
        ", ".join(f"{name} {value:g}" for name, value in limits.items()),
    )


def site_facts(site: Site) -> dict[str, object]:
    layout = site.layout
    facts: dict[str, object] = {"version": site.version} if site.version else {}
    if layout.walkways:
        from pickline.floor.network import network_of

        facts["walkways"] = len(layout.walkways)
        facts["one-way"] = sum(way.one_way for way in layout.walkways.values())
        facts["junctions"] = len(network_of(layout).junction_points)
    else:
        facts |= {"aisles": len(layout.aisles), "cross-aisles": len(layout.cross_aisles)}
    if layout.locations:
        facts["locations"] = layout.locations.pattern or len(layout.locations.table or ())
    if site.zones:
        facts["zones"] = len(site.zones)
    return facts


def site_warnings(site: Site) -> list[str]:
    names = _out_of_reach(floor_of(site))
    return [f"no tour can take in all of {some_of(names, 20)}"] if names else []


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each under its whole name, such as `crew.speed`."""
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, str(value)


def _out_of_reach(floor: Floor) -> list[str]:
    if not floor.layout.walkways:
        return []
    from pickline.floor.reach import reach_of

    return reach_of(floor).walkways_out_of_reach


def _examples(layout: Layout, rules: Locations) -> Iterator[str]:
    """A code for each bay of each rack, or else of each aisle that stores goods."""
    stores = [name for name in layout.names if not layout.walkways or layout.walkways[name].storage]
    for name in rules.racks or stores:
        for bay in range(1, _MOST_BAYS):
            if not layout.fault_at((rules.racks or {}).get(name, name), rules.y_of(bay)):
                yield _code(rules.pattern or "", name, bay)


def _code(pattern: str, rack: str, bay: int) -> str:
    parts = {"aisle": rack, "rack": rack, "bay": str(bay)}

    def filled(part: re.Match[str]) -> str:
        name, width = part.groups()
        usual_width = 2 if name == "bay" else 0
        return parts.get(name, "1").zfill(int(width or usual_width))

    return PATTERN_PART.sub(filled, pattern)
