"""What an order's lines get of stock that may be short. A kit is picked whole or not at all."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from pickline_models.amounts import thousandths
from pickline_models.catalogue import Catalogue

_Source = TypeVar("_Source", bound=Hashable)


class Claim(NamedTuple, Generic[_Source]):
    """A line, or one part of a line for kits."""

    source: _Source
    """What it is taken from."""
    units: int
    sku: str
    kit: str | None
    line: Hashable
    """What tells one line for this kit from another."""


def served(
    claims: Sequence[Claim[_Source]], there_is: Mapping[_Source, int], catalogue: Catalogue
) -> list[int]:
    """Each claim's units. The first lines are served first."""
    lines: dict[object, list[int]] = {}
    for at, claim in enumerate(claims):
        lines.setdefault((claim.kit, claim.line) if claim.kit else at, []).append(at)
    left = {claim.source: there_is.get(claim.source, 0) for claim in claims}
    got = [0] * len(claims)
    for positions in lines.values():
        parts = [claims[at] for at in positions]
        lacking = [max(0, part.units - left[part.source]) for part in parts]
        if kit := parts[0].kit:
            # Some parts may have been picked already, so it counts the kits that must wait.
            for_one = [catalogue.parts_of(kit).get(part.sku, part.units) for part in parts]
            waiting = max(map(_kits_spoiled, lacking, for_one))
            lacking = [waiting * units for units in for_one]
        for at, part, units in zip(positions, parts, lacking, strict=True):
            got[at] = max(0, min(part.units - units, left[part.source]))
            left[part.source] -= got[at]
    return got


def _kits_spoiled(lacking: int, for_one: int) -> int:
    return -(-thousandths(lacking) // thousandths(for_one))
