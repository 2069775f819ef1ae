"""A picture of a floor, and a tour on a grid as one, in pixels."""

from dataclasses import dataclass, field
from itertools import groupby, pairwise
from math import atan2, ceil, degrees, dist

from pickline_models import Depot, Floor
from pickline_models.route import Point

_MARGIN = 34
_PITCH = 68
"""Pixels from one aisle to the next, at the median spacing."""
_HALF_AISLE = 9
_LANE = 3.5
_LABEL_HEIGHT = 13
_HEIGHTS = (340, 820)
_ALL_AISLES_UP_TO = 16
_LABELS_A_SIDE = 50


@dataclass
class FloorPicture:
    width: float = 0
    height: float = 0
    racks: list[tuple[float, float, float, float]] = field(default_factory=list)
    aisle_names: list[tuple[float, str]] = field(default_factory=list)
    breaks: list[tuple[float, int]] = field(default_factory=list)
    """Where aisles that the tour only passes are left out, and how many."""
    walk: list[Point] = field(default_factory=list)
    arrows: list[tuple[float, float, float]] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    """Of each stop, in walking order."""
    stops: list[Point] = field(default_factory=list)
    """Each of those points once."""
    labels: list[tuple[Point, Point, str]] = field(default_factory=list)
    """A stop, where its label is, and its numbers."""
    ends: list[tuple[Point, str]] = field(default_factory=list)
    """The depot and the end."""
    names_upright: bool = True
    ways: dict[str, list[tuple[Point, Point]]] = field(default_factory=dict)
    """A map's walkways, by how they are drawn."""
    zones: list[tuple[str, list[tuple[Point, Point]]]] = field(default_factory=list)
    """Each with its aisles."""
    way_width: float = 10
    way_arrows: list[tuple[float, float, float]] = field(default_factory=list)
    way_names: list[tuple[float, float, float, str]] = field(default_factory=list)
    locations: list[tuple[Point, Point, str, str]] = field(default_factory=list)
    """Each where it is, where it is picked from, its label and its codes."""


def draw_grid(floor: Floor, stops: list[tuple[str, float]], path: list[Point]) -> FloorPicture:
    """The front cross-aisle is at the bottom. The two axes have scales of their own."""
    layout = floor.layout
    picture = FloorPicture()
    ends = ends_of(floor)
    walked = {x for x, _ in path} | {layout.aisles[end.aisle] for end in ends.values()}
    # A stop on a cross-aisle may be passed with no turn.
    walked |= {layout.aisles[aisle] for aisle, _ in stops}
    xs = _place_aisles(floor, walked, picture)
    numbers: dict[str, dict[float, list[int]]] = {}
    for number, (aisle, y) in enumerate(stops, 1):
        numbers.setdefault(aisle, {}).setdefault(y, []).append(number)
    crowd = max([len(layout.cross_aisles) * 3, *map(len, numbers.values())])
    span = min(_HEIGHTS[1], max(_HEIGHTS[0], crowd * 2.5 * _LABEL_HEIGHT))
    scale = span / (layout.back - layout.front)
    top = _MARGIN + (20 if any(end.y > layout.back for end in ends.values()) else 0)

    def pixel_y(y: float) -> float:
        return top + max(-22, min(span + 22, (layout.back - y) * scale))

    picture.names_upright = all(len(name) <= 8 for _, name in picture.aisle_names)
    room_for_names = 42 if picture.names_upright else 100
    picture.height = max(top + span, *(pixel_y(end.y) for end in ends.values())) + room_for_names
    edges = [min(xs.values()) - _MARGIN + 2, *sorted(xs.values()), max(xs.values()) + _MARGIN - 2]
    rows = sorted(map(pixel_y, layout.cross_aisles))
    picture.racks = [
        (
            left + _HALF_AISLE,
            upper + _HALF_AISLE,
            right - left - 2 * _HALF_AISLE,
            lower - upper - 2 * _HALF_AISLE,
        )
        for left, right in pairwise(edges)
        for upper, lower in pairwise(rows)
        if lower - upper > 2 * _HALF_AISLE
    ]
    picture.ends = [
        ((xs[layout.aisles[end.aisle]], pixel_y(end.y)), name) for name, end in ends.items()
    ]
    draw_walk([(xs[x], pixel_y(y)) for x, y in path], picture)
    picture.points = [(xs[layout.aisles[aisle]], pixel_y(y)) for aisle, y in stops]
    for aisle, spots in numbers.items():
        x = xs[layout.aisles[aisle]]
        ordered = [((x, pixel_y(y)), short_label(spots[y])) for y in sorted(spots, reverse=True)]
        picture.stops += [point for point, _ in ordered]
        ordered = ordered[:: ceil(len(ordered) / _LABELS_A_SIDE)]
        wished = [_off_the_cross_aisles(y, rows) for (_, y), _ in ordered]
        for (point, text), y in zip(ordered, _spread(wished, rows[-1] - 16), strict=True):
            picture.labels.append((point, (x + _HALF_AISLE + 5, y), text))
    return picture


