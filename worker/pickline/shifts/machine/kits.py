"""A WMS shows a kit as one line, which falls only by whole kits. The books have its parts."""

from collections import Counter, defaultdict
from typing import NamedTuple

from pickline.shifts.machine.sightings import Sighting
from pickline.shifts.machine.state import State
from pickline_models.amounts import Amount, thousandths
from pickline_models.catalogue import Catalogue


class KitLine(NamedTuple):
    """A kit that an export shows as open for an order."""

    kit: str
    parts: dict[Sighting, Amount]
    """The account of each part, with its units in one kit."""
    before: dict[Sighting, tuple[Amount, Amount]]
    """What each had booked, and what it wanted, before this export."""


def lines_for_kits(state: State, sightings: list[Sighting]) -> list[KitLine]:
    found = defaultdict(list)
    for seen in sightings:
        shown = seen.account.lines if seen.lines is None and seen.account.shown else seen.lines
        for kit in {line.kit for line in shown or () if line.kit and line.quantity}:
            found[seen.order.order_id, kit].append(seen)
    catalogue = Catalogue(state.items_with_parts({kit for _, kit in found}))
    return [
        KitLine(
            kit,
            {seen: sizes[seen.sku] for seen in parts},
            {seen: (seen.account.booked, seen.account.wanted) for seen in parts},
        )
        for (_, kit), parts in found.items()
        if (sizes := catalogue.parts_of(kit)).keys() == {seen.sku for seen in parts}
    ]


def loose_parts(lines: list[KitLine], through: int) -> Counter[Sighting]:
    """Return the parts that are booked up to a `seq`, and still show as they make no whole kit."""
    loose = Counter[Sighting]()
    for kit, parts, _ in lines:
        booked = {
            seen: sum(one.units for one in seen.confirmed if one.kit == kit and one.seq <= through)
            for seen in parts
        }
        loose.update(_beyond_whole_kits(booked, parts))
    return loose


def keep_whole(lines: list[KitLine]) -> None:
    """A fall in a kit's line is a booking only once it is one for all its parts."""
    for _, parts, before in lines:
        newly = {seen: max(0, seen.account.booked - before[seen][0]) for seen in parts}
        has_changed = any(seen.account.wanted < wanted for seen, (_, wanted) in before.items())
        if has_changed or any(seen.account.unproved for seen in parts):
            for seen, units in _beyond_whole_kits(newly, parts).items():
                seen.unbook(units)
                seen.account.wanted -= units
                seen.account.doubt += units
                seen.account.unproved += units


def _beyond_whole_kits(
    units: dict[Sighting, Amount], sizes: dict[Sighting, Amount]
) -> dict[Sighting, Amount]:
    kits = min(thousandths(units[seen]) // thousandths(size) for seen, size in sizes.items())
    return {seen: units[seen] - kits * size for seen, size in sizes.items()}
