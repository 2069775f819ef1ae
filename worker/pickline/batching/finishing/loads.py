"""A solution's arrays as the demand's takes, cart by cart."""

from collections import Counter

import numpy as np

from pickline.batching.demand import NO_ROW, DemandTake
from pickline.batching.preparing.problem import Problem
from pickline.batching.state.capacity import add_load, clear_load, has_room
from pickline.batching.state.pieces import are_pieces
from pickline.batching.state.records import NONE, Line, Load, Part, Take
from pickline.batching.state.solution import Solution
from pickline.compiled import Ints, kernel
from pickline.compiled.records import Ids, Records

Loads = dict[int, list[DemandTake]]


def loads_of(problem: Problem, solution: Solution, cart_of: Ints, has_bins: bool) -> Loads:
    """Each cart's takes in their turn. Without real bins, an order has one on each of its carts."""
    takes = solution.used_takes()
    parts = problem.state.parts
    takes = takes[np.argsort(takes[Take.turn], kind="stable")]
    all_lines = solution.lines if len(solution.lines) else problem.state.lines
    lines = all_lines[takes[Take.line]]
    part_ids, sources = lines[Line.part], lines[Line.source]
    piece = part_ids - parts[Part.first_of_order][part_ids]
    is_piece = are_pieces(parts)[part_ids]
    orders = np.searchsorted(problem.first_lines, sources, side="right") - 1
    columns = (
        cart_of[part_ids],
        orders,
        sources - problem.first_lines[orders],
        problem.row_of[takes[Take.row]],
        takes[Take.quantity],
        np.where(is_piece, piece, lines[Line.bin]),
    )
    # An order with no picks has no takes, and its cart may have none.
    loads: Loads = {cart: [] for cart in np.unique(cart_of[cart_of >= 0]).tolist()}
    for cart, *fields in zip(*(column.tolist() for column in columns), strict=True):
        loads[cart].append(DemandTake(*fields))
    has_no_lines = parts[Part.first_line] == parts[Part.end_line]
    for part in np.flatnonzero(has_no_lines & (cart_of >= 0)):
        order = int(problem.order_of[part])
        loads[int(cart_of[part])].append(DemandTake(order, 0, NO_ROW, 0))
    if not has_bins and is_piece.any():
        return {cart: _one_bin_an_order(load) for cart, load in loads.items()}
    return loads


def _one_bin_an_order(load: list[DemandTake]) -> list[DemandTake]:
    bin_of: dict[int, int] = {}
    merged = Counter[tuple[int, int, int]]()
    for take in load:
        bin_of.setdefault(take.order, take.bin)
        merged[take.order, take.line, take.row] += take.quantity
    return [
        DemandTake(order, line, row, quantity, bin_of[order])
        for (order, line, row), quantity in merged.items()
    ]


def first_come_carts(problem: Problem, solution: Solution) -> Ints:
    """Each planned part's cart, if carts are filled in the order given, group by group."""
    parts = problem.state.parts
    in_turn = np.argsort(parts[Part.group], kind="stable")
    cart_of = np.full(len(parts), NONE)
    planned = in_turn[solution.cart_of[in_turn] >= 0]
    _next_fit(parts, problem.state.limits, planned, Load.one(), cart_of)
    return cart_of


@kernel
def _next_fit(
    parts: Records[Part], limits: Records[Load], in_turn: Ids, held: Load, cart_of: Ids
) -> None:
    cart_id = NONE
    last = parts[0]
    for part_id in in_turn:
        part = parts[part_id]
        more_orders = 0 if part.first_of_order == last.first_of_order else part.orders
        may_stay = part.group == last.group and has_room(limits[part.zone], held, part, more_orders)
        if cart_id < 0 or not may_stay:
            cart_id += 1
            more_orders = part.orders
            clear_load(held)
        add_load(held, part, more_orders)
        cart_of[part_id] = cart_id
        last = part
