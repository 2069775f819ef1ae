"""A demand's stock as the search's rows, on the ground that they lie on."""

from typing import NamedTuple, Self

import numpy as np

from pickline.batching.demand import Demand
from pickline.batching.pricing.aisles import BITS
from pickline.batching.state.records import Row
from pickline.compiled import Floats, Ints
from pickline.compiled.records import Records
from pickline.floor.geometry import distinct, pack
from pickline.floor.ground import DEPOT, FIRST_SPOT, Ground, GroundSpot, table_between
from pickline.routing import Router


class StockRows(NamedTuple):
    rows: Records[Row]
    row_of: Ints
    """Each row's position in the demand's rows."""
    ground: Ground
    away: Floats
    """Each spot's distance from the depot."""
    nearest: Ints
    """Each sku's spot that is nearest to the depot."""

    @classmethod
    def of(cls, demand: Demand, router: Router) -> Self:
        aisles, ys = pack(router.geometry, [row.spot for row in demand.rows])
        firsts, spots = distinct(aisles, ys)
        ground = router.geometry.ground(aisles[firsts], ys[firsts])
        given = [(row.sku, row.tier, row.quantity) for row in demand.rows]
        skus, tiers, quantities = np.array(given, np.int64).reshape(-1, 3).T

        row_of = np.lexsort((spots, tiers, skus))
        rows = Row.zeros(len(given))
        rows[Row.sku], rows[Row.quantity] = skus[row_of], quantities[row_of]
        rows[Row.spot] = FIRST_SPOT + spots[row_of]
        rows[Row.salt] = np.random.default_rng(0).integers(1, 2**62, len(firsts))[spots[row_of]]
        rows[Row.aisles] = _aisle_bits(ground, router.grid is not None)[spots[row_of]]
        tier_keys = skus[row_of] * (tiers.max(initial=0) + 1) + tiers[row_of]
        tier_ends = rows[Row.tier_end] = np.searchsorted(tier_keys, tier_keys, side="right")
        by_end = np.zeros(len(rows) + 1, np.int64)
        np.bitwise_or.at(by_end, tier_ends, rows[Row.aisles])
        rows[Row.tier_aisles] = by_end[tier_ends]

        away = table_between(ground, np.array([DEPOT]), np.arange(len(ground.spots)))[0]
        nearest = np.zeros(len(demand.sizes), np.int64)
        farthest_first = np.argsort(-away[rows[Row.spot]])
        nearest[rows[Row.sku][farthest_first]] = rows[Row.spot][farthest_first]
        return cls(rows, row_of, ground, away, nearest)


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
