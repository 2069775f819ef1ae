"""The books' promises, against a WMS and a floor that keep their own count."""

import random
from collections import Counter
from itertools import permutations

import pytest

from pickline.stackup.load import LineLoad
from tests.support.shift_in_memory import LineInMemory
from tests.support.warehouse import WAYS, Warehouse

WAYS_OF_TELLING = "through", "done", "open"


def worked(seed, told, is_calm=False):
    way = list(WAYS)[seed // 2 % len(WAYS)]
    return Warehouse(seed, told, way, seed % 2, seed % 3 == 2, is_calm).work_a_week()


def check(warehouse):
    """Nothing was handed out beyond what was wanted, which `take_cart` has asserted."""
    wms, alerts = warehouse.wms, warehouse.shift.status().alerts
    stuck = {order for one in alerts if one.code == "cannot_be_picked" for order in one.orders}
    stuck |= {order for one in alerts if one.is_question for order in one.orders}
    named = {
        (one.orders[0], goods["sku"]) for one in alerts for goods in one.facts.get("goods", ())
    }
    for (order, sku), wanted in wms.wanted().items():
        got = warehouse.in_bins[order, sku]
        if order in warehouse.stopped:
            assert got == 0, (order, sku)
        elif order not in wms.cancelled and (order, sku) not in warehouse.unsure:
            assert got >= wanted or order in stuck, f"forgotten: {order, sku}"
            assert got <= wanted or (order, sku) in named, f"not named: {order, sku}"

    told = Counter()
    confirmations = warehouse.feed.confirmations()
    for one in confirmations:
        told[one.order, one.location, one.sku, one.lot] += one.units
    assert told == warehouse.brought
    if line := warehouse.line:
        assert not line.did("blocked") and not line.did("rejected")
        assert sorted(step.bin for step in line.did("stack")) == sorted(warehouse.scanned)
        assert not line.machine.pallets and not line.machine.expected.pallet_of


@pytest.mark.parametrize("told", WAYS_OF_TELLING)
@pytest.mark.parametrize("seed", range(8))
def test_every_unit_is_picked_once_or_named_whatever_the_wms_does(seed, told):
    warehouse = worked(seed, told)
    check(warehouse)
    assert not (told == "through" and warehouse.questions)


@pytest.mark.parametrize("told", WAYS_OF_TELLING)
@pytest.mark.parametrize("seed", range(8, 12))
def test_a_week_with_no_change_to_any_order_raises_no_question(seed, told):
    warehouse = worked(seed, told, is_calm=True)
    check(warehouse)
    assert not warehouse.questions


def test_what_the_gate_lets_through_blocks_in_no_order_of_arrival():
    rng, verdicts = random.Random(0), Counter()
    for _ in range(150):
        capacity, places = rng.randint(1, 3), rng.randint(1, 2)
        pallets = rng.choices("ABCD", k=rng.randint(2, 6))
        held = {pallet for pallet in pallets if rng.random() < 0.3}
        is_safe = LineLoad(0, capacity, places).can_take(Counter(pallets), held, set())
        can_block = any(
            _blocks(order, held, capacity, places) for order in set(permutations(pallets))
        )
        verdicts[is_safe, can_block] += 1
    assert not verdicts[True, True]
    assert verdicts[True, False] > 4 * verdicts[False, False] and verdicts[False, True] > 20


def _blocks(pallets, held, capacity, places):
    line = LineInMemory(capacity, places)
    for number, pallet in enumerate(pallets):
        line.hear("expect", str(number), pallet)
    for pallet in held:
        line.hear("hold", pallet=pallet)
    line.scan(map(str, range(len(pallets))))
    return bool(line.did("blocked"))
