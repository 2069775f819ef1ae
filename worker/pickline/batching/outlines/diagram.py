"""Every way to walk a network, as the paths through a diagram with a layer for each edge.

This is Ratliff and Rosenthal's idea, for any graph. A node is a state of the *open* junctions,
which have edges both behind and ahead: whether the tour reaches each, with what parity, and in
which of its pieces. An arc is a way to treat the next edge.
"""

from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.batching.outlines.network import Edge, Network
from pickline.batching.state.records import NONE
from pickline.solving.monitor import Clock

UNVISITED, FROM_LOW, FROM_HIGH, FROM_BOTH, _ONCE, _TWICE = range(6)
PRICED_ACTIONS = 4
"""The first ones, whose cost depends on a stretch's stops. The others go all through it."""
_MOST_STATES, _MOST_ARCS = 700, 150_000

_Mark = tuple[int, int] | None
"""A junction's piece of the tour and its parity, or None if the tour does not reach it."""
_State = tuple[_Mark, ...] | None
"""None once the tour is complete."""


class Diagram(NamedTuple):
    """Its paths lead from the first node to the last. The arcs are sorted by their targets."""

    start: NDArray[np.uint32]
    """Where each node's arcs start."""
    source: NDArray[np.uint32]
    cost: NDArray[np.uint32]
    """The action that an arc pays for, counted over all stretches from 1, or 0 for none."""
    length: NDArray[np.float32]
    """What it costs besides."""


class Arc(NamedTuple):
    target: int
    source: int
    cost: int
    length: float


class _Layer(NamedTuple):
    """An edge, by positions among the open junctions. Alike layers have the same arcs."""

    opening: tuple[int | None, ...]
    """For each new junction, the parity that it starts with if it is the depot or the end."""
    low: int
    high: int
    has_spots: bool
    closing: tuple[int, ...]


def diagram_of(network: Network, clock: Clock) -> Diagram | None:
    """None if the network is too wide, or the clock ends first."""
    nodes: dict[_State, int] = {(): 0}
    count = 1
    arcs: list[Arc] = []
    for edge, layer in zip(network.edges, _layers(network), strict=True):
        prices = [_price(edge, action) for action in range(_TWICE + 1)]
        following: dict[_State, int] = {}
        for state, node in nodes.items():
            for action, after in _options(state, layer):
                target = following.setdefault(after, count + len(following))
                arcs.append(Arc(target, node, *prices[action]))
        nodes, count = following, count + len(following)
        if len(nodes) > _MOST_STATES or len(arcs) > _MOST_ARCS or not clock.left:
            return None
    return with_arcs(arcs)


def with_arcs(arcs: list[Arc]) -> Diagram:
    """Its nodes are numbered anew, without those that have no arc."""
    target, source, cost, length = np.fromiter(chain.from_iterable(arcs), float).reshape(-1, 4).T
    order = np.argsort(target, kind="stable")
    nodes = np.unique(np.append(0, target))
    return Diagram(
        np.searchsorted(target[order], np.append(nodes, np.inf)).astype(np.uint32),
        np.searchsorted(nodes, source[order]).astype(np.uint32),
        cost[order].astype(np.uint32),
        length[order].astype(np.float32),
    )


def _price(edge: Edge, action: int) -> tuple[int, float]:
    if action >= PRICED_ACTIONS:
        return 0, edge.length * (1 if action == _ONCE else 2)
    return 0 if edge.stretch == NONE else 1 + PRICED_ACTIONS * edge.stretch + action, 0


def _layers(network: Network) -> list[_Layer]:
    last_turn = {end: turn for turn, edge in enumerate(network.edges) for end in edge[:2]}
    # A tour that ends elsewhere is a closed one with one more edge, which makes both ends odd.
    parities = dict.fromkeys((network.depot, network.end), int(network.depot != network.end))
    layers: list[_Layer] = []
    junctions: list[int] = []
    for turn, edge in enumerate(network.edges):
        new = [one for one in dict.fromkeys(edge[:2]) if one not in junctions]
        junctions += new
        low, high = junctions.index(edge.low), junctions.index(edge.high)
        closing = tuple(at for at, one in enumerate(junctions) if last_turn[one] == turn)
        layers.append(_Layer(tuple(map(parities.get, new)), low, high, edge.stretch >= 0, closing))
        junctions = [one for one in junctions if last_turn[one] > turn]
    return layers


@lru_cache(maxsize=20_000)
def _options(state: _State, layer: _Layer) -> list[tuple[int, _State]]:
    """Each action that can still lead to a tour, and the state after it."""
    if state is None:
        return [(UNVISITED, None)] if set(layer.opening) <= {None} else []
    opened = list(state)
    for parity in layer.opening:
        opened.append(None if parity is None else (len(opened), parity))
    options: list[tuple[int, _State]] = []
    for action in range(_TWICE + 1) if layer.has_spots else (UNVISITED, _ONCE, _TWICE):
        marks = _acted_on(opened, layer, action)
        leaving = [mark for at in layer.closing if (mark := marks[at])]
        staying = [mark for at, mark in enumerate(marks) if at not in layer.closing]
        going_on = list(dict.fromkeys(mark[0] for mark in staying if mark))
        ended = {piece for piece, _ in leaving}.difference(going_on)
        if any(parity for _, parity in leaving):
            continue
        if not ended:
            options.append((action, tuple(m and (going_on.index(m[0]), m[1]) for m in staying)))
        elif len(ended) == 1 and not going_on:
            options.append((action, None))
    return options


def _acted_on(before: list[_Mark], layer: _Layer, action: int) -> list[_Mark]:
    marks = before.copy()
    ends = {UNVISITED: (), FROM_LOW: (layer.low,), FROM_HIGH: (layer.high,)}
    pieces = []
    for at in ends.get(action, (layer.low, layer.high)):
        piece, parity = marks[at] or (len(marks) + at, 0)
        marks[at] = piece, parity ^ (action == _ONCE)
        pieces.append(piece)
    if action in (_ONCE, _TWICE):
        return [(pieces[0], mark[1]) if mark and mark[0] == pieces[1] else mark for mark in marks]
    return marks
