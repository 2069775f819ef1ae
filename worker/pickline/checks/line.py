"""A plan's bins: their pallets, their order, and that Most-Frequently gets through them."""

from collections import Counter
from collections.abc import Sequence

from pickline.checks import require
from pickline.checks.rounds import begun_rounds
from pickline_models import PlanRequest, PlanResult
from pickline_models.line import LineSize
from pickline_models.zones import slot_and_turn


def check_bins(request: PlanRequest, result: PlanResult) -> None:
    begun = request.start_from.pallets if request.start_from else []
    picks = [pick for cart in result.carts for pick in cart.picks]
    named = request.pallet or {}
    for pick in picks:
        require(pick.pallet == named.get(pick.order, pick.order), "a bin has the wrong pallet")
    pallet_of = {pick.bin: pick.pallet for pick in picks}
    sizes = Counter(pallet_of.values())
    for pallet in begun:
        del sizes[pallet]
    expected = {name: (pallet, sizes.get(pallet)) for name, pallet in pallet_of.items()}
    stated = {one.bin: (one.pallet, one.pallet_size) for one in result.bins}
    require(stated == expected and len(stated) == len(result.bins), "the bins are wrong")

    if result.rounds is not None:
        _check_round_by_round(request, result, begun)
        return
    finish = {pick.bin: cart.finish or 0 for cart in result.carts for pick in cart.picks}
    times = [finish[one.bin] for one in result.bins]
    require(times == sorted(times), "the bins are not in the order in which their carts finish")
    arrivals = [one.pallet for one in result.bins]
    if request.stackup and blocks([*begun, *arrivals], request.stackup):
        require(_may_be_hopeless(begun, arrivals, request.stackup), "the bins block the line")
        _require_block_is_said(result)


def _check_round_by_round(request: PlanRequest, result: PlanResult, begun: list[str]) -> None:
    rounds = sorted(result.rounds or (), key=lambda one: one.finish or 0)
    turns = {name: turn for turn, name in enumerate(name for one in rounds for name in one.bins)}
    stated = [turns.get(one.bin, -1) for one in result.bins]
    require(stated == sorted(stated), "the bins do not come round by round")
    orders = [one.orders[slot_and_turn(name)[0] - 1] for one in rounds for name in one.bins]
    arrivals = [(request.pallet or {}).get(order, order) for order in orders]
    if request.stackup and blocks([*begun, *arrivals], request.stackup):
        require(begun or begun_rounds(request), "the bins block the line")
        _require_block_is_said(result)


def _require_block_is_said(result: PlanResult) -> None:
    is_said = any(note.code == "line_blocks" for note in result.coded_notes or ())
    require(is_said, "the line blocks, and no note says so")


def _may_be_hopeless(begun: list[str], arrivals: list[str], line: LineSize) -> bool:
    """A block can be avoided if the begun pallets get through, and are no more than the places."""
    rest = list(filter(set(begun).__contains__, arrivals))
    return len(set(rest)) > line.places or blocks([*begun, *rest], line)


def blocks(arrivals: Sequence[str], line: LineSize) -> bool:
    """Whether the storage conveyor fills while every place has a pallet.

    `arrivals` has the pallet of each bin, as they come.

    A free place goes to a pallet whose bins are all there, or when the conveyor is full to the one
    with the most. Ties go to the one that has waited longest.
    """
    to_come = Counter(arrivals)
    waiting = Counter[str]()
    opened: set[str] = set()
    for arrived in arrivals:
        to_come[arrived] -= 1
        if arrived not in opened:
            waiting[arrived] += 1
        elif not to_come[arrived]:
            opened.remove(arrived)
        while waiting and len(opened) < line.places:
            chosen = next((pallet for pallet in waiting if not to_come[pallet]), None)
            if chosen is None and waiting.total() < line.capacity:
                break
            chosen = chosen or max(waiting, key=waiting.__getitem__)
            del waiting[chosen]
            if to_come[chosen]:
                opened.add(chosen)
        if waiting.total() >= line.capacity:
            return True
    return False
