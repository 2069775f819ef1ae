"""Each move must take a bin within reach to its pallet's place, and no place holds two pallets."""

from collections import Counter

from pickline.checks import require
from pickline_models import StackupRequest, StackupResult


def check(request: StackupRequest, result: StackupResult) -> None:
    require(request.capacity in (None, result.capacity), "the capacity is not the request's")
    require(request.places in (None, result.places), "the places are not the request's")
    arrivals = [(arrival.bin, arrival.pallet) for arrival in request.bins]
    within_reach = Counter(arrivals[: result.capacity])
    to_come = Counter(pallet for _, pallet in arrivals)
    place_of: dict[str, int] = {}
    taken: set[int] = set()
    for following, move in enumerate(result.moves, result.capacity):
        require(within_reach[move.bin, move.pallet] > 0, "a bin is not on the storage conveyor")
        within_reach[move.bin, move.pallet] -= 1
        if following < len(arrivals):
            within_reach[arrivals[following]] += 1
        if move.pallet not in place_of:
            require(1 <= move.place <= result.places, "a place does not exist")
            require(move.place not in taken, "a place holds two pallets")
            taken.add(place_of.setdefault(move.pallet, move.place))
        require(place_of[move.pallet] == move.place, "a pallet changes its place")
        to_come[move.pallet] -= 1
        if not to_come[move.pallet]:
            taken.remove(place_of.pop(move.pallet))
    finished = len(result.moves) == len(arrivals)
    require(finished == (result.status == "done"), "the status does not match the moves")
    stuck = len(taken) == result.places and not any(p in place_of for _, p in +within_reach)
    require(finished or stuck, "the line is not blocked")
