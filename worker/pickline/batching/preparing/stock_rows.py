"""A demand's stock as the search's rows, on the ground that they lie on."""

from typing import NamedTuple, Self

import numpy as np

from pickline.batching.demand import Demand
from pickline.batching.pricing.aisles import BITS
from pickline.batching.state.records import Load, Row, Sku
from pickline.compiled import Floats, Ints, starts_of
from pickline.compiled.records import Records
from pickline.floor.geometry import distinct, pack
from pickline.floor.ground import DEPOT, FIRST_SPOT, Ground, GroundSpot, joined, table_between
from pickline.routing import Router
from pickline_models.measures import SIZE_COUNT

_MOST_TABLED_SPOTS = 1500
"""Their distances take 18 MB. With more, they are worked out as they are needed."""


class StockRows(NamedTuple):
    rows: Records[Row]
    row_of: Ints
    """Each row's position in the demand's rows."""
    ground: Ground
    zone_of_spots: Ints
    away: Floats
    """Each spot's distance from its depot."""
    nearest: Ints
    """Each sku's spot that is nearest to a depot."""
    routers: list[Router]

    @classmethod
    def of(cls, demand: Demand) -> Self:
        given = [(row.sku, row.tier, row.quantity, row.zone) for row in demand.rows]
        skus, tiers, quantities, zones = np.array(given, np.int64).reshape(-1, 4).T
        routers = [Router(zone.floor) for zone in demand.zones]
        grounds, spots, bits = _grounds(demand, routers, zones)
        ground = joined(grounds)
        every_zone = np.arange(len(grounds))
        counts = [len(one.spots) - FIRST_SPOT for one in grounds]
        zone_of_spots = np.append(np.repeat(every_zone, FIRST_SPOT), np.repeat(every_zone, counts))

        row_of = np.lexsort((spots, tiers, skus))
        rows = Row.zeros(len(given))
        rows[Row.sku], rows[Row.quantity] = skus[row_of], quantities[row_of]
        rows[Row.zone] = zones[row_of]
        rows[Row.spot] = FIRST_SPOT * len(grounds) + spots[row_of]
        rows[Row.salt] = np.random.default_rng(0).integers(1, 2**62, sum(counts))[spots[row_of]]
        rows[Row.aisles] = bits[row_of]
        tier_keys = skus[row_of] * (tiers.max(initial=0) + 1) + tiers[row_of]
        tier_ends = rows[Row.tier_end] = np.searchsorted(tier_keys, tier_keys, side="right")
        by_end = np.zeros(len(rows) + 1, np.int64)
        np.bitwise_or.at(by_end, tier_ends, rows[Row.aisles])
        rows[Row.tier_aisles] = by_end[tier_ends]

        of_zones = [
            table_between(one, np.array([DEPOT]), np.arange(len(one.spots)))[0] for one in grounds
        ]
        away = np.concatenate(
            [*(one[:FIRST_SPOT] for one in of_zones), *(one[FIRST_SPOT:] for one in of_zones)]
        )
        nearest = np.zeros(len(demand.sizes), np.int64)
        farthest_first = np.argsort(-away[rows[Row.spot]])
        nearest[rows[Row.sku][farthest_first]] = rows[Row.spot][farthest_first]
        return cls(rows, row_of, ground, zone_of_spots, away, nearest, routers)

    def skus(self, demand: Demand) -> Records[Sku]:
        """With their rows and their sizes."""
        skus = Sku.zeros(len(demand.sizes))
        row_starts = starts_of(np.bincount(self.rows[Row.sku], minlength=len(skus)))
        skus[Sku.first_row], skus[Sku.end_row] = row_starts[:-1], row_starts[1:]
        skus[Load.sizes] = np.array(demand.sizes, np.float64).reshape(-1, SIZE_COUNT)
        return skus

    def tabled_ground(self) -> Ground:
        """For a search that asks for many distances."""
        if len(self.ground.spots) > _MOST_TABLED_SPOTS:
            return self.ground
        zones = self.zone_of_spots
        table = np.zeros((len(zones), len(zones)))
        for spots in (np.flatnonzero(zones == zone) for zone in range(len(self.routers))):
            table[np.ix_(spots, spots)] = table_between(self.ground, spots, spots)
        return self.ground._replace(table=table)


def _grounds(demand: Demand, routers: list[Router], zones: Ints) -> tuple[list[Ground], Ints, Ints]:
    """Each zone's ground. Also each row's spot, counted through all zones, and its aisle's bit."""
    grounds = []
    spots, bits = np.empty((2, len(zones)), np.int64)
    by_zone = np.split(
        np.argsort(zones, kind="stable"), np.bincount(zones, None, len(routers)).cumsum()
    )
    before = 0
    for router, row_ids in zip(routers, by_zone, strict=False):
        aisles, ys = pack(router.geometry, [demand.rows[row].spot for row in row_ids.tolist()])
        firsts, numbers = distinct(aisles, ys)
        grounds.append(router.geometry.ground(aisles[firsts], ys[firsts]))
        spots[row_ids] = before + numbers
        bits[row_ids] = _aisle_bits(grounds[-1], router.grid is not None)[numbers]
        before += len(firsts)
    return grounds, spots, bits


def _aisle_bits(ground: Ground, is_grid: bool) -> Ints:
    """Each stretch between two cross-aisles or junctions counts as an aisle, if there are bits."""
    spots = ground.spots[FIRST_SPOT:]
    aisles = spots[GroundSpot.aisle]
    stretches = np.abs(spots[GroundSpot.stretch])
    keys = aisles * (stretches.max(initial=0) + 1) + stretches
    if not is_grid and len(np.unique(keys)) > BITS:
        keys = aisles
    found, numbers = np.unique(keys, return_inverse=True)
    return np.asarray(1 << (numbers * BITS // max(BITS, len(found))))
