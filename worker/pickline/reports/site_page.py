"""A site as a page, for a user to see that it is right."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from pickline.floor import locator_of, point_of
from pickline.formats.export import Table
from pickline.formats.reading.notes import some_of
from pickline.reports.map import draw_site
from pickline.reports.page import Page
from pickline.sites.applying import floor_of
from pickline_models import Layout, Locations, Site
from pickline_models.layout import PATTERN_PART
from pickline_models.route import Point

_MOST_DRAWN = 20_000
_MOST_BAYS = 500


def site_page(site: Site, name: str) -> Page:
    layout = site.layout
    locator = locator_of(site.layout)
    places: dict[tuple[Point, Point], list[str]] = {}
    page = Page(f"Site {site.name or name}", site_facts(site), notes=site_warnings(site))
    rules = layout.locations or Locations(table={})
    if rules.table is None:
        codes = list(islice(_examples(layout, rules), _MOST_DRAWN))
    else:
        codes = list(rules.table)
    if len(codes) > _MOST_DRAWN:
        step = 1 + len(codes) // _MOST_DRAWN
        page.notes.append(f"One location in {step} is drawn.")
        codes = codes[::step]
    if rules.pattern:
        page.notes.append("The codes are examples of the pattern, one for each bay.")
    locator.prepare(codes)
    for code in codes:
        if spot := locator.find(code):
            place = (rules.table or {}).get(code)
            point = point_of(layout, *spot)
            position = (place.x, place.y) if place and place.x is not None else point
            places.setdefault((position, point), []).append(code)
    page.floor = draw_site(floor_of(site), places, _out_of_reach(site))
    page.tables["Defaults"] = Table(["field", "value"], list(_flattened(site.defaults)))
    return page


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
    return facts


def site_warnings(site: Site) -> list[str]:
    names = _out_of_reach(site)
    return [f"no tour can take in all of {some_of(names, 20)}"] if names else []


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each under its whole name, such as `crew.speed`."""
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, str(value)


def _out_of_reach(site: Site) -> list[str]:
    if not site.layout.walkways:
        return []
    from pickline.floor.reach import reach_of

    return reach_of(floor_of(site)).walkways_out_of_reach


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
