"""The offline optimum: a search over which pallet to open whenever the conveyor is full.

Stacking a bin of an open pallet never hurts, nor does stacking a complete pallet, nor waiting
until the conveyor is full. So the position and the open pallets determine all else.
"""

from typing import NamedTuple

from pickline.monitor import Clock

_MOST_REMEMBERED = 2_000_000


class OutOfTime(Exception):
    """The search ended without an answer."""


class _State(NamedTuple):
    position: int
    open: frozenset[str]
    waiting: dict[str, int]


def find_openings(pallets: list[str], capacity: int, places: int, clock: Clock) -> list[str] | None:
    """The pallets to open, in turn, that get every bin stacked; None if there is no way."""
    last = {pallet: position for position, pallet in enumerate(pallets)}

    def run(state: _State, opening: str | None) -> _State | None:
        """On to the next choice, or the end. None if the line blocks first."""
        opened, waiting = set(state.open), dict(state.waiting)
        if opening is not None:
            opened.add(opening)
            del waiting[opening]
        held, complete = sum(waiting.values()), []
        for position in range(state.position, len(pallets)):
            pallet = pallets[position]
            if pallet not in opened:
                waiting[pallet], held = waiting.get(pallet, 0) + 1, held + 1
            if last[pallet] == position:
                opened.remove(pallet) if pallet in opened else complete.append(pallet)
            free = len(opened) < places
            while free and complete:
                held -= waiting.pop(complete.pop())
            if held >= capacity:
                return _State(position + 1, frozenset(opened), waiting) if free else None
        return _State(len(pallets), frozenset(), {})

    def choices(state: _State) -> list[str]:
        """The most promising last: pallets that free much room and end soon."""
        waiting, position = state.waiting, state.position
        return sorted(waiting, key=lambda pallet: waiting[pallet] / (last[pallet] + 1 - position))

    first = run(_State(0, frozenset(), {}), None)
    trail = [(first, choices(first))] if first else []
    seen: set[tuple[int, frozenset[str]]] = set()
    while trail:
        state, untried = trail[-1]
        if not state.waiting:
            return [tried[-1] for _, tried in trail[:-1]]
        if not clock.left or len(seen) > _MOST_REMEMBERED:
            raise OutOfTime
        if not untried:
            trail.pop()
            if trail:
                trail[-1][1].pop()
        elif (after := run(state, untried[-1])) and after[:2] not in seen:
            seen.add(after[:2])
            trail.append((after, choices(after)))
        else:
            untried.pop()
    return None
