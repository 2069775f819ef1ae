"""How long the cart search goes on, and on which moves, by the shape of its problem."""

import numpy as np

from pickline.batching.schedule.choice import tactics_of
from pickline.batching.search.annealing import Mix
from pickline.batching.state.capacity import carts_filled
from pickline.batching.state.pieces import are_pieces, has_pieces
from pickline.batching.state.records import Line, Part, Sku, State

_MOST_CHOICES_A_LINE = 12
"""A line with more rows than this to choose from is no harder, as few of them lie on the way."""
_FEW_ORDERS_TO_CHOOSE = 20
_EXCHANGING_FROM = 150, 12
"""Parts, and carts that they fill. Fewer do better with moves that are blind but larger."""
_RESCHEDULING = 0.03


def patience_for(state: State) -> int:
    """The moves without a better solution after which the search ends.

    The factors are fitted to the published sets: with fewer moves their optima are missed, and
    with more, small jobs only wait. From about fifty orders on, the time limit comes first.
    """
    parts = len(state.parts)
    choices = _choices(state)
    if parts <= 1:
        return 300 + 80 * choices + choices**2 // 2 if choices else 0
    # Schedules, and sets of orders, multiply the solutions that each set of carts stands for.
    harder = 4 if state.rules.pickers or state.rules.selects else 1
    return harder * (3000 + 15 * harder * parts**3 + 25 * choices * parts)


def _choices(state: State) -> int:
    """The other rows that the lines could take, and the lines that could go to another piece."""
    lines = state.lines[state.lines[Line.quantity] > 0]
    rows_of_skus = state.skus[Sku.end_row] - state.skus[Sku.first_row]
    other_rows = np.minimum(rows_of_skus[lines[Line.sku]] - 1, _MOST_CHOICES_A_LINE)
    pieces = state.parts[are_pieces(state.parts)]
    return int(other_rows.sum() + (pieces[Part.end_line] - pieces[Part.first_line]).sum())


def mix_for(state: State) -> Mix:
    parts = state.parts
    rules = state.rules
    mix = Mix.one()
    mix.reschedule = _RESCHEDULING if rules.pickers else 0
    mix.is_blind = bool(rules.pickers) and not tactics_of(rules).moves_see_times
    mix.relocate = 1.5 if parts[Part.is_flexible].any() else 0
    mix.rebatch = 1 if len(parts) > 1 or not mix.relocate else 0
    mix.repack = 1.5 if has_pieces(state) else 0
    if rules.selects:
        if parts[Part.is_optional].any():
            # Among few orders a refill has little to choose from, and swaps between carts do more.
            mix.refill = 0.7 if len(parts) > _FEW_ORDERS_TO_CHOOSE else 0.4
            mix.relocate = 0.15
            mix.rebatch = 0.85 - mix.refill
            mix.repack = mix.repack / 10
        return mix
    least_parts, least_carts = _EXCHANGING_FROM
    if len(parts) >= least_parts and carts_filled(state.limits, parts) >= least_carts:
        mix.exchange = 6
    return mix
