"""Results as self-contained HTML pages with inline SVG."""

from collections.abc import Sequence
from functools import cache

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from pickline.kinds import kind_named
from pickline.reports import charts, pages, shift_pages
from pickline.reports.barcodes import barcode
from pickline.reports.page import Page
from pickline.reports.site_page import site_page
from pickline.shifts.figures import Figures
from pickline.stackup.timeline import Timeline
from pickline_models import Bin, Cart, LineStatus, PlanRequest, Request, Result, RouteResult, Site
from pickline_models.route import Point
from pickline_models.shift import CartStatus, OrderStatus, ShiftStatus
from pickline_models.units import with_unit


def job_report(
    kind: str, request: Request, result: Result, source: str, may_solve: bool = True
) -> str:
    """A route that was not compared with simpler ways is compared now, if it `may_solve`."""
    if isinstance(result, RouteResult) and result.savings is None and not may_solve:
        result = result.model_copy(update={"savings": {}})
    if site := getattr(request, "site", None):
        source += f", site {site} version {getattr(request, 'site_version', '')}"
    page = kind_named(kind).function("page")(request, result)
    notes = request.notes or []
    page.questions = [note.text for note in request.coded_notes or () if note.is_question]
    page.notes += [text for text in result.notes or () if text not in page.questions]
    return _render(page, source, [note for note in notes if note not in page.questions])


def line_report(status: LineStatus, bins: list[Bin], timeline: Timeline) -> str:
    source = "Counted since it was first opened, and drawn since it was last opened or pruned"
    return _render(pages.line(status, bins, timeline), source)


def shift_report(
    status: ShiftStatus, rules: PlanRequest, carts: list[CartStatus], orders: list[OrderStatus]
) -> str:
    source = f"{status.status}, as of {status.now:%Y-%m-%d %H:%M} ({status.timezone})"
    return _render(shift_pages.shift(status, rules, carts, orders), source, status.export_notes)


def figures_report(figures: Figures) -> str:
    return _render(shift_pages.days(figures), f"All shifts of these books ({figures.timezone})")


def cart_sheet(status: ShiftStatus, rules: PlanRequest, cart: Cart) -> str:
    return _render(shift_pages.sheet(status, rules, cart), f"shift {status.name}")


def site_report(site: Site, name: str) -> str:
    return _render(site_page(site, name), "Drawn to scale. Point at a location to see its codes.")


def _render(page: Page, source: str, remarks: Sequence[str] = ()) -> str:
    template = environment_for(__name__).get_template("page.html")
    return template.render(page=page, source=source, remarks=remarks)


@cache
def environment_for(package: str) -> Environment:
    """For a package's templates, which may use the reports' pictures."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(__name__)]),
        auto_reload=False,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: round(value, 1) if isinstance(value, float) else value,
    )
    environment.filters.update(shown=_shown, points=_points, with_unit=with_unit)
    environment.globals.update(frame=charts, barcode=barcode)
    return environment


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{round(value, 3):,.12g}"
    if type(value) is int:
        return f"{value:,}"
    return "" if value is None else str(value)


def _points(points: list[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
