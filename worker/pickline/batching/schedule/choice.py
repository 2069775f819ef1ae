"""Which of the two schedules a search keeps, and their functions as the rest of it calls them."""

from typing import NamedTuple

import numpy as np

from pickline.batching.schedule import dealing, retiming
from pickline.batching.schedule.ranks import FAR
from pickline.batching.state.capacity import carts_filled
from pickline.batching.state.records import Cart, Part, Rules, State
from pickline.batching.workshop import Workshop
from pickline.compiled import hot

_RETIMED_FROM = 150, 20
"""Parts, and carts that they fill."""


class Tactics(NamedTuple):
    """How the search goes about a schedule."""

    moves_see_times: bool
    """If not, a move cannot tell which carts are in time, and so leaves more to chance."""
    saves_each_best: bool
    """If not, only the best at the end of a slice of moves is saved."""
    grows_by_due_time: bool
    """Whether grown carts start by their due times, and not in the order of their making."""
    needs_good_starts: bool
    """Whether time is too short to stray far into lateness, or to work down to a smaller crew."""
    may_cover: bool
    """Whether `covering` can help, which knows nothing of pickers."""


_DEALING = Tactics(
    moves_see_times=False,
    saves_each_best=True,
    grows_by_due_time=True,
    needs_good_starts=False,
    may_cover=True,
)
_RETIMING = Tactics(
    moves_see_times=True,
    saves_each_best=False,
    grows_by_due_time=False,
    needs_good_starts=True,
    may_cover=False,
)


def choose_schedule(state: State) -> None:
    """Call it once the crew, the windows and the line are set, and whenever those change."""
    rules, parts = state.rules, state.parts
    least_parts, least_carts = _RETIMED_FROM
    is_free = rules.pickers and not (rules.runs_line or rules.has_wall or parts[Part.window].any())
    rules.keeps_pickers = bool(
        is_free and len(parts) >= least_parts and carts_filled(state.limits, parts) >= least_carts
    )
    rules.due_reach = 0 if rules.keeps_pickers else FAR


def tactics_of(rules: Rules) -> Tactics:
    return _RETIMING if rules.keeps_pickers else _DEALING


@hot
def known_finish(rules: Rules, cart: Cart) -> float:
    """When a cart finishes, as far as a move can rely on it. Else it seems in time for all."""
    return cart.finish if rules.keeps_pickers else -np.inf


@hot
def time_all(shop: Workshop) -> None:
    """Time every cart, and count the lateness afresh."""
    if shop.state.rules.keeps_pickers:
        retiming.time_all(shop)
    elif shop.state.rules.pickers:
        dealing.time_all(shop)


@hot
def time_move(shop: Workshop) -> None:
    """Bring the times and the count of lateness into line with the move in hand."""
    if shop.state.rules.keeps_pickers:
        retiming.time_move(shop)
    else:
        dealing.time_move(shop)


@hot
def time_undoing(shop: Workshop) -> None:
    """After a move that was timed, and then taken back."""
    if shop.state.rules.keeps_pickers:
        retiming.time_move(shop)


@hot
def rank_by_due_time(rules: Rules, cart: Cart) -> None:
    cart.bias = cart.due if rules.keeps_pickers else 0.0


@hot
def rank_as_timed(state: State) -> None:
    """So that no cart starts later when all are next dealt."""
    if state.rules.keeps_pickers:
        for cart in state.carts[: state.totals.used_carts]:
            cart.bias = cart.start


@hot
def lateness_in_reach(shop: Workshop) -> float:
    """The most that the move in hand can gain by making orders less late."""
    if shop.state.rules.keeps_pickers:
        return retiming.lateness_in_reach(shop)
    return dealing.lateness_in_reach(shop)


@hot
def schedule_new_cart(shop: Workshop, cart: Cart, part: Part) -> None:
    if shop.state.rules.keeps_pickers:
        retiming.schedule_new_cart(shop, cart, part)
    else:
        dealing.schedule_new_cart(shop, cart, part)


@hot
def draw_pair(shop: Workshop) -> tuple[int, int]:
    """Two carts, of which the first is to start beside the second."""
    return retiming.draw_pair(shop) if shop.state.rules.keeps_pickers else dealing.draw_pair(shop)


@hot
def move_alone(shop: Workshop, cart: Cart) -> None:
    if shop.state.rules.keeps_pickers:
        retiming.move_alone(shop, cart)
    else:
        dealing.move_alone(shop, cart)
