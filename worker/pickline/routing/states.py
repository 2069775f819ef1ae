"""The dynamic programs' states and transitions, derived from degree parity and connectivity.

A state describes the junctions of one aisle, front to back. Each is 0 if the partial tour does not
touch it, else `2 * component + parity`. Every method is a list of stages over these states.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise, product

NONE, TOP, BOTTOM, GAP, PASS, DOUBLE = range(6)
ACTIONS = 6

State = tuple[int, ...]
CLOSED: State = ()
"""The finished tour."""

Choice = tuple[tuple[tuple[int, int], ...], tuple[tuple[int, int], ...]]
"""The (block, action) pairs of a transition, and its (cross-aisle, edges to the next aisle)."""
Stage = Callable[[State], Iterator[tuple[State, Choice]]]


def stages_of(method: str, rows: int) -> list[Stage]:
    """The stages that take a state from one aisle to the next, with `rows` cross-aisles."""
    if method == "combined":
        return [_combined_stage]
    actions = [TOP, BOTTOM, GAP, PASS]
    if rows > 2:
        actions.append(NONE)
        if method != "no-double":
            actions.append(DOUBLE)
    vertical: list[Stage] = [partial(_vertical_stage, block, actions) for block in range(rows - 1)]
    if method == "pansart":
        return vertical + [partial(_segment_stage, row) for row in range(rows)]
    return [*vertical, _horizontal_stage]


def _renumbered(junctions: list[int]) -> State:
    names: dict[int, int] = {}
    return tuple(
        [
            mark and 2 * names.setdefault(mark >> 1, len(names) + 1) + (mark & 1)
            for mark in junctions
        ]
    )


def _walk(state: State, block: int, action: int) -> State:
    """Apply an action to the sub-aisle between junctions `block` and `block + 1`."""
    junctions, fresh = list(state), 2 * len(state) + 2
    if action not in (NONE, TOP):
        junctions[block] = junctions[block] or fresh
    if action not in (NONE, BOTTOM):
        junctions[block + 1] = junctions[block + 1] or fresh + 2
    if action in (PASS, DOUBLE):
        kept, merged = junctions[block] >> 1, junctions[block + 1] >> 1
        junctions = [2 * kept + (mark & 1) if mark >> 1 == merged else mark for mark in junctions]
    if action == PASS:
        junctions[block] ^= 1
        junctions[block + 1] ^= 1
    return _renumbered(junctions)


def _leave(state: State, row: int, edges: int) -> State | None:
    """Leave a junction along its cross-aisle, or return None if no shortest tour does that."""
    mark = state[row] if state else 0
    if not mark:
        return None if edges else state
    if (mark ^ edges) & 1:
        return None
    if edges:
        return state
    rest = [*state[:row], 0, *state[row + 1 :]]
    if any(other >> 1 == mark >> 1 for other in rest):
        return _renumbered(rest)
    return None if any(rest) else CLOSED


def _leave_all(state: State, crossing: tuple[int, ...]) -> State | None:
    for row, edges in enumerate(crossing):
        if (after := _leave(state, row, edges)) is None:
            return None
        state = after
    return state


def _vertical_stage(block: int, actions: list[int], state: State) -> Iterator[tuple[State, Choice]]:
    for action in actions:
        yield _walk(state, block, action), (((block, action),), ())


def _segment_stage(row: int, state: State) -> Iterator[tuple[State, Choice]]:
    """One cross-aisle at a time: Pansart, Catusse and Cambazard."""
    for edges in range(3):
        if (after := _leave(state, row, edges)) is not None:
            yield after, ((), ((row, edges),))


def _horizontal_stage(state: State) -> Iterator[tuple[State, Choice]]:
    for crossing in product(range(3), repeat=len(state)):
        if (after := _leave_all(state, crossing)) is not None:
            yield after, ((), tuple(enumerate(crossing)))


def _combined_stage(state: State) -> Iterator[tuple[State, Choice]]:
    """Dunn et al.: the edges into and out of an aisle determine what is walked within it."""
    for crossing in product(range(3), repeat=len(state)):
        if sum(crossing) % 2:
            continue
        actions, walked = _implied_actions(state, crossing), state
        for block, action in actions:
            walked = _walk(walked, block, action)
        if (after := _leave_all(walked, crossing)) is not None:
            yield after, (actions, tuple(enumerate(crossing)))


def _implied_actions(state: State, crossing: tuple[int, ...]) -> tuple[tuple[int, int], ...]:
    # passes[row] is the sub-aisle below junction `row`: parity forces it, from the front upwards.
    passes = [0]
    for mark, edges in zip(state, crossing, strict=True):
        passes.append((passes[-1] ^ mark ^ edges) & 1)
    touched = [
        bool(state[row] or crossing[row] or passes[row] or passes[row + 1])
        for row in range(len(state))
    ]
    return tuple(
        (block, PASS if passes[block + 1] else (NONE, TOP, BOTTOM, GAP)[2 * bottom + top])
        for block, (bottom, top) in enumerate(pairwise(touched))
    )
