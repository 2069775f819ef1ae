"""Each picker has one cart at a time, rests in the breaks, and waits only for a line."""

from collections.abc import Sequence

from pickline.checks import require
from pickline.checks.walk import nearly_equal
from pickline_models import Batch, BatchResult, Cart, PlanResult, Round
from pickline_models.orders import LATE_FROM, CartRules, Crew

_ROUNDING = 1e-6


def check_schedule(
    rules: CartRules,
    carts: Sequence[Batch | Cart],
    result: BatchResult | PlanResult,
    may_wait: bool = False,
) -> None:
    crew = rules.crew
    pickers = result.pickers or 0
    breaks = rules.breaks_in_seconds()
    if crew is None:
        return
    require(crew.size in (pickers, None), "the crew is not the request's")
    require(crew.start in (None, result.started_at), "the start is not the request's")

    def worked(begin: float, end: float) -> float:
        rested = sum(max(0, min(end, until) - max(begin, since)) for since, until in breaks)
        return end - begin - rested

    free_at = _first_free(rules, crew)
    total = 0.0
    for cart in sorted(carts, key=lambda cart: (cart.start or 0, cart.finish or 0)):
        picker = cart.picker or 0
        start = cart.start or 0
        finish = cart.finish or 0
        require(1 <= picker <= pickers, "a cart has no picker of the crew")
        require(cart.picker_name == crew.name_of(picker - 1), "a picker is misnamed")
        free = free_at.get(picker, 0)
        slack = _ROUNDING * (1 + finish)
        require(start >= free - slack, "a cart starts before its picker is free")
        require(may_wait or worked(free, start) <= slack, "a cart starts out of turn")
        seconds = crew.seconds(cart.distance, len(cart.picks))
        require(abs(worked(start, finish) - seconds) <= slack, "a cart's time is wrong")
        free_at[picker] = finish
        total += seconds
    require(nearly_equal(result.seconds or 0, total), "the seconds are not the sum of the carts'")
    rounds = result.rounds or [] if isinstance(result, PlanResult) else []
    _check_lateness(rules, carts, rounds, result.late or {})


def _first_free(rules: CartRules, crew: Crew) -> dict[int, float]:
    free_at: dict[int, float] = {}
    named = crew.pickers if isinstance(crew.pickers, list) else []
    for number, picker in enumerate(named, 1):
        free_at[number] = 0 if picker.start is None else max(0, rules.seconds(picker.start))
    return free_at


def _check_lateness(
    rules: CartRules, carts: Sequence[Batch | Cart], rounds: list[Round], stated: dict[str, float]
) -> None:
    done_at: dict[str, float] = {}
    for cart in carts:
        if cart.finish is not None:
            for order in cart.orders:
                done_at[order] = max(cart.finish, done_at.get(order, cart.finish))
    for one in rounds:
        for order in done_at.keys() & one.orders:
            done_at[order] = max(one.finish or 0, done_at[order])
    due = rules.due or {}
    require(stated.keys() <= done_at.keys() & due.keys(), "an order is late for nothing")
    for order, moment in due.items():
        late = max(0, done_at[order] - rules.seconds(moment)) if order in done_at else 0
        require(abs(stated.get(order, 0) - late) <= 2 * LATE_FROM, "an order's lateness is wrong")
