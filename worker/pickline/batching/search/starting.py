"""Which starts are built, and in what order. The lane keeps the best."""

import numpy as np

from pickline.batching.preparing.problem import Problem
from pickline.batching.search.lane import Lane
from pickline.batching.state.records import Part
from pickline.compiled import Ints
from pickline.solving.monitor import Clock

_MOST_WEIGHINGS, _MOST_SHORTLIST = 20_000_000, 2000
"""Each part that is added to a cart is chosen from a shortlist. These bound the work, and that."""
_LEAST_SHORTLISTS = 8, 2, 32
"""In carts. Where the crew is hard pressed, each is tried."""


def build_starts(lane: Lane, problem: Problem, clock: Clock, thorough: bool = True) -> None:
    """There is one start even if time is up."""
    parts, in_sweep = problem.state.parts, problem.chosen
    windows = parts[Part.window]
    groups = parts[Part.group]
    dues = parts[Part.due]
    if not problem.state.rules.pickers:
        dues = np.zeros(len(parts))

    def sorted_by(part_ids: Ints, *keys: np.ndarray) -> Ints:
        return part_ids[np.lexsort([key[part_ids] for key in reversed(keys)])]

    lane.fill(sorted_by(in_sweep, windows, groups, dues))
    on_a_cart = max(1, len(in_sweep) // max(1, lane.cart_count()))
    most_shortlist = min(_MOST_SHORTLIST, _MOST_WEIGHINGS // len(in_sweep))
    by_due = sorted_by(in_sweep, windows, dues)
    shortlists = [
        (least * on_a_cart, max(most_shortlist, least * on_a_cart)) for least in _LEAST_SHORTLISTS
    ]
    if problem.known:
        for by_due_time in (False, True):
            lane.resume(by_due, problem.known, shortlists[0], by_due_time)
    if clock.left:
        lane.grow(by_due, shortlists[0])
    if not thorough:
        return
    if clock.left:
        lane.fill(sorted_by(np.sort(in_sweep), windows, groups, dues))

    others = [(by_due, shortlist, False) for shortlist in shortlists[1:]] + [
        (by_due, shortlists[0], True)
    ]
    if len(problem.state.lateness) > 1:
        others.insert(
            0, (sorted_by(in_sweep, windows, parts[Part.level], dues), shortlists[0], False)
        )
    for part_ids, shortlist, keeps_in_time in others:
        if lane.best.lateness.any() and clock.left:
            lane.grow(part_ids, shortlist, keeps_in_time)
