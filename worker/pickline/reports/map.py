"""A floor to scale, in pixels: with a tour on it, or with its locations."""

from collections.abc import Collection, Mapping
from math import atan2, degrees, dist

from pickline.floor import code_order, point_of
from pickline.reports.floor import FloorPicture, arrows_along, draw_walk, ends_of, short_label
from pickline_models import Depot, Floor, Layout, Walkway
from pickline_models.route import Point

Parts = Mapping[str, tuple[list[str], Depot]]
"""The zones that are parts of a floor, each with its aisles and its depot."""
_MARGIN = 44
_TOUR_SIZE, _SITE_SIZE = (480, 520), (1050, 1050)
_MOST_ZOOM = 4
"""A floor with many walkways is drawn larger, so that they stay apart."""
_CHARACTER = 6.3


class _Map:
    def __init__(
        self, floor: Floor, size: Point, more: Collection[Point] = (), marked: Collection[str] = ()
    ) -> None:
        layout = floor.layout
        self.picture = FloorPicture()
        ways = layout.walkways or _as_walkways(layout)
        ends = {name: point_of(layout, end.aisle, end.y) for name, end in ends_of(floor).items()}
        corners = [
            *(end for way in ways.values() for end in (way.start, way.to)),
            *ends.values(),
            *more,
        ]
        xs, ys = zip(*corners, strict=True)
        self._left = min(xs)
        self._top = max(ys)
        width, height = max(xs) - min(xs), max(ys) - min(ys)
        self._scale = 1 / max(width / size[0], height / size[1])
        # The floor's area over its walkways' length is about the gap from one to the next.
        gap = self._scale * width * height / sum(dist(way.start, way.to) for way in ways.values())
        zoom = min(_MOST_ZOOM, max(1, 22 / gap)) if gap else 1
        self._scale *= zoom
        self.picture.way_width = min(12, max(2, 0.4 * gap * zoom)) if gap else 12
        self.picture.width = width * self._scale + 2 * _MARGIN
        self.picture.height = height * self._scale + 2 * _MARGIN
        self.picture.ends = [(self.pixel(point), name) for name, point in ends.items()]
        self._taken: set[tuple[int, int]] = set()
        for point, _ in self.picture.ends:
            self.claim((point[0] - 20, point[1]), 40)
        for name, way in ways.items():
            style = "unreached" if name in marked else "apart" if way.length else "plain"
            self._add_way(name if name in layout.names else "", way, style)

    def pixel(self, point: Point) -> Point:
        x, y = point[0] - self._left, self._top - point[1]
        return _MARGIN + x * self._scale, _MARGIN + y * self._scale

    def claim(self, left: Point, width: float) -> bool:
        """Take the room for a line of text, unless some of it is taken."""
        columns = range(int(left[0] // 6), int((left[0] + width) // 6) + 1)
        cells = {(x, int((left[1] + dy) // 6)) for x in columns for dy in (-4, 0, 4)}
        is_free = cells.isdisjoint(self._taken)
        if is_free:
            self._taken |= cells
        return is_free

    def _add_way(self, name: str, way: Walkway, style: str) -> None:
        start, end = self.pixel(way.start), self.pixel(way.to)
        self.picture.ways.setdefault(style, []).append((start, end))
        if way.one_way:
            arrows = arrows_along(start, end, 90) or arrows_along(start, end, 1)[:1]
            self.picture.way_arrows += arrows
        name = name if len(name) < 15 else name[:13] + "…"
        across = end[0] - start[0]
        down = end[1] - start[1]
        length = dist(start, end)
        if name and length > _CHARACTER * len(name) + 16 and self.picture.way_width > 5:
            share = min(0.5, (16 + _CHARACTER * len(name) / 2) / length + 0.02)
            angle = degrees(atan2(down, across))
            angle = (angle + 90) % 180 - 90 if len(name) > 2 else 0
            at = start[0] + share * across, start[1] + share * down
            self.picture.way_names.append((*at, angle, name))
            if angle == 0:
                width = _CHARACTER * len(name)
                self.claim((at[0] - width / 2, at[1]), width)


def draw_map(floor: Floor, stops: list[tuple[str, float]], path: list[Point]) -> FloorPicture:
    drawn = _Map(floor, _TOUR_SIZE)
    numbers: dict[Point, list[int]] = {}
    picture = drawn.picture
    draw_walk(list(map(drawn.pixel, path)), picture, picture.way_width / 4)
    picture.points = [drawn.pixel(point_of(floor.layout, *spot)) for spot in stops]
    for number, point in enumerate(picture.points, 1):
        numbers.setdefault(point, []).append(number)
    picture.stops = list(numbers)
    for x, y in numbers:
        drawn.claim((x - 2, y), 4)
    for (x, y), at_spot in numbers.items():
        text = short_label(at_spot)
        width = _CHARACTER * len(text)
        for dx, dy in ((9, -10), (9, 12), (-9 - width, -10), (-9 - width, 12), (9, -22), (9, 24)):
            if drawn.claim((x + dx, y + dy), width):
                picture.labels.append(((x, y), (x + dx, y + dy), text))
                break
    return picture


def draw_site(
    floor: Floor,
    codes: Mapping[tuple[Point, Point], list[str]],
    unreached: Collection[str],
    parts: Parts,
) -> FloorPicture:
    """`codes` has those at each position, with the point that they are picked from."""
    depots = [point_of(floor.layout, depot.aisle, depot.y) for _, depot in parts.values()]
    drawn = _Map(floor, _SITE_SIZE, [*depots, *(position for position, _ in codes)], unreached)
    ways = floor.layout.walkways or _as_walkways(floor.layout)
    for (name, (aisles, _)), depot in zip(parts.items(), depots, strict=True):
        ends = [(drawn.pixel(ways[aisle].start), drawn.pixel(ways[aisle].to)) for aisle in aisles]
        drawn.picture.zones.append((name, ends))
        if drawn.pixel(depot) not in dict(drawn.picture.ends):
            drawn.picture.ends.append((drawn.pixel(depot), "depot"))
    for (position, point), names in codes.items():
        names = sorted(names, key=code_order)
        x, y = drawn.pixel(position)
        is_shown = drawn.claim((x + 6, y - 7), _CHARACTER * len(names[0]) + 10)
        tip = ", ".join(names[:12]) + (", …" if len(names) > 12 else "")
        label = names[0] if is_shown else ""
        drawn.picture.locations.append(((x, y), drawn.pixel(point), label, tip))
    return drawn.picture


def _as_walkways(layout: Layout) -> dict[str, Walkway]:
    """A grid's cross-aisles get names that no aisle has."""
    left, right = min(layout.aisles.values()), max(layout.aisles.values())
    ends = {name: ((x, layout.front), (x, layout.back)) for name, x in layout.aisles.items()}
    ends |= {f"\0{y}": ((left, y), (right, y)) for y in layout.cross_aisles if left < right}
    return {name: Walkway.model_construct(start=start, to=to) for name, (start, to) in ends.items()}
