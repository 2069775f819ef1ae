"""Line charts and the chart of places, as shapes in pixels."""

from dataclasses import dataclass, field
from math import ceil, floor, log10
from typing import NamedTuple

from pickline.stackup.timeline import Timeline
from pickline_models.plurals import counted
from pickline_models.route import Point

WIDTH, LEFT, RIGHT, TOP = 720, 62, 704, 12
_PLOT_HEIGHT = 210
_MOST_STAYS = 3000


class Series(NamedTuple):
    name: str
    points: list[Point]
    dashed: bool = False


@dataclass
class Chart:
    title: str
    x_title: str
    y_title: str
    bottom: float
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    series: list[Series] = field(default_factory=list)
    dots: bool = False
    boxes: list[tuple[float, float, float, float, str, str]] = field(default_factory=list)
    """Left, top, width, height, label and tooltip."""


class _Axis:
    def __init__(self, low: float, high: float, pixels: tuple[float, float], whole: bool) -> None:
        rough = (high - low or abs(high) or 1) / 6
        power = 10.0 ** floor(log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        self._step = max(1, step) if whole else step
        self._first = floor(low / self._step)
        self._last = max(self._first + 1, ceil(high / self._step - 1e-9))
        self._pixels = pixels

    def __call__(self, value: float) -> float:
        share = (value / self._step - self._first) / (self._last - self._first)
        return self._pixels[0] + share * (self._pixels[1] - self._pixels[0])

    def ticks(self) -> list[tuple[float, str]]:
        values = (index * self._step for index in range(self._first, self._last + 1))
        return [(self(value), f"{value:,.8g}") for value in values]


def line_chart(
    titles: tuple[str, str, str], series: list[Series], *, steps: bool, whole: bool
) -> Chart:
    """`titles` are the chart's and its axes'. Charts of whole numbers rise from 0."""
    xs, ys = zip(*(point for one in series for point in one.points), strict=True)
    bottom = TOP + _PLOT_HEIGHT
    x_axis = _Axis(min(xs) if whole else 0, max(xs), (LEFT, RIGHT), whole)
    y_axis = _Axis(0 if whole else min(ys), max(ys), (bottom, TOP), whole)
    chart = Chart(*titles, bottom, x_axis.ticks(), y_axis.ticks(), dots=not steps)
    for one in series:
        points: list[Point] = []
        for x, y in one.points:
            if steps and points:
                points.append((x_axis(x), points[-1][1]))
            points.append((x_axis(x), y_axis(y)))
        chart.series.append(one._replace(points=points))
    return chart


def places_chart(timeline: Timeline) -> Chart:
    """A box for each pallet, from its opening to its closing."""
    stays = timeline.stays[:_MOST_STAYS]
    end = len(timeline.waiting) - 1
    title = "Places over time"
    if len(timeline.stays) > _MOST_STAYS:
        title = f"{title} (the first {_MOST_STAYS:,} pallets)"
        end = stays[-1].opened
    places = max((stay.place for stay in stays), default=1)
    row = max(4, min(30, 600 / places))
    x_axis = _Axis(0, end, (LEFT, RIGHT), whole=True)
    ticks = [
        (TOP + row * (place - 0.5), str(place)) for place in range(1, places + 1, ceil(14 / row))
    ]
    bottom = TOP + max(40, row * places)
    chart = Chart(title, "bins arrived", "place", bottom, x_axis.ticks(), ticks)
    for stay in stays:
        left = x_axis(stay.opened - 1)
        right = x_axis(min(end, stay.closed or end))
        width = max(0.5, right - left - 1)
        label = stay.pallet if row > 15 and width > 7 * len(stay.pallet) + 4 else ""
        tip = f"{stay.pallet}: {counted(stay.bins, 'bin')}"
        chart.boxes.append((left, TOP + row * (stay.place - 0.9), width, row * 0.8, label, tip))
    return chart


def fill_chart(timeline: Timeline) -> Chart:
    waiting = timeline.waiting
    stride = ceil(len(waiting) / 400)
    peaks: list[Point] = [
        (at, max(waiting[at : at + stride])) for at in range(0, len(waiting), stride)
    ]
    limit: list[Point] = [(0, timeline.capacity), (len(waiting) - 1, timeline.capacity)]
    name = "waiting" if stride == 1 else f"waiting (the most in each {stride:,} bins)"
    series = [Series(name, peaks), Series("capacity", limit, dashed=True)]
    titles = "Storage conveyor fill", "bins arrived", "bins"
    return line_chart(titles, series, steps=True, whole=True)
