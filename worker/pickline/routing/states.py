"""The dynamic programs' states and transitions, derived from degree parity and connectivity.

A state describes the junctions of one aisle, front to back. Each is 0 if the partial tour does not
touch it, else `2 * component + parity`. Every method is a list of stages over these states.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise, product

NONE, TOP, BOTTOM, GAP, PASS, DOUBLE = range(6)
ACTIONS = 6

NOT_MET, ODD, EVEN = range(3)
SHAPES = (
    (NOT_MET, NOT_MET, False),
    (NOT_MET, EVEN, False),
    (EVEN, NOT_MET, False),
    (EVEN, EVEN, False),
    (ODD, ODD, True),
    (EVEN, EVEN, True),
    (ODD, NOT_MET, False),
    (ODD, EVEN, False),
    (ODD, EVEN, True),
    (NOT_MET, ODD, False),
    (EVEN, ODD, False),
    (EVEN, ODD, True),
    (ODD, ODD, False),
)
"""How each action meets a sub-aisle's bottom and top junctions, and whether it joins them.

Those past the six named ones arise only in a sub-aisle where an open tour starts or ends.
"""
OPEN = "open"
"""The method for tours that end elsewhere: Pansart's stages, with all of these actions."""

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
    if method == OPEN:
        actions = list(range(len(SHAPES)))
    elif rows > 2:
        actions.append(NONE)
        if method != "no-double":
            actions.append(DOUBLE)
    vertical: list[Stage] = [partial(_vertical_stage, block, actions) for block in range(rows - 1)]
    if method in ("pansart", OPEN):
        return vertical + [partial(_segment_stage, row) for row in range(rows)]
    return [*vertical, _horizontal_stage]


def _renumbered(junctions: list[int]) -> State:
    """With the components numbered from the front, so that equal states look alike."""
    names: dict[int, int] = {}
    marks = [
        mark and 2 * names.setdefault(mark >> 1, len(names) + 1) + (mark & 1) for mark in junctions
    ]
    return tuple(marks)


def _walk(state: State, block: int, action: int) -> State:
    """Apply an action to the sub-aisle between junctions `block` and `block + 1`."""
    junctions = list(state)
    fresh = 2 * len(state) + 2
    bottom, top, joins = SHAPES[action]
    if bottom != NOT_MET:
        junctions[block] = junctions[block] or fresh
    if top != NOT_MET:
        junctions[block + 1] = junctions[block + 1] or fresh + 2
    if joins:
        kept, merged = junctions[block] >> 1, junctions[block + 1] >> 1
        junctions = [2 * kept + (mark & 1) if mark >> 1 == merged else mark for mark in junctions]
    junctions[block] ^= bottom == ODD
    junctions[block + 1] ^= top == ODD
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
        after = _walk(state, block, action)
        # An open tour has two ends, so at most two of its components have one in them.
        if action < ACTIONS or _loose_ends(after) <= 2:
            yield after, (((block, action),), ())


def _loose_ends(state: State) -> int:
    """The components with an odd number of odd junctions."""
    components = 0
    for mark in state:
        components ^= (mark & 1) << (mark >> 1)
    return components.bit_count()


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
        actions = _implied_actions(state, crossing)
        walked = state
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
