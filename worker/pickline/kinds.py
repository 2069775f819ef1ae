"""The job kinds. Tasks, the client and the command line all read this one table."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pkgutil import resolve_name
from typing import Any, Literal

import pickline_models as models
from pickline.errors import BadInput
from pickline.floor import placed
from pickline.solving.monitor import Monitor
from pickline.solving.times import stamped
from pickline.solving.trimming import parsed_trimmed
from pickline.validation import gc_paused, parse, parse_json


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: str
    """Also the name of its queue, and of its module in `pickline.checks`."""
    request: type[models.Request]
    result: type[models.Result]
    solver: str
    """The module with `solve` and `warm`. It is imported late, as it may load Numba."""
    inputs: tuple[str, ...]
    """The names of the tables that it is read from, the main one first."""
    reader: str
    """Here and below, a function as `module:name`. This one makes a request's fields of tables."""
    tables: str
    """A request and its result as tables, the main one first."""
    page: str
    """The same as a report."""
    documents: tuple[str, ...] = ()
    """The modules in `pickline.formats` for the published file formats that hold such a job."""
    own_defaults: tuple[str, ...] = ()
    """Fields that mean something else here, and take no default that a site gives all kinds."""
    slots: int = 1
    """Jobs that one worker runs at once, by default."""
    prefetch: int = 1
    """Messages held for each slot. Above 1 only where jobs are short."""
    short_bytes: int = 0
    """A request up to this size is solved sooner than it is stored, so such jobs run in groups."""

    @property
    def task(self) -> str:
        return f"pickline.{self.name}"

    def is_short(self, request: str) -> bool:
        return len(request) <= self.short_bytes and '"time_limit"' not in request

    @property
    def options(self) -> set[str]:
        """What the command line can set: its request's fields, and its other tables."""
        return {*self.request.model_fields, *self.inputs[1:]}

    def function(self, part: Literal["reader", "tables", "page"]) -> Callable[..., Any]:
        function: Callable[..., Any] = resolve_name(getattr(self, part))
        return function

    def parse(self, data: object) -> models.Request:
        with gc_paused():
            return parsed_trimmed(lambda given: _placed(parse(self.request, given)), data)

    def parse_json(self, text: str) -> models.Request:
        request: models.Request = parse_json(self.request, text)
        return _placed(request)

    def warm(self) -> None:
        import_module(self.solver).warm()

    def solve(self, request: models.Request, monitor: Monitor | None = None) -> models.Result:
        """Solve the request, and check the result against it."""
        request = stamped(_placed(request))
        result: models.Result = import_module(self.solver).solve(request, monitor)
        with gc_paused():
            import_module(f"pickline.checks.{self.name}").check(request, result)
        return result


def _placed(request: models.Request) -> models.Request:
    return placed(request) if isinstance(request, models.Floor) else request


KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            name="route",
            request=models.RouteRequest,
            result=models.RouteResult,
            solver="pickline.routing",
            inputs=("picks",),
            reader="pickline.formats.reading.requests:route",
            tables="pickline.formats.results:route",
            page="pickline.reports.cart_pages:route",
            documents=("hessler_irnich",),
            slots=2,
            prefetch=8,
            short_bytes=16_384,
        ),
        Kind(
            name="wave",
            request=models.WaveRequest,
            result=models.WaveResult,
            solver="pickline.wave",
            inputs=("orders", "stock"),
            reader="pickline.formats.reading.requests:wave",
            tables="pickline.formats.results:wave",
            page="pickline.reports.pages:wave",
            documents=("sbpo",),
            own_defaults=("method",),
        ),
        Kind(
            name="stackup",
            request=models.StackupRequest,
            result=models.StackupResult,
            solver="pickline.stackup",
            inputs=("bins",),
            reader="pickline.formats.reading.requests:stackup",
            tables="pickline.formats.results:stackup",
            page="pickline.reports.pages:stackup",
            own_defaults=("capacity",),
        ),
        Kind(
            name="batch",
            request=models.BatchRequest,
            result=models.BatchResult,
            solver="pickline.batching",
            inputs=("picks",),
            reader="pickline.formats.reading.requests:batch",
            tables="pickline.formats.results:batch",
            page="pickline.reports.cart_pages:batch",
            documents=("hessler_irnich",),
        ),
        Kind(
            name="plan",
            request=models.PlanRequest,
            result=models.PlanResult,
            solver="pickline.planning",
            inputs=("orders", "stock", "items"),
            reader="pickline.formats.reading.requests:plan",
            tables="pickline.formats.results:plan",
            page="pickline.reports.cart_pages:plan",
            documents=("hessler_irnich",),
        ),
    )
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise BadInput(f"kind: expected one of {', '.join(KINDS)}, not {name!r}")
    return KINDS[name]
