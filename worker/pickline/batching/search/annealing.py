"""Simulated annealing over all the moves."""

import numpy as np

from pickline.batching.moves.exchange import exchange
from pickline.batching.moves.rebatch import rebatch
from pickline.batching.moves.refill import refill
from pickline.batching.moves.relocate import relocate
from pickline.batching.moves.repack import repack
from pickline.batching.moves.repricing import reprice
from pickline.batching.moves.reschedule import reschedule
from pickline.batching.schedule.choice import lateness_in_reach, time_move, time_undoing
from pickline.batching.schedule.lateness import accept_count, cost_of_change
from pickline.batching.search.line_test import gets_through
from pickline.batching.state.journal import keep, lifted_parts, open_move, touched_carts, undo
from pickline.batching.state.solution import Solution, save_if_best
from pickline.batching.state.takes import keeps_rotation
from pickline.batching.workshop import Workshop, clear_queue
from pickline.compiled import called, hot, uniform
from pickline.compiled.records import Flag, Float, Int, Record

_RESCHEDULING_IF_LATE = 0.3
_POLISH_GAIN, _POLISHED_CARTS = 0.03, 4
"""What polishing a sequence is hoped to save of its tour, and the tours that a move may change."""


class Mix(Record):
    """How often each move is made, against the others."""

    rebatch: Float
    exchange: Float
    relocate: Float
    repack: Float
    refill: Float
    reschedule: Float
    """While nobody is late. It seldom gains anything then, and is made far more often otherwise."""
    is_blind: Flag
    """Whether there is a schedule whose times the moves cannot see."""


class Run(Record):
    """A slice of moves at one heat."""

    moves: Int
    heat: Float
    saves_each_best: Flag
    takes_back: Flag
    """For tests: whether every move is made and judged in full, and then undone."""


@hot
def _move(shop: Workshop, mix: Mix, allowed: float) -> bool:
    """Make a move of a kind chosen by chance. False if it fails, or costs more than is allowed."""
    is_late = shop.state.totals.weighted_lateness > 0
    rescheduling = max(mix.reschedule, _RESCHEDULING_IF_LATE) if is_late else mix.reschedule
    if mix.reschedule and uniform(shop.random) < rescheduling:
        return reschedule(shop)
    total = mix.rebatch + mix.exchange + mix.relocate + mix.repack + mix.refill
    luck = uniform(shop.random) * total
    if luck < mix.relocate:
        return relocate(shop)
    luck -= mix.relocate
    if luck < mix.refill:
        return refill(shop)
    luck -= mix.refill
    if luck < mix.exchange:
        return exchange(shop)
    luck -= mix.exchange
    if luck < mix.repack:
        return repack(shop)
    if not rebatch(shop, allowed, mix.is_blind):
        return False
    # New carts may be in time, or get through the line, only in another order.
    is_bound = (is_late and mix.is_blind) or shop.state.rules.runs_line
    if is_bound and uniform(shop.random) < _RESCHEDULING_IF_LATE:
        reschedule(shop)
    return True


@hot
def _is_a_wave(shop: Workshop) -> bool:
    """Only a search that chooses the orders can leave the bounds, or break the rotation."""
    state, rules = shop.state, shop.state.rules
    if not rules.selects:
        return True
    if not rules.min_units <= state.totals.units <= rules.max_units:
        return False
    # Stock is always drawn earliest first, so only a part that was dropped can break that.
    for lifted in lifted_parts(shop.journal):
        part = state.parts[lifted.part]
        if part.cart >= 0:
            continue
        for line in state.lines[part.first_line : part.end_line]:
            if not keeps_rotation(state, line.sku):
                return False
    return True


@hot
def _cost_of_move(shop: Workshop) -> float:
    """With the least cost per unit as the aim, a unit is worth what it cost before the move."""
    totals, move = shop.state.totals, shop.journal.move
    earned = 0.0
    if shop.state.rules.selects:
        earned = move.cost_before / max(1.0, move.units_before) * (totals.units - move.units_before)
    return totals.cost - move.cost_before - earned


@hot
def _has_promise(shop: Workshop, mix: Mix, allowed: float) -> bool:
    """Make a move, and judge its tours. It may cost far more if it might make up for lateness."""
    totals, is_sequence = shop.state.totals, shop.pricer.stops.hand.is_sequence
    changed_tours = totals.cost * min(1.0, _POLISHED_CARTS / max(1, totals.used_carts))
    polish_gain = _POLISH_GAIN * changed_tours if is_sequence else 0.0
    if not (_move(shop, mix, allowed + polish_gain) and _is_a_wave(shop)):
        return False
    hoped = allowed + lateness_in_reach(shop)
    if is_sequence and _cost_of_move(shop) <= hoped + polish_gain:
        for touched in touched_carts(shop.journal):
            reprice(shop, touched.cart, True)
    return _cost_of_move(shop) <= hoped


@hot
def _schedule_allows(shop: Workshop, allowed: float) -> bool:
    rules = shop.state.rules
    time_move(shop)
    if _cost_of_move(shop) + cost_of_change(shop) > allowed:
        return False
    return not rules.runs_line or gets_through(shop)


@called
def anneal(shop: Workshop, mix: Mix, run: Run, best: Solution) -> None:
    state, journal, rules = shop.state, shop.journal, shop.state.rules
    for _ in range(run.moves):
        open_move(state, journal)
        clear_queue(shop.queue)
        allowed = -run.heat * np.log(uniform(shop.random))
        is_timed = is_good = _has_promise(shop, mix, allowed)
        if is_good and rules.pickers:
            is_good = _schedule_allows(shop, allowed)
        if run.takes_back or not is_good:
            undo(state, journal)
            if is_timed:
                time_undoing(shop)
            continue
        keep(state, journal)
        accept_count(shop)
        if run.saves_each_best:
            save_if_best(state, best)
