import random
from contextlib import closing

import numpy as np
import pytest

from pickline.batching.columns import Columns
from pickline.batching.partition import recombine
from pickline.batching.pricing import orders_of
from pickline.errors import BadInput
from pickline.kinds import KINDS
from pickline.milp.cbc import Cbc
from pickline.monitor import Clock
from pickline.routing import Router
from pickline_models import BatchRequest
from tests.support.generators import odd_floor, odd_picks
from tests.support.oracles import best_batching

BATCH = KINDS["batch"]
THREE = {
    "layout": {"aisles": [0, 10], "cross_aisles": [0, 100]},
    "depot": {"aisle": 0, "y": 0},
    "orders": {
        name: [{"id": "p", "aisle": aisle, "y": y, "weight": 0.1}]
        for name, aisle, y in (("far", 1, 5), ("near", 0, 2), ("also far", 1, 4))
    },
    "capacity": 0.2,
}


def random_request(rng, cross_aisles, orders):
    floor = odd_floor(rng, cross_aisles)
    extras = [{"quantity": 1}, {"quantity": 2}, {"quantity": 3, "weight": 0.5}]
    return floor | {
        "orders": {
            f"o{n}": [p | rng.choice(extras) for p in odd_picks(rng, floor, rng.randint(0, 2))]
            for n in range(orders)
        },
        "capacity": rng.randint(4, 8),
        "max_orders": rng.choice([None, None, 2, 3]),
    }


def test_small_cases_match_brute_force():
    rng = random.Random(0)
    for _ in range(40):
        data = random_request(rng, rng.randint(2, 4), rng.randint(0, 6))
        result = BATCH.solve(BatchRequest(**data, time_limit=60))
        assert result.distance == pytest.approx(best_batching(data)), data


@pytest.mark.parametrize(("cross_aisles", "orders"), [(2, 900), (3, 60), (6, 40), (9, 20)])
def test_any_layout_and_size_gives_sound_carts_that_beat_first_come(cross_aisles, orders):
    data = random_request(random.Random(orders), cross_aisles, orders)
    assert BATCH.solve(BatchRequest(**data, time_limit=0.5)).saving.saved > 0


def test_the_saving_is_over_first_come_batches_in_s_shape():
    result = BATCH.solve(BatchRequest(**THREE))
    assert result.distance == 30 + 4
    assert result.saving.distance == (20 + 200) + 28


def test_orders_that_need_no_walk_and_weigh_nothing_are_batched_too():
    orders = {n: [{"id": "p", "aisle": 0, "y": 0, "weight": 0}] for n in range(5)}
    result = BATCH.solve(BatchRequest(**THREE | {"orders": orders, "max_orders": 2}))
    assert (result.distance, len(result.batches)) == (0, 3)


def test_loads_that_fit_but_for_rounding_share_a_cart():
    assert len(BATCH.solve(BatchRequest(**THREE | {"capacity": 0.3})).batches) == 1


def test_an_order_too_big_for_a_cart_is_refused_by_name():
    with pytest.raises(BadInput, match="order 'far' has a load of"):
        BATCH.parse(THREE | {"capacity": 0.05})


def test_set_partitioning_joins_the_cheapest_columns():
    request = BatchRequest(**THREE)
    members = np.array([0, 1, 2, 0, 2, 1], np.int32)
    columns = Columns(np.array([0, 2, 3, 5, 6]), members, np.array([34.0, 28, 30, 4]))
    with closing(Cbc(0)) as cbc:
        cart_of = recombine(orders_of(request, Router(request)), columns, 62, cbc, Clock.start(60))
    assert cart_of[0] == cart_of[2] != cart_of[1]