def ends_of(floor: Floor) -> dict[str, Depot]:
    is_apart = floor.end and (floor.end.aisle, floor.end.y) != (floor.depot.aisle, floor.depot.y)
    return {"depot": floor.depot} | ({"end": floor.end} if floor.end and is_apart else {})


def _place_aisles(floor: Floor, walked: set[float], picture: FloorPicture) -> dict[float, float]:
    """Each drawn aisle's pixel by its x. On a wide floor, long unvisited runs shrink to a break."""
    aisles = sorted((x, name) for name, x in floor.layout.aisles.items())
    gaps = sorted(right - left for (left, _), (right, _) in pairwise(aisles)) or [1]
    xs: dict[float, float] = {}
    pixel = float(_MARGIN)
    previous = None
    for visited, group in groupby(aisles, lambda aisle: aisle[0] in walked):
        run = list(group)
        if not visited and len(run) > 2 and len(aisles) > _ALL_AISLES_UP_TO:
            pixel += _PITCH * (0.9 if xs else 0.4)
            picture.breaks.append((pixel, len(run)))
            pixel += _PITCH * 0.9
            previous = None
            continue
        for x, name in run:
            if previous is not None:
                pixel += _PITCH * min(2.5, max(0.9, (x - previous) / gaps[len(gaps) // 2]))
            xs[x] = pixel
            previous = x
            picture.aisle_names.append((pixel, name if len(name) < 15 else name[:13] + "…"))
    picture.width = pixel + _MARGIN + 26
    return xs


def draw_walk(corners: list[Point], picture: FloorPicture, lane: float = _LANE) -> None:
    """The picker keeps to the right, so a way in and the way out are two lines."""
    before = (0.0, 0.0)
    for (x, y), (to_x, to_y) in pairwise(corners):
        length = dist((x, y), (to_x, to_y))
        if not length:
            continue
        ahead = (to_x - x) / length, (to_y - y) / length
        right = -ahead[1] * lane, ahead[0] * lane
        if picture.walk and abs(ahead[0] * before[0] + ahead[1] * before[1]) < 0.01:
            last_x, last_y = picture.walk.pop()
            picture.walk.append((last_x + right[0], last_y + right[1]))
        else:
            picture.walk.append((x + right[0], y + right[1]))
        picture.walk.append((to_x + right[0], to_y + right[1]))
        picture.arrows += arrows_along((x + right[0], y + right[1]), picture.walk[-1])
        before = ahead


def arrows_along(start: Point, end: Point, every: float = 150) -> list[tuple[float, float, float]]:
    x, y = start
    length = dist(start, end)
    across = end[0] - x
    down = end[1] - y
    count = ceil(length / every) if length > 24 else 0
    shares = ((index + 0.4) / count for index in range(count))
    return [
        (x + share * across, y + share * down, degrees(atan2(down, across))) for share in shares
    ]


def short_label(numbers: list[int]) -> str:
    if len(numbers) == 1:
        return str(numbers[0])
    are_in_a_row = numbers[-1] - numbers[0] < len(numbers)
    return f"{numbers[0]}–{numbers[-1]}" if are_in_a_row else f"{numbers[0]}+"


def _off_the_cross_aisles(y: float, rows: list[float]) -> float:
    """A label belongs on a rack, where no walk runs through it."""
    nearest = min(rows, key=lambda row: abs(row - y))
    if y > nearest or nearest == rows[0]:
        return max(y, nearest + 16)
    return min(y, nearest - 16)


def _spread(ys: list[float], lowest: float) -> list[float]:
    """The heights, moved apart just enough for their labels."""
    spread = list(ys)
    for index in range(1, len(spread)):
        spread[index] = max(spread[index], spread[index - 1] + _LABEL_HEIGHT)
    for index in reversed(range(len(spread))):
        lowest = spread[index] = min(spread[index], lowest)
        lowest -= _LABEL_HEIGHT
    return spread
