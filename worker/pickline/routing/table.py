"""A method's stages, flattened into the table that the one kernel runs."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.compiled import Ints, starts_of
from pickline.routing.costs import FEW_PICKS
from pickline.routing.states import ACTIONS, CLOSED, OPEN, SHAPES, Choice, Stage, State, stages_of

Index = NDArray[np.uint32]
_Moves = dict[State, list[tuple[State, Choice]]]


class Table(NamedTuple):
    """One aisle's transitions as a graph.

    Node 0 is the empty tour, and the next `states` nodes are the states on entering the aisle.
    The last nodes are the same states on leaving it, and then the closed tour.
    """

    states: int
    arc_start: Index
    arc_source: Index
    arc_choice: Index
    choice_costs: Index
    """Two indices into the aisle's costs for each choice. Those past the last block are free."""
    choice_edges: Ints
    """For each choice, the edges to the next aisle along each cross-aisle, and then their sum."""
    few_picks: int
    actions: int
    """Each block's share of the costs."""


@cache
def table_of(method: str, rows: int) -> Table:
    stages = stages_of(method, rows)
    stride = len(SHAPES) if method == OPEN else ACTIONS
    empty = (0,) * rows
    layers = _explore(stages, empty)
    states = [state for state in layers[0] if state != empty]
    nodes = {state: node for node, state in enumerate([empty, *states])}
    arcs: list[list[tuple[int, int]]] = [[] for _ in nodes]
    choices: dict[Choice, int] = {}
    for index, moves in enumerate(layers):
        targets = list(layers[index + 1]) if index + 1 < len(layers) else [*states, CLOSED]
        following = {state: len(arcs) + offset for offset, state in enumerate(targets)}
        arcs += [[] for _ in targets]
        for state, options in moves.items():
            for after, choice in options:
                if after in following:
                    number = choices.setdefault(choice, len(choices))
                    arcs[following[after]].append((nodes[state], number))
        nodes = following
    sources, chosen = np.array([arc for into in arcs for arc in into], np.uint32).T
    starts = starts_of([len(into) for into in arcs]).astype(np.uint32)
    costs, edges = _choice_arrays(list(choices), rows, stride)
    few_picks = 0 if method == "hessler-irnich" else FEW_PICKS
    return Table(
        len(states), starts, sources.copy(), chosen.copy(), costs, edges, few_picks, stride
    )


def _explore(stages: list[Stage], empty: State) -> list[_Moves]:
    """For each stage, the states that reach it and their transitions."""
    layers: list[_Moves] = [{} for _ in stages]
    pending = [(0, empty)]
    while pending:
        index, state = pending.pop()
        if state in layers[index] or (index == 0 and state == CLOSED):
            continue
        layers[index][state] = options = list(stages[index](state))
        pending += [((index + 1) % len(stages), after) for after, _ in options]
    return layers


def _choice_arrays(choices: list[Choice], rows: int, stride: int) -> tuple[Index, Ints]:
    costs = np.full((len(choices), 2), (rows - 1) * stride, np.uint32)
    edges = np.zeros((len(choices), rows + 1), np.int64)
    for index, (actions, crossing) in enumerate(choices):
        for slot, (block, action) in enumerate(actions):
            costs[index, slot] = block * stride + action
        for row, count in crossing:
            edges[index, row] = count
    edges[:, rows] = edges.sum(axis=1)
    return costs, edges
