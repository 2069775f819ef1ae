"""The carts that a demand starts from, as a solution that may lack some parts and some takes."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pickline.batching.demand import NO_ROW, Demand
from pickline.batching.state.records import NONE, Line, Row, State, Take
from pickline.batching.state.solution import Solution, no_solution
from pickline.compiled import Ints


class _KnownTake(NamedTuple):
    cart: int
    turn: int
    row: int
    quantity: int


def known_solution(
    demand: Demand, state: State, first_lines: Ints, row_of: Ints
) -> Solution | None:
    """A part goes on the cart of its first known line. A line keeps rows that add up to it."""
    if not demand.start:
        return None
    known = _takes_by_line_and_bin(demand, first_lines.tolist())
    row_ids = np.argsort(row_of).tolist()
    cart_of = [NONE] * len(state.parts)
    kept: list[tuple[int, int, int, int]] = []

    line_fields = Line.part, Line.source, Line.bin, Line.quantity
    lines = zip(*(state.lines[field].tolist() for field in line_fields), strict=True)
    for line_id, (part, source, bin_number, quantity) in enumerate(lines):
        takes = known.get((source, bin_number))
        if not (quantity and takes):
            continue
        if cart_of[part] == NONE:
            cart_of[part] = takes[0].cart
        is_whole = sum(take.quantity for take in takes) == quantity
        if is_whole and all(take.row != NO_ROW and take.cart == cart_of[part] for take in takes):
            kept += [(line_id, row_ids[take.row], take.quantity, take.turn) for take in takes]

    solution = no_solution(state)
    solution.cart_of[:] = cart_of
    columns = np.array(kept, np.int64).reshape(-1, 4).T
    for field, column in zip((Take.line, Take.row, Take.quantity, Take.turn), columns, strict=True):
        solution.takes[field][: len(kept)] = column
    solution.takes[len(kept)].line = NONE
    _number_turns_by_spot(state, solution)
    return solution


def _takes_by_line_and_bin(
    demand: Demand, first_lines: list[int]
) -> dict[tuple[int, int], list[_KnownTake]]:
    known = defaultdict(list)
    for cart, takes in enumerate(demand.start):
        for turn, take in enumerate(takes):
            source = first_lines[take.order] + take.line
            known[source, take.bin].append(_KnownTake(cart, turn, take.row, take.quantity))
    return known


def _number_turns_by_spot(state: State, solution: Solution) -> None:
    """The takes at one spot of a cart have one turn, and turns count from 0 with no gaps."""
    takes = solution.used_takes()
    turns = defaultdict[int, dict[int, int]](dict)
    carts = solution.cart_of[state.lines[Line.part][takes[Take.line]]].tolist()
    spots = state.rows[takes[Take.row]][Row.spot].tolist()
    for index in np.argsort(takes[Take.turn], kind="stable").tolist():
        turn_of_spot = turns[carts[index]]
        takes[Take.turn][index] = turn_of_spot.setdefault(spots[index], len(turn_of_spot))
