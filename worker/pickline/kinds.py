"""The job kinds. Tasks, the client and the command line all read this one table."""

from dataclasses import dataclass
from importlib import import_module

import pickline_models as models
from pickline.errors import BadInput
from pickline.monitor import Monitor
from pickline.validation import parse, parse_json, require_time


@dataclass(frozen=True, kw_only=True)
class Kind:
    name: str
    """Also the name of its queue, and of its module in `pickline.checks`."""
    request: type[models.Request]
    result: type[models.Result]
    solver: str
    """The module with `solve` and `warm`. It is imported late, as it may load Numba."""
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
        return len(request) <= self.short_bytes

    def parse(self, data: object) -> models.Request:
        """A new request. `parse_json` reads a stored one."""
        request: models.Request = parse(self.request, data)
        require_time(request)
        return request

    def parse_json(self, text: str) -> models.Request:
        request: models.Request = parse_json(self.request, text)
        return request

    def warm(self) -> None:
        import_module(self.solver).warm()

    def solve(self, request: models.Request, monitor: Monitor | None = None) -> models.Result:
        """Solve the request, and check the result against it."""
        result: models.Result = import_module(self.solver).solve(request, monitor)
        import_module(f"pickline.checks.{self.name}").check(request, result)
        return result


KINDS = {
    kind.name: kind
    for kind in (
        Kind(
            name="route",
            request=models.RouteRequest,
            result=models.RouteResult,
            solver="pickline.routing",
            slots=2,
            prefetch=8,
            short_bytes=16_384,
        ),
        Kind(
            name="wave",
            request=models.WaveRequest,
            result=models.WaveResult,
            solver="pickline.wave",
        ),
        Kind(
            name="stackup",
            request=models.StackupRequest,
            result=models.StackupResult,
            solver="pickline.stackup",
        ),
        Kind(
            name="batch",
            request=models.BatchRequest,
            result=models.BatchResult,
            solver="pickline.batching",
        ),
        Kind(
            name="plan",
            request=models.PlanRequest,
            result=models.PlanResult,
            solver="pickline.planning",
        ),
    )
}


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise BadInput(f"kind: expected one of {', '.join(KINDS)}, not {name!r}")
    return KINDS[name]
