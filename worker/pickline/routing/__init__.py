"""The shortest picker tour."""

from collections.abc import Mapping
from typing import Any

from pickline.compiled import starts_of
from pickline.errors import PicklineError
from pickline.monitor import Clock, Monitor
from pickline.routing.router import POLICIES, Router
from pickline.validation import gc_paused, parse
from pickline_models import Pick, RouteRequest, RouteResult, Saving

__all__ = ["Router", "solve"]

_REPORT_EVERY = 0.25


def solve(request: RouteRequest | Mapping[str, Any], monitor: Monitor | None = None) -> RouteResult:
    """Route one pick list, or all of `pick_lists`."""
    with gc_paused():
        return _solve(parse(RouteRequest, request), monitor)


def _solve(request: RouteRequest, monitor: Monitor | None) -> RouteResult:
    router, lists = Router(request, request.method), request.lists()
    if request.lengths_only and router.exact:
        lengths = zip(lists, _lengths(router, lists), strict=True)
        tours = {name: {"distance": length, "optimal": True} for name, length in lengths}
    else:
        tours = _tours(router, lists, request.lengths_only, monitor)
    if request.pick_lists is None:
        fields: dict[str, Any] = tours[""]
    else:
        fields = {
            "distance": sum(tour["distance"] for tour in tours.values()),
            "optimal": all(tour["optimal"] for tour in tours.values()),
            "routes": tours,
        }
    if request.compare:
        fields["savings"] = {
            policy: Saving.over(sum(_lengths(Router(request, policy), lists)), fields["distance"])
            for policy in POLICIES
        }
    return RouteResult(method=router.method, **fields)


def warm() -> None:
    """Compile the kernels, or load them from the cache."""
    request = {
        "layout": {"aisles": [0, 1], "cross_aisles": [0, 2]},
        "depot": {"aisle": 0, "y": 0},
        "picks": [{"id": "A", "aisle": 1, "y": 1}],
    }
    solve(request | {"method": "heuristic", "layout": {"aisles": [0, 1], "cross_aisles": [0, 1]}})
    solve(request | {"lengths_only": True})


def _lengths(router: Router, lists: dict[str, list[Pick]]) -> list[float]:
    aisles, ys = router.pack([pick for picks in lists.values() for pick in picks])
    starts = starts_of([len(picks) for picks in lists.values()])
    lengths: list[float] = router.lengths(aisles, ys, starts).tolist()
    return lengths


def _tours(
    router: Router, lists: dict[str, list[Pick]], lengths_only: bool, monitor: Monitor | None
) -> dict[str, dict[str, Any]]:
    tours: dict[str, dict[str, Any]] = {}
    clock, reported = monitor and Clock.start(0, monitor), 0.0
    for name, picks in lists.items():
        if clock and clock.elapsed > reported + _REPORT_EVERY:
            if clock.monitor.stop.is_set():
                raise PicklineError(f"stopped after {len(tours):,} of {len(lists):,} pick lists")
            clock.report(f"routed {len(tours):,} of {len(lists):,}")
            reported = clock.elapsed
        walk = router.walk(picks)
        tours[name] = {"distance": walk.distance, "optimal": walk.optimal}
        if not lengths_only:
            tours[name].update(
                sequence=[picks[index].id for index in walk.sequence], path=walk.path
            )
    return tours
