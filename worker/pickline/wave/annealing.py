"""Simulated annealing over a draft's aisles and orders."""

from typing import NamedTuple

import numpy as np

from pickline.compiled import Flags, Floats, Ints, below, hot, kernel, uniform
from pickline.wave.moves import LOGGED, SHORTAGE, SIZE, UNITS, Draft, flip_aisle, force_order, undo
from pickline.wave.packing import fits
from pickline.wave.problem import Problem

_ORDER_MOVES = 12
"""Orders looked at for each aisle move."""
_ORDER_HEAT = 0.1
"""As a share of the heat for aisles."""
_RIVALS = 12
"""The most aisles that are compared to choose one."""


class Run(NamedTuple):
    """One stretch of cooling, among waves of `least` to `most` aisles."""

    least: int
    most: int
    price: float
    """The units that an aisle must bring."""
    from_heat: float
    to_heat: float
    moves: int


class Findings(NamedTuple):
    worth: Floats
    """The units that each aisle brought when it was last tried."""
    units: Ints
    """The most units seen with each number of aisles."""
    score: Floats
    """The best score of this run, whose draft is in `aisles` and `packed`."""
    aisles: Flags
    packed: Flags


@hot
def _score(problem: Problem, draft: Draft, price: float) -> float:
    units = draft.totals[UNITS]
    lacking = max(0, problem.min_units - units) + 2 * price * draft.totals[SHORTAGE]
    return float(min(units, problem.max_units) - price * draft.totals[SIZE] - lacking)


@hot
def _promising(draft: Draft, worth: Floats, to_open: bool) -> int:
    """The best of a few random aisles to open, or to shut."""
    size = draft.totals[SIZE]
    first, count, sign = (size, len(worth) - size, 1) if to_open else (0, size, -1)
    best = draft.aisles[first + below(draft.random, count)]
    for _ in range(below(draft.random, min(_RIVALS, 1 + count // 4))):
        rival = draft.aisles[first + below(draft.random, count)]
        if sign * worth[rival] > sign * worth[best]:
            best = rival
    return int(best)


@hot
def _note(problem: Problem, draft: Draft, run: Run, findings: Findings) -> None:
    size = draft.totals[SIZE]
    units = min(draft.totals[UNITS], problem.max_units)
    if draft.totals[SHORTAGE] or not run.least <= size <= run.most:
        return
    findings.units[size] = max(findings.units[size], units)
    # Any wave outranks any draft that is too small.
    score = units / size if units >= problem.min_units else units - problem.min_units
    if score > findings.score[0]:
        findings.score[0] = score
        for aisle in range(len(findings.aisles)):
            findings.aisles[aisle] = draft.position[aisle] < size
        for order in range(len(findings.packed)):
            findings.packed[order] = draft.packed[order]


@hot
def _aisle_move(problem: Problem, draft: Draft, run: Run, worth: Floats, heat: float) -> None:
    size = draft.totals[SIZE]
    luck = uniform(draft.random)
    forced = not run.least <= size <= run.most
    grow = size < run.least or (luck < 0.4 and size < run.most)
    shrink = size > run.most or (luck > 0.6 and size > run.least)
    if size == len(worth) and not shrink:
        return
    shut = -1 if grow else _promising(draft, worth, False)
    opened = -1 if shrink else _promising(draft, worth, True)
    needed = _score(problem, draft, run.price) + heat * np.log(uniform(draft.random))
    draft.totals[LOGGED] = 0
    for aisle in (shut, opened):
        if aisle >= 0:
            before = draft.totals[UNITS] - run.price * draft.totals[SHORTAGE]
            flip_aisle(problem, draft, aisle)
            worth[aisle] = abs(draft.totals[UNITS] - run.price * draft.totals[SHORTAGE] - before)
    if not forced and _score(problem, draft, run.price) < needed:
        undo(problem, draft, shut, opened)


@hot
def _order_move(problem: Problem, draft: Draft, order: int, heat: float) -> None:
    if not draft.packed[order] and fits(problem, draft.supply, order):
        needed = draft.totals[UNITS] + heat * np.log(uniform(draft.random))
        draft.totals[LOGGED] = 0
        force_order(problem, draft, order)
        if draft.totals[UNITS] < needed:
            undo(problem, draft, -1, -1)


@kernel
def anneal(problem: Problem, draft: Draft, run: Run, loose: Ints, findings: Findings) -> None:
    """`loose` lists the orders that are packed one by one."""
    heat = run.from_heat
    cooling = (run.to_heat / run.from_heat) ** (1 / run.moves)
    for _ in range(run.moves):
        _aisle_move(problem, draft, run, findings.worth, heat)
        for _ in range(min(_ORDER_MOVES, len(loose))):
            _order_move(problem, draft, loose[below(draft.random, len(loose))], _ORDER_HEAT * heat)
        _note(problem, draft, run, findings)
        heat *= cooling


@kernel
def move_to(problem: Problem, draft: Draft, aisles: Flags, first: int, until: int) -> None:
    for aisle in range(first, until):
        if aisles[aisle] != (draft.position[aisle] < draft.totals[SIZE]):
            draft.totals[LOGGED] = 0
            flip_aisle(problem, draft, aisle)
