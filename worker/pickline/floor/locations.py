"""From a location's code to its spot."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import TypeVar

from pickline.errors import BadInput
from pickline_models import Floor, Layout, Locations
from pickline_models.layout import PATTERN_PART

_Floor = TypeVar("_Floor", bound=Floor)
_REMEMBERED = 500_000
_COMPARED = 300
"""Known names on either side of an unknown one, in sorted order, that are compared with it."""


@lru_cache(65_536)
def code_order(code: str | None) -> tuple[str | int, ...]:
    """A key that sorts codes as people do: A-2 before A-10."""
    parts = re.split(r"([0-9]+)", code or "")
    return tuple(int(part) if index % 2 else part for index, part in enumerate(parts))


def locator_of(layout: Layout) -> "Locator":
    if Locator not in layout.derived:
        layout.derived[Locator] = Locator(layout, layout.locations or Locations(table={}))
    locator: Locator = layout.derived[Locator]
    return locator


def with_ends_placed(floor: _Floor) -> _Floor:
    """With a spot for a depot and an end that are given by their codes."""
    ends = {}
    for field in ("depot", "end") if floor.layout.locations else ():
        if (spot := getattr(floor, field)) and spot.aisle is None:
            aisle, y = locator_of(floor.layout).spot(spot.location, field)
            ends[field] = spot.model_copy(update={"aisle": aisle, "y": y})
    return floor.model_copy(update=ends) if ends else floor


class Locator:
    def __init__(self, layout: Layout, locations: Locations) -> None:
        self._layout = layout
        self._locations = locations
        self._found: dict[str, tuple[str, float]] = {}

    def prepare(self, codes: Iterable[str]) -> None:
        """Find the spots of map positions together, which is far quicker than one by one."""
        table = self._locations.table or {}
        found = self._found
        places = {code: table[code] for code in codes if code not in found and code in table}
        positions = {code: (at.x, at.y) for code, at in places.items() if at.x is not None}
        if positions:
            found.update(zip(positions, self._nearest(list(positions.values())), strict=True))

    def find(self, code: str) -> tuple[str, float] | None:
        if code not in self._found:
            self.prepare([code])
        if spot := self._found.get(code):
            return spot
        if self._locations.table is not None:
            place = self._locations.table.get(code)
            return (place.aisle, place.y) if place and place.aisle else None
        spot = self._by_pattern(code)
        if spot is None or self._layout.fault_at(*spot):
            return None
        if len(self._found) < _REMEMBERED:
            self._found[code] = spot
        return spot

    def zone_of(self, code: str, zones: Collection[str]) -> str | None:
        """By the table, or by a `{zone}` in the pattern that is one of these."""
        if self._locations.table is not None:
            place = self._locations.table.get(code)
            return place.zone if place else None
        parts = "zone" in self._pattern.groupindex and self._pattern.fullmatch(code)
        return parts["zone"] if parts and parts["zone"] in zones else None

    def spot(self, code: str, field: str) -> tuple[str, float]:
        if spot := self.find(code):
            return spot
        raise BadInput(f"{field}: {self.fault(code)}")

    def fault(self, code: str) -> str:
        """Why a code has no spot, with the known ones that come nearest."""
        if self._locations.table is not None:
            return f"the location {code!r} is not known{_hint(self._known_like(code))}"
        if not (parts := self._pattern.fullmatch(code)):
            return f"the location {code!r} does not fit the pattern {self._locations.pattern}"
        if spot := self._by_pattern(code):
            return f"the location {code!r} {self._layout.fault_at(*spot)}"
        if (last := re.search(r"[\W_]+[^\W_]+$", code)) and self.find(code[: last.start()]):
            return (
                f"the location {code!r} has {last[0]!r} beyond the pattern "
                f"{self._locations.pattern}; add a part such as {{position}} to the pattern"
            )
        before, after = code[: parts.start("aisle")], code[parts.end("aisle") :]
        codes = [before + name + after for name in self._known_like(parts["aisle"], cutoff=0)]
        return (
            f"the location {code!r} is in aisle {parts['aisle']!r}, which the layout does not "
            f"have{_hint([one for one in codes if self.find(one)])}"
        )

    def _by_pattern(self, code: str) -> tuple[str, float] | None:
        rules = self._locations
        parts = self._pattern.fullmatch(code)
        if not parts:
            return None
        # An aisle 1 of the layout is 01 in a code.
        for name in (parts["aisle"], parts["aisle"].lstrip("0") or "0"):
            if (aisle := (rules.racks or {}).get(name, name)) in self._layout.names:
                return aisle, rules.y_of(int(parts["bay"]))
        return None

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        texts = PATTERN_PART.split(self._locations.pattern or "")
        source = re.escape(texts[0])
        for name, width, after in zip(texts[1::3], texts[2::3], texts[3::3], strict=True):
            part = _part_pattern(name, width)
            if name == "zone" and "(?P<zone>" not in source:
                part = f"(?P<zone>{part})"
            source += part + re.escape(after)
        return re.compile(source)

    def _nearest(self, positions: list[tuple[float, float]]) -> list[tuple[str, float]]:
        layout = self._layout
        if layout.walkways:
            from pickline.floor.network import network_of

            return network_of(layout).nearest(positions)
        names = sorted(layout.aisles, key=layout.aisles.__getitem__)
        xs = sorted(layout.aisles.values())
        front = layout.front
        back = layout.back
        spots = []
        for x, y in positions:
            right = min(bisect_left(xs, x), len(xs) - 1)
            left_is_nearer = right and x - xs[right - 1] <= xs[right] - x
            nearest = right - 1 if left_is_nearer else right
            spots.append((names[nearest], min(max(y, front), back)))
        return spots

    def _known_like(self, name: str, cutoff: float = 0.5) -> list[str]:
        at = bisect_left(self._sorted_names, name.upper(), key=str.upper)
        near = self._sorted_names[max(0, at - _COMPARED) : at + _COMPARED]
        by_upper = {known.upper(): known for known in near}
        return [by_upper[known] for known in get_close_matches(name.upper(), by_upper, 3, cutoff)]

    @cached_property
    def _sorted_names(self) -> list[str]:
        rules = self._locations
        names: Collection[str] = rules.table or rules.racks or self._layout.names
        return sorted(names, key=str.upper)


def _part_pattern(name: str, width: str | None) -> str:
    """Only an aisle's name may hold a separator, which keeps the matching linear."""
    exactly = f"{{{width}}}" if width else None
    if name in ("aisle", "rack"):
        return f"(?P<aisle>.{exactly or '+?'})"
    if name == "bay":
        return f"(?P<bay>[0-9]{exactly or '{1,9}'})"
    return rf"[^\W_]{exactly or '+?'}"


def _hint(codes: list[str]) -> str:
    return f"; the nearest known are {', '.join(map(repr, codes))}" if codes else ""
