"""Two starts: the first k aisles by size or by diversity, then the largest orders."""

import numpy as np

from pickline.solving.monitor import Clock
from pickline.wave.packing import add_largest_first, wave_of
from pickline.wave.problem import Problem, supply_of
from pickline.wave.record import Record


def run_greedy(problem: Problem, record: Record, clock: Clock, growth: float = 1) -> None:
    """Try every k, or with `growth` above 1 only a thinning series of them.

    The last k, all aisles, is tried even when time is up, if there is no wave yet.
    """
    stock = problem.aisle_items
    count = len(problem.aisle_ids)
    scores = np.bincount(stock.rows(), stock.units), np.diff(stock.start)
    rankings = [np.argsort(-score, kind="stable") for score in scores]
    slacks = [-problem.reserved, -problem.reserved]
    size = 0
    while size < count and (clock.left or not record.best):
        following = min(count, max(size + 1, int(size * growth)))
        added = slice(size, following if clock.left else count)
        size = added.stop
        if size * record.ratio >= problem.max_units:
            return
        for ranking, slack in zip(rankings, slacks, strict=True):
            if added.stop - added.start == 1:
                aisle = ranking[added.start]
                entries = slice(stock.start[aisle], stock.start[aisle + 1])
                slack[stock.member[entries]] += stock.units[entries]
            else:
                slack += supply_of(problem, np.isin(np.arange(count), ranking[added]))
            if record.ceiling[size] < record.need(size) or (slack < 0).any():
                continue
            chosen = np.zeros(len(problem.order_ids), np.bool_)
            room = problem.max_units - problem.base_units
            units = problem.max_units - add_largest_first(problem, slack.copy(), chosen, room)
            if units >= record.need(size):
                aisles = np.isin(np.arange(count), ranking[:size])
                record.offer(wave_of(problem, aisles, chosen), "greedy")
