"""Orders as parts, each of which fits a cart."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from pickline.batching.demand import Demand, DemandTake
from pickline.batching.preparing.packing import Bins, Packer, Portion, is_within, size_of
from pickline.batching.state.records import Load
from pickline.compiled.records import Records
from pickline_models.measures import Sizes
from pickline_models.orders import CartLimits, CartRules, with_rounding

_BUNDLED_UP_TO = 0.5
"""Of a cart. A pallet of several orders that is no larger stays on one cart."""


class Content(NamedTuple):
    """What one part holds of one order."""

    order: int
    bins: Bins
    first_bin: int = 0
    """Which of the order's bins the first of these is."""


class Draft(NamedTuple):
    contents: list[Content]
    pieces: int = 1
    """Into how many parts its order is cut."""

    def line_count(self) -> int:
        return sum(len(portions) for content in self.contents for portions in content.bins)


class Limits(NamedTuple):
    cart: Sizes
    bin: Sizes
    """The cart's, where the request has no bin."""
    bins: int
    orders: int

    @classmethod
    def of(cls, rules: CartRules, given: CartLimits) -> "Limits":
        no_limit = 2**40
        of_bin = rules.bin.limits if rules.bin else given.sizes
        cart = (with_rounding(limit) for limit in given.sizes)
        one_bin = (with_rounding(min(pair)) for pair in zip(of_bin, given.sizes, strict=True))
        return cls(
            cart=tuple(cart),
            bin=tuple(one_bin),
            bins=given.bins or no_limit,
            orders=given.orders or no_limit,
        )


def draft_parts(demand: Demand, by_zone: list[Limits], rank_of: Sequence[int]) -> list[Draft]:
    """`rank_of` ranks the skus, so that an order's bins are filled along the aisles."""
    packers = {limits.bin: Packer(limits.bin) for limits in by_zone}
    drafts: list[Draft] = []
    known = _takes_by_order(demand)
    for number, order in enumerate(demand.orders):
        limits = by_zone[order.zone]
        packer = packers[limits.bin]
        lines = [
            Portion(line, quantity, demand.sizes[sku])
            for line, (sku, quantity) in enumerate(order.lines)
        ]
        size = size_of(lines)
        if is_within(size, limits.bin):
            drafts.append(Draft([Content(number, [lines])]))
            continue
        along_floor = sorted((rank_of[sku], at) for at, (sku, _) in enumerate(order.lines))
        lines = [lines[at] for _, at in along_floor]
        bins = packer.pack(lines)
        fits_a_cart = is_within(size, limits.cart) and len(bins) <= limits.bins
        if fits_a_cart:
            bins = packer.with_whole_lines(lines, len(bins)) or bins
        bins = _known_bins(known.get(number, ()), lines, limits.bin, len(bins)) or bins
        if fits_a_cart:
            drafts.append(Draft([Content(number, bins)]))
        else:
            for bin_number, portions in enumerate(bins):
                drafts.append(Draft([Content(number, [portions], bin_number)], len(bins)))
    return _bundled(demand, by_zone, drafts) if demand.stacking else drafts


def _takes_by_order(demand: Demand) -> dict[int, list[DemandTake]]:
    takes: dict[int, list[DemandTake]] = {}
    for cart in demand.start:
        for take in cart:
            takes.setdefault(take.order, []).append(take)
    return takes


def _known_bins(
    takes: Sequence[DemandTake], lines: list[Portion], limits: Sizes, most: int
) -> Bins | None:
    """The bins that the start has for an order, if they hold just its lines and are no more."""
    by_line = {line.line: line for line in lines}
    held: dict[int, Counter[int]] = {}
    for take in takes:
        held.setdefault(take.bin, Counter())[take.line] += take.quantity
    wanted = Counter({line.line: line.quantity for line in lines})
    if sorted(held) != list(range(len(held))) or len(held) > most:
        return None
    if sum(held.values(), Counter[int]()) != wanted:
        return None
    bins = [
        [by_line[line]._replace(quantity=quantity) for line, quantity in held[number].items()]
        for number in range(len(held))
    ]
    return bins if all(is_within(size_of(one), limits) for one in bins) else None


def _bundled(demand: Demand, by_zone: list[Limits], drafts: list[Draft]) -> list[Draft]:
    """A pallet that comes on one cart takes a place for a moment only, and binds no other cart."""
    by_pallet: dict[tuple[str, int], list[Draft]] = {}
    for draft in drafts:
        order = draft.contents[0].order
        by_pallet.setdefault((demand.pallet_of(order), demand.orders[order].zone), []).append(draft)
    bundled = []
    for (_, zone), of_pallet in by_pallet.items():
        if len(of_pallet) > 1 and _is_small(demand, by_zone[zone], of_pallet):
            bundled.append(Draft([content for draft in of_pallet for content in draft.contents]))
        else:
            bundled += of_pallet
    return bundled


def _is_small(demand: Demand, limits: Limits, drafts: list[Draft]) -> bool:
    contents = [draft.contents[0] for draft in drafts]
    group = demand.rules.group or {}
    bins = [one for content in contents for one in content.bins]
    size = size_of([portion for one in bins for portion in one])
    return (
        all(draft.pieces == 1 for draft in drafts)
        and len({group.get(demand.orders[content.order].name) for content in contents}) == 1
        and len(contents) <= _BUNDLED_UP_TO * limits.orders
        and len(bins) <= _BUNDLED_UP_TO * limits.bins
        and is_within(size, tuple(_BUNDLED_UP_TO * limit for limit in limits.cart))
    )


def loads_of_limits(limits: Sequence[tuple[Sizes, int, int]]) -> Records[Load]:
    """Each of sizes, bins and orders."""
    loads = Load.zeros(len(limits))
    loads[Load.sizes], loads[Load.bins], loads[Load.orders] = zip(*limits, strict=True)
    return loads
