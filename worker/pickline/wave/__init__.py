"""The wave with the most units per aisle.

Read `problem` and `record` first, and then `portfolio`, which says what the threads do. Waves come
from `greedy` and from `search`. For bounds, `formulation` makes a `model` and `relaxation` solves
its LP, for `bound` and for `branching`. `dinkelbach` has the steps on CBC. Both of those work on
the small models that `narrowing` leaves.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from pickline.milp.cbc import Cbc
from pickline.solving.monitor import Clock, Monitor, OutOfTime, WorkClock
from pickline.solving.notes import notes_on
from pickline.solving.threads import run_lanes
from pickline.solving.times import stamped
from pickline.stock.court import Court, Ruling, lacking_stock
from pickline.validation import parse
from pickline.wave.bound import Bound
from pickline.wave.dinkelbach import Dinkelbach
from pickline.wave.exact import pack_exactly
from pickline.wave.formulation import Formulation
from pickline.wave.greedy import run_greedy
from pickline.wave.narrowing import narrowed
from pickline.wave.portfolio import Portfolio, Stepping
from pickline.wave.problem import Problem, Wave, read
from pickline.wave.record import Record
from pickline.wave.search import Search
from pickline_models import Progress, WaveRequest, WaveResult
from pickline_models.reasons import (
    Reason,
    Why,
    because,
    set_aside,
)
from pickline_models.wave import WaveStatus

__all__ = ["solve"]

_LEAST_SECONDS = 0.01
_MOST_CBCS = 4
"""Each is a process, which starts when its thread first needs it."""


def solve(request: WaveRequest | Mapping[str, Any], monitor: Monitor | None = None) -> WaveResult:
    """Search until the wave is proved optimal, the time limit passes, or the monitor stops it."""
    warm()
    request = stamped(parse(WaveRequest, request))
    clock = Clock.start(request.time_limit, monitor)
    left_over = set_aside(request.set_aside)
    if request.priority or request.due:
        result, barred = _best_by_urgency(request, monitor, clock)
        left_over |= barred
    else:
        result = best_wave(request, monitor)
    remarks = {"why_left_over": left_over or None, "coded_notes": notes_on(request) or None}
    return result.model_copy(update=remarks | {"elapsed": clock.elapsed})


def _best_by_urgency(
    request: WaveRequest, monitor: Monitor | None, clock: Clock
) -> tuple[WaveResult, dict[str, Reason]]:
    """With the due orders required, and without those that must give way, which it gives too."""
    stock = Counter[str]()
    for aisle in request.aisles.keys() - set(request.closed_aisles):
        stock.update(request.aisles[aisle])
    results = []

    def search(ruling: Ruling, share: float) -> WaveResult:
        # Those that lack stock stay in, for the search to list as unservable.
        orders = {
            name: lines
            for name, lines in request.orders.items()
            if name not in ruling.barred or lacking_stock(request, lines, stock)
        }
        limit = max(_LEAST_SECONDS, share * clock.left)
        fields = {"orders": orders, "required_orders": ruling.required, "time_limit": limit}
        results.append(best_wave(request.model_copy(update=fields), monitor))
        return results[-1]

    result, outcome = Court(request, request.orders, stock, request.max_units).search(search)
    if outcome.is_superseded:
        bound = max(result.ratio, results[-1].upper_bound)
        result = result.model_copy(update={"status": "feasible", "upper_bound": bound})
    return result, outcome.ruling.barred


def best_wave(
    request: WaveRequest, monitor: Monitor | None, moves: float | None = None
) -> WaveResult:
    """The search itself, which knows nothing of urgency. A plan calls it with its own time.

    With `moves`, the search can be repeated exactly. Proofs go by the clock, so it makes none.
    """
    clock = Clock.start(0, monitor)
    # The threads get a stop signal of their own, which a proof sets too.
    inner = replace(clock, monitor=Monitor(), deadline=clock.started + request.time_limit)
    problem, unservable, reason = read(request)
    record = Record(problem, inner, request.gap)
    names = _Names(request)

    def attend() -> None:
        if clock.monitor.stop.is_set():
            inner.monitor.stop.set()
        if monitor:
            monitor.on_progress(names.progress(record, clock.elapsed))

    if reason is None:
        # However the search is cut short, the record holds a sound wave and a sound bound.
        with suppress(OutOfTime, MemoryError):
            if moves is not None:
                run_lanes([partial(_search_only, request, problem, record, moves)], inner, attend)
            if moves is None or not record.best:
                run_lanes([partial(_solve, request, problem, record)], inner, attend)
    best = None if reason else record.best
    proved = bool(reason) or not len(record.open_sizes())
    status: WaveStatus
    if best:
        status = "optimal" if proved else "feasible"
    elif proved:
        status = "infeasible"
        bounds = {"min_units": request.min_units, "max_units": request.max_units}
        reason = reason or because(Why.NONE_IN_BOUNDS, **bounds)
    else:
        status, reason = "unknown", because(Why.NONE_FOUND)
    return WaveResult(
        status=status,
        **names.of(best),
        units=best.units if best else 0,
        ratio=best.ratio if best else 0,
        upper_bound=0 if status == "infeasible" else record.upper_bound(),
        why=reason,
        unservable_orders=[names.orders[order] for order in unservable],
        elapsed=clock.elapsed,
        improvements=record.improvements,
        steps=sorted(record.steps, key=lambda step: step.elapsed),
    )


@cache
def warm() -> None:
    """Compile the kernels, or load them from the cache."""
    orders = {"1": {"a": 2, "b": 1}, "2": {"a": 2}}
    aisles = {"A": {"a": 3}, "B": {"b": 2}, "C": {"a": 3}}
    problem = read(WaveRequest(orders=orders, aisles=aisles, min_units=1, max_units=5)).problem
    none = np.zeros(len(aisles), np.bool_)
    for work in (
        lambda record, clock: run_greedy(problem, record, clock),
        lambda record, clock: Search(problem, record, 0).run_once(clock),
        lambda record, clock: Bound(problem, record).tighten(clock),
        lambda record, clock: narrowed(Formulation(problem, clock).model, none, none),
        lambda record, clock: pack_exactly(problem, record, clock),
    ):
        clock = Clock.start(600)
        with suppress(OutOfTime):
            work(Record(problem, clock, 0), clock)


def _solve(request: WaveRequest, problem: Problem, record: Record, clock: Clock) -> None:
    if request.method == "greedy":
        run_greedy(problem, record, clock)
        return
    run_greedy(problem, record, clock.share(1 / 5), growth=1.1)
    if not clock.left:
        return
    seed, lanes = request.seed, range(request.threads)
    with ExitStack() as stack:
        cbcs = [stack.enter_context(closing(Cbc(seed))) for _ in lanes[:_MOST_CBCS]]
        steps = [Dinkelbach(record, cbc, seed, lane) for lane, cbc in enumerate(cbcs)]
        if request.method == "dinkelbach":
            Stepping(problem, record, steps).run(clock)
        else:
            searches = [Search(problem, record, seed, lane) for lane in lanes]
            Portfolio(problem, record, steps, searches).run(clock)


def _search_only(
    request: WaveRequest, problem: Problem, record: Record, moves: float, clock: Clock
) -> None:
    run_greedy(problem, record, clock, growth=1.1)
    search = Search(problem, record, request.seed)
    clock = WorkClock.within_moves(clock, moves)
    while request.method != "greedy" and clock.left and len(record.open_sizes()):
        search.run_once(clock)


class _Names:
    """Puts the request's ids back on a wave."""

    def __init__(self, request: WaveRequest) -> None:
        self.orders = list(request.orders)
        self._aisles = list(request.aisles)
        required = set(request.required_orders)
        self._required = [index for index, order in enumerate(self.orders) if order in required]
        self._named: tuple[Wave | None, dict[str, Any]] = None, {"orders": [], "aisles": []}

    def of(self, wave: Wave | None) -> dict[str, Any]:
        if wave and wave is not self._named[0]:
            orders = [self.orders[index] for index in sorted(self._required + wave.orders.tolist())]
            aisles = [self._aisles[index] for index in wave.aisles.tolist()]
            self._named = wave, {"orders": orders, "aisles": aisles}
        return self._named[1]

    def progress(self, record: Record, elapsed: float) -> Progress:
        best = record.best
        return Progress(
            stage="selecting the wave",
            elapsed=elapsed,
            best=best.ratio if best else None,
            upper_bound=record.upper_bound(),
            **self.of(best),
        )
