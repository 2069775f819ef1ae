"""Each move must take a bin within reach to its pallet's place, and no place holds two pallets."""

from collections import Counter

from pickline.checks import require
from pickline_models import StackupRequest, StackupResult


def check(request: StackupRequest, result: StackupResult) -> None:
    require(request.capacity in (None, result.capacity), "the capacity is not the request's")
    require(request.places in (None, result.places), "the places are not the request's")
    arrivals = [(arrival.bin, arrival.pallet) for arrival in request.bins]
    within_reach = dict(Counter(arrivals[: result.capacity]))
    to_come = dict(Counter(pallet for _, pallet in arrivals))
    upstream = iter(arrivals[result.capacity :])
    place_of: dict[str, int] = {}
    taken: set[int] = set()
    for move in result.moves:
        pallet = move.pallet
        moved = (move.bin, move.pallet)
        copies = within_reach.pop(moved, 0)
        require(copies, "a bin is not on the storage conveyor")
        if copies > 1:
            within_reach[moved] = copies - 1
        if following := next(upstream, None):
            within_reach[following] = within_reach.get(following, 0) + 1
        if pallet not in place_of:
            require(1 <= move.place <= result.places, "a place does not exist")
            require(move.place not in taken, "a place holds two pallets")
            place_of[pallet] = move.place
            taken.add(move.place)
        require(place_of[pallet] == move.place, "a pallet changes its place")
        to_come[pallet] -= 1
        if not to_come[pallet]:
            taken.remove(place_of.pop(pallet))
    finished = len(result.moves) == len(arrivals)
    require(finished == (result.status == "done"), "the status does not match the moves")
    can_stack = any(pallet in place_of for _, pallet in within_reach)
    stuck = len(taken) == result.places and not can_stack
    require(finished or stuck, "the line is not blocked")
