"""A plan's bins: their pallets, their order, and that Most-Frequently gets through them."""

from collections import Counter
from collections.abc import Sequence

from pickline.checks import require
from pickline.checks.rounds import begun_rounds
from pickline_models import Bin, PlanRequest, PlanResult
from pickline_models.line import LineSize
from pickline_models.zones import slot_and_turn


def check_bins(request: PlanRequest, result: PlanResult) -> None:
    earlier = result.after.earlier_bins if result.after else []
    picks = [pick for cart in result.carts for pick in cart.picks]
    named = _pallets_named(request)
    for pick in picks:
        require(pick.pallet == named.get(pick.order, pick.order), "a bin has the wrong pallet")
    known = {one.bin for one in earlier}
    pallet_of = {pick.bin: pick.pallet for pick in picks if pick.bin not in known}
    sizes = Counter(pallet_of.values())
    begun = {one.pallet for one in earlier}
    expected = {
        name: (pallet, None if pallet in begun else sizes[pallet])
        for name, pallet in pallet_of.items()
    }
    stated = {one.bin: (one.pallet, one.pallet_size) for one in result.bins}
    require(stated == expected and len(stated) == len(result.bins), "the bins are wrong")

    _check_earlier_bins(request, earlier)
    if result.rounds is not None:
        _check_round_by_round(request, result, earlier)
        return
    finish = {pick.bin: cart.finish or 0 for cart in result.carts for pick in cart.picks}
    times = [finish[one.bin] for one in result.bins]
    require(times == sorted(times), "the bins are not in the order in which their carts finish")
    if request.stackup:
        _check_flow(request, result, request.stackup, earlier, finish)


def _check_round_by_round(request: PlanRequest, result: PlanResult, earlier: list[Bin]) -> None:
    rounds = sorted(result.rounds or (), key=lambda one: one.finish or 0)
    turns = {name: turn for turn, name in enumerate(name for one in rounds for name in one.bins)}
    stated = [turns.get(one.bin, -1) for one in result.bins]
    require(stated == sorted(stated), "the bins do not come round by round")
    named = _pallets_named(request)
    orders = {name: one.orders[slot_and_turn(name)[0] - 1] for one in rounds for name in one.bins}
    known = {name: Bin(name, named.get(order, order)) for name, order in orders.items()}
    known |= {one.bin: one for one in earlier}
    arrivals = sorted(known.values(), key=lambda one: turns.get(one.bin, -1))
    if request.stackup and blocks(arrivals, request.stackup):
        require(earlier or begun_rounds(request), "the bins block the line")
        _require_block_is_said(result)


def _require_block_is_said(result: PlanResult) -> None:
    is_said = any(note.code == "line_blocks" for note in result.coded_notes or ())
    require(is_said, "the line blocks, and no note says so")


def _check_earlier_bins(request: PlanRequest, earlier: list[Bin]) -> None:
    """They are bins of earlier plans that were not withdrawn, and have all that are under way."""
    after = request.after
    if not (after and after.plan):
        return
    handed = after.plan.after.earlier_bins if after.plan.after else []
    void = set(after.void_bins)
    known = {(one.bin, one.pallet) for one in (*handed, *after.plan.bins) if one.bin not in void}
    under_way = {pick.bin for cart in after.under_way.values() for pick in cart.picks}
    stated = {(one.bin, one.pallet) for one in earlier}
    needed = {one for one in known if one[0] in under_way}
    require(needed <= stated <= known, "the earlier bins are wrong")


def _check_flow(
    request: PlanRequest,
    result: PlanResult,
    line: LineSize,
    earlier: list[Bin],
    finish: dict[str, float],
) -> None:
    """Only the bins of earlier plans may be to blame for a block, and then the result says so."""
    for cart in result.after.under_way if result.after and request.crew else ():
        finish |= dict.fromkeys((pick.bin for pick in cart.picks), max(0, cart.finish or 0))
    arrivals = sorted([*earlier, *result.bins], key=lambda one: finish.get(one.bin, 0))
    if blocks(arrivals, line):
        require(_may_be_hopeless(earlier, result.bins, line), "the bins block the line")
        _require_block_is_said(result)


def _may_be_hopeless(earlier: list[Bin], new: list[Bin], line: LineSize) -> bool:
    """It is not if the earlier bins get through, and leave no more pallets to end than places."""
    begun = {one.pallet for one in earlier}
    rest = [one for one in new if one.pallet in begun]
    return len({one.pallet for one in rest}) > line.places or blocks([*earlier, *rest], line)


def blocks(bins: Sequence[Bin], line: LineSize) -> bool:
    """Whether the storage conveyor fills while every place has a pallet.

    A free place goes to a pallet whose bins are all there, or when the conveyor is full to the one
    with the most. Ties go to the one that has waited longest.
    """
    to_come = Counter(one.pallet for one in bins)
    waiting = Counter[str]()
    opened: set[str] = set()
    for one in bins:
        to_come[one.pallet] -= 1
        if one.pallet not in opened:
            waiting[one.pallet] += 1
        elif not to_come[one.pallet]:
            opened.remove(one.pallet)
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


def _pallets_named(request: PlanRequest) -> dict[str, str]:
    earlier = request.after.carts.values() if request.after else ()
    kept = {pick.order: pick.pallet for cart in earlier for pick in cart.picks if pick.pallet}
    return kept | (request.pallet or {})
