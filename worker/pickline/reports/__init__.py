"""Results as self-contained HTML pages with inline SVG."""

from collections.abc import Callable
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from pickline.reports import charts, pages
from pickline.stackup.timeline import Timeline
from pickline_models import Bin, LineStatus, Request, Result
from pickline_models.route import Point

_PAGES: dict[str, Callable[[Any, Any], pages.Page]] = {
    "route": pages.route_page,
    "wave": pages.wave_page,
    "stackup": pages.stackup_page,
    "batch": pages.carts_page,
    "plan": pages.carts_page,
}


def job_report(kind: str, request: Request, result: Result, source: str) -> str:
    return _render(_PAGES[kind](request, result), source)


def line_report(status: LineStatus, bins: list[Bin], timeline: Timeline) -> str:
    return _render(pages.line_page(status, bins, timeline), "since it was last opened or pruned")


def _render(page: pages.Page, source: str) -> str:
    environment = Environment(
        loader=PackageLoader(__name__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: round(value, 1) if isinstance(value, float) else value,
    )
    environment.filters.update(shown=_shown, points=_points)
    environment.globals.update(frame=charts)
    return environment.get_template("page.html").render(page=page, source=source)


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{round(value, 3):,.12g}"
    return "" if value is None else f"{value:,}" if type(value) is int else str(value)


def _points(points: list[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
