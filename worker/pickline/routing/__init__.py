"""The shortest picker tour."""

import math
from collections.abc import Mapping
from contextlib import closing
from functools import cache
from typing import Any

from pickline.compiled import starts_of
from pickline.errors import PicklineError
from pickline.floor import placed
from pickline.floor.geometry import pack
from pickline.milp.cbc import Cbc
from pickline.routing import tours
from pickline.routing.router import POLICIES, Router, Walk
from pickline.solving.monitor import Clock, Monitor
from pickline.solving.notes import notes_on
from pickline.validation import gc_paused, parse
from pickline_models import Pick, RouteRequest, RouteResult, Saving
from pickline_models.route import Stop

__all__ = ["Router", "solve"]

_REPORT_EVERY = 0.25
_SMALL_GRID = {"layout": {"aisles": [0, 1], "cross_aisles": [0, 2]}, "depot": {"aisle": 0, "y": 0}}


def solve(request: RouteRequest | Mapping[str, Any], monitor: Monitor | None = None) -> RouteResult:
    """Route one pick list, or all of `pick_lists`."""
    with gc_paused():
        request = placed(parse(RouteRequest, request))
        if request.time_limit:
            warm()
        return _solve(request, monitor)


def _solve(request: RouteRequest, monitor: Monitor | None) -> RouteResult:
    router = Router(request, request.method)
    lists = request.lists()
    method: str = router.method
    if request.lengths_only and router.exact:
        lengths = zip(lists, _lengths(router, lists), strict=True)
        found = {name: {"distance": length, "optimal": True} for name, length in lengths}
    else:
        walks = _walks(router, request, monitor)
        found = {name: _tour(walks[name], lists[name], request.lengths_only) for name in lists}
        proofs = {walk.proof for walk in walks.values()}
        if method == "heuristic" and proofs and None not in proofs:
            method = "branch-and-cut" if "branch-and-cut" in proofs else "held-karp"
    if request.pick_lists is None:
        fields: dict[str, Any] = found[""]
    else:
        fields = {
            "distance": sum(tour["distance"] for tour in found.values()),
            "optimal": all(tour["optimal"] for tour in found.values()),
            "routes": found,
        }
    if request.compare:
        fields["savings"] = savings(request, fields["distance"])
    return RouteResult(method=method, coded_notes=notes_on(request) or None, **fields)


def savings(request: RouteRequest, distance: float) -> dict[str, Saving]:
    """Over each simpler way that the floor allows."""
    router = Router(request)
    lists = request.lists()
    walked: dict[str, float] = {
        policy: sum(_lengths(Router(request, policy), lists)) for policy in POLICIES if router.grid
    }
    walked["as-listed"] = sum(router.walk_as_listed(picks).distance for picks in lists.values())
    return {
        way: Saving.over(length, distance) for way, length in walked.items() if length < math.inf
    }


def warm_grids() -> None:
    """Compile just what a closed tour on a grid needs, or load it from the cache."""
    solve(_SMALL_GRID | {"picks": [{"id": 0, "aisle": 1, "y": 1}]})


@cache
def warm() -> None:
    """The same for all the kernels."""
    grid, picks = _SMALL_GRID, [{"id": at, "aisle": 1, "y": at / 16} for at in range(16)]
    walkways = {"walkways": {"1": {"from": [0, 0], "to": [0, 1]}}}
    solve(grid | {"picks": picks, "lengths_only": True})
    solve(grid | {"picks": picks, "end": {"aisle": 1, "y": 0}})
    solve(grid | {"picks": picks, "method": "heuristic"})
    solve({"layout": walkways, "depot": {"aisle": 1, "y": 0}, "picks": picks[:2]})
    warm_grids()
    tours.warm(Router(parse(RouteRequest, grid | {"picks": []})).geometry)


def _lengths(router: Router, lists: dict[str, list[Pick]]) -> list[float]:
    aisles, ys = pack(router.geometry, [pick for picks in lists.values() for pick in picks])
    starts = starts_of([len(picks) for picks in lists.values()])
    lengths: list[float] = router.lengths(aisles, ys, starts).tolist()
    return lengths


def _walks(router: Router, request: RouteRequest, monitor: Monitor | None) -> dict[str, Walk]:
    """Every list gets a tour first, and what is left of a time limit then goes to proofs."""
    lists = request.lists()
    walks: dict[str, Walk] = {}
    if router.exact and len(lists) == 1 and not request.time_limit:
        return {name: router.walk(picks) for name, picks in lists.items()}
    clock = Clock.start(request.time_limit or math.inf, monitor)
    reported = 0.0
    effort = tours.Effort(clock)
    for name, picks in lists.items():
        if monitor and clock.elapsed > reported + _REPORT_EVERY:
            if monitor.stop.is_set():
                raise PicklineError(f"stopped after {len(walks):,} of {len(lists):,} pick lists")
            clock.report(f"routed {len(walks):,} of {len(lists):,}")
            reported = clock.elapsed
        walks[name] = router.walk(picks, effort)
    if request.time_limit and request.method == "auto":
        unproved = [name for name, walk in walks.items() if not walk.proof]
        with closing(Cbc(0)) as cbc:
            for done, name in enumerate(unproved):
                if not clock.left:
                    break
                clock.report(f"proving {done + 1:,} of {len(unproved):,}")
                order = walks[name].sequence
                effort = tours.Effort(clock.turn(len(unproved) - done), cbc)
                walk = router.walk([lists[name][at] for at in order], effort, ordered=True)
                walks[name] = walk._replace(sequence=[order[at] for at in walk.sequence])
    return walks


def _tour(walk: Walk, picks: list[Pick], lengths_only: bool) -> dict[str, Any]:
    tour: dict[str, Any] = {"distance": walk.distance, "optimal": walk.proof is not None}
    if not lengths_only:
        in_turn = [picks[index] for index in walk.sequence]
        tour.update(sequence=[pick.id for pick in in_turn], path=walk.path)
        if [pick for pick in picks if pick.location or pick.sku]:
            tour["stops"] = [Stop(pick.id, pick.location, pick.sku) for pick in in_turn]
    return tour
