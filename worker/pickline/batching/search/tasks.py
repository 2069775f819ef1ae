"""The one compiled entry to the workshop. Several would each compile their own copy of it."""

from pickline.batching.moves.repricing import reprice
from pickline.batching.schedule.choice import rank_as_timed, rank_by_due_time, time_all
from pickline.batching.schedule.lateness import accept_count
from pickline.batching.schedule.ranks import set_rank_in_window
from pickline.batching.search.annealing import Mix, Run, anneal
from pickline.batching.search.line_test import gets_through
from pickline.batching.starts.growing import Growth, grow_carts
from pickline.batching.starts.in_turn import fill_in_turn
from pickline.batching.starts.resuming import resume
from pickline.batching.state.journal import open_move
from pickline.batching.state.solution import Solution, clear, restore, save_if_best
from pickline.batching.workshop import Workshop
from pickline.compiled import hot, kernel
from pickline.compiled.by_reference import by_reference
from pickline.compiled.records import Flag, Int

RESTORE, FILL, GROW, RESUME, ANNEAL = range(5)


class Task(Run):
    kind: Int
    by_due_time: Flag
    """Whether a start's carts go by their due times, and not in the order of their making."""


@hot
def _start(shop: Workshop, task: Task, growth: Growth, source: Solution) -> None:
    state = shop.state
    if task.kind == FILL:
        fill_in_turn(shop)
    else:
        if task.kind == RESUME:
            resume(shop, source)
        grow_carts(shop, growth)
    for cart_id, cart in enumerate(state.carts[: state.totals.used_carts]):
        if task.by_due_time:
            rank_by_due_time(state.rules, cart)
        else:
            set_rank_in_window(state.rules, cart, cart_id)


@hot
def _price_all(shop: Workshop) -> None:
    for cart_id in range(shop.state.totals.used_carts):
        open_move(shop.state, shop.journal)
        reprice(shop, cart_id, False)
    for cart_id in range(len(shop.state.carts)):
        shop.roster.in_turn[cart_id] = cart_id


@hot
def _recount(shop: Workshop) -> None:
    """Adding up afresh keeps rounding from piling up. Dealing anew evens out the pickers' work."""
    state, totals = shop.state, shop.state.totals
    totals.cost = 0
    for cart in state.carts[: totals.used_carts]:
        totals.cost += cart.cost
    time_all(shop)
    accept_count(shop)


@kernel
def work(
    shop: Workshop, task: Task, mix: Mix, growth: Growth, source: Solution, best: Solution
) -> None:
    """Do a task, and keep the outcome if it is the best so far."""
    shop = by_reference(shop)
    source = by_reference(source)
    best = by_reference(best)
    state = shop.state
    if task.kind == ANNEAL:
        anneal(shop, mix, task, best)
        rank_as_timed(state)
    else:
        clear(state)
        if task.kind == RESTORE:
            restore(state, source)
        else:
            _start(shop, task, growth, source)
        _price_all(shop)
    _recount(shop)
    if not state.rules.runs_line or gets_through(shop):
        save_if_best(state, best)
