"""Each pick list has a sound tour, which holds each of its picks once."""

from pickline.checks import require
from pickline.checks.walk import nearly_equal, walk_check
from pickline_models import RouteRequest, RouteResult


def check(request: RouteRequest, result: RouteResult) -> None:
    lists = request.lists()
    tours = result.tours()
    check_walk = walk_check(request)
    require(lists.keys() == tours.keys(), "the tours are not those of the pick lists")
    for name, picks in lists.items():
        tour = tours[name]
        if request.lengths_only:
            check_walk.at_least(picks, tour.distance)
            continue
        by_id = {pick.id: pick for pick in picks}
        sequence = tour.sequence or []
        once = len(sequence) == len(picks) and by_id.keys() == set(sequence)
        require(once, "the sequence does not hold each pick once")
        in_turn = [by_id[pick] for pick in sequence]
        check_walk(in_turn, tour.path or [], tour.distance)
        if tour.stops is not None:
            labels = [(stop.id, stop.location, stop.sku) for stop in tour.stops]
            given = [(pick.id, pick.location, pick.sku) for pick in in_turn]
            require(labels == given, "a stop is mislabelled")
    total = sum(tour.distance for tour in tours.values())
    require(nearly_equal(total, result.distance), "the distance is not the sum of the tours")
