"""Random calls and lags, against a plain model of what the warehouse really holds and wants."""

import random
from collections import Counter
from copy import deepcopy
from itertools import permutations

import pytest

from pickline.stackup.load import LineLoad
from tests.support import shifts
from tests.support.shift_floor import at
from tests.support.shift_in_memory import LineInMemory, ShiftInMemory

SKUS = [f"s{number}" for number in range(5)]
ZONES = {"zones": {"middle": {"aisles": ["1"]}, "far": {"aisles": ["2"]}}}
ZONES_OF = {"p": [], "q": ["middle", "far"], "r": ["rest"]}
WAYS = {
    "plain": {},
    "zones": ZONES,
    "wall": ZONES | {"wall": {"slots": 3}},
    "two walls": ZONES | {"wall": {"slots": 4, "count": 2}, "capacity": 4},
}


class Warehouse:
    """It makes the calls, and asserts of each cart what a shift promises."""

    def __init__(self, seed, has_line, is_scarce, rules):
        self.rng = rng = random.Random(seed)
        self.is_scarce, self.now = is_scarce, 0
        self.rules = shifts.grid(3, 20) | {"max_orders": rng.randint(1, 4), "moves": 30}
        if rng.random() < 0.5:
            self.rules |= {"bin": {"units": 3}, "max_bins": rng.randint(1, 4)}
        if rng.random() < 0.2:
            self.rules |= {"max_units": 12, "min_units": 6}
        self.rules |= rules
        self.line = LineInMemory(rng.randint(1, 4), rng.randint(1, 3)) if has_line else None
        self.shift = ShiftInMemory(self.rules, self.line)
        self.shelves = {
            (sku, f"{sku}-{aisle}"): rng.randint(2, 9) if is_scarce else 999
            for sku in SKUS
            for aisle in range(3)
        }
        self.wanted, self.pallet, self.cancelled, self.empty = {}, {}, set(), set()
        self.handed, self.drawn, self.booked, self.booked_out = (Counter() for _ in range(4))
        self.out, self.unbooked, self.unscanned, self.scanned = {}, [], [], []
        self.exports, self.numbers, self.known = [], set(), set()
        self.slots, self.unloaded = {}, 0

    def step(self):
        self.now += self.rng.randrange(60)
        steps = {
            self.new_order: 4,
            self.export: 3,
            self.broken_export: 0 if self.is_scarce else 2,
            self.take_cart: 8,
            self.bring_back: 5,
            self.hand_back: 1,
            self.book: 3,
            self.scan: 6,
            self.cancel: 0.5,
            self.change_shift: 0.3,
            lambda: self.shift.start_plan(): 4,
            lambda: self.shift.end_plan(): 4,
        }
        self.rng.choices(list(steps), list(steps.values()))[0]()
        self.unload_walls()

    def new_order(self):
        order = f"o{len(self.pallet)}"
        self.pallet[order] = self.rng.choice([order, *"ABCD"])
        lines = {(order, sku): self.rng.randint(1, 4) for sku in self.rng.sample(SKUS, 2)}
        self.wanted |= lines
        if self.rng.random() < 0.3:
            for _ in range(self.rng.randint(1, 2)):
                self.shift.add(self._orders(lines), at(self.now))
            self.known.add(order)

    def export(self):
        left = {line: units - self.booked[line] for line, units in self.wanted.items()}
        stock = [
            {"sku": sku, "location": code, "aisle": code[-1], "y": 1 + 3 * SKUS.index(sku)}
            | {"quantity": units - self.booked_out[sku, code]}
            for (sku, code), units in self.shelves.items()
        ]
        self.exports.append(self._orders(+Counter(left)) | {"stock": stock})
        self.shift.update(self.exports[-1], at(self.now))
        self.known |= self.exports[-1]["pallet"].keys()

    def broken_export(self):
        """An old one, perhaps cut short."""
        if self.exports:
            export = deepcopy(self.rng.choice(self.exports))
            if self.rng.random() < 0.5:
                del export["orders"][self.rng.randint(0, len(export["orders"])) :]
                orders = {line["order"] for line in export["orders"]}
                export["pallet"] = {order: self.pallet[order] for order in orders}
            self.shift.update(export, at(self.now))

    def take_cart(self, picker=None):
        picker = picker or self.rng.choice("pqr")
        zones = ZONES_OF[picker] if "zones" in self.rules else None
        cart = self.shift.next_cart(picker, at(self.now), zones)
        if picker in self.out:
            assert cart == self.out[picker]
        elif cart:
            assert cart.number not in self.numbers
            assert not zones or (cart.zone or "rest") in zones
            self.numbers.add(cart.number)
            self.out[picker] = cart
            self._count(cart.picks, 1)
            for pick in cart.picks:
                assert self.handed[pick.order, pick.sku] <= self.wanted[pick.order, pick.sku]
                assert self.drawn[pick.sku, pick.location] <= self.shelves[pick.sku, pick.location]
                assert pick.order not in self.cancelled
                if cart.round:
                    assert pick.slot <= self.rules["wall"]["slots"]
                    assert self.slots.setdefault((cart.round, pick.slot), pick.order) == pick.order
                assert (pick.sku, pick.location) not in self.empty or not self.is_scarce
        return cart

    def bring_back(self, may_lack=True):
        if not self.out:
            return
        cart = self.out.pop(self.rng.choice(sorted(self.out)))
        missing, found = {"short": [], "unpicked": []}, []
        for pick in cart.picks:
            is_short = pick.location.endswith("0") and self.rng.random() < 0.2
            if may_lack and (is_short or self.rng.random() < 0.05):
                fields = {one: getattr(pick, one) for one in ("bin", "sku", "location", "quantity")}
                missing["short" if is_short else "unpicked"].append(fields)
                self.empty |= {(pick.sku, pick.location)} if is_short else set()
                self._count([pick], -1)
            else:
                found.append(pick)
        for _ in range(self.rng.randint(1, 2)):
            self.shift.finish(cart.number, **missing, at=at(self.now))
        self.unbooked.append(found)
        if not cart.round:
            self.unscanned += sorted({pick.bin for pick in found})

    def unload_walls(self):
        """Round by round, each once it is done."""
        for one in self.shift.rounds():
            if one.number == self.unloaded + 1 and one.done_at:
                self.unloaded += 1
                filled = [name for name in one.bins if name in {put.bin for put in one.puts}]
                self.line and self.line.scan(filled)
                self.scanned += filled

    def hand_back(self):
        if self.out:
            cart = self.out.pop(self.rng.choice(sorted(self.out)))
            self.shift.hand_back(cart.number, at(self.now))
            self._count(cart.picks, -1)

    def book(self):
        for pick in self._take_any(self.unbooked) or ():
            self.booked[pick.order, pick.sku] += pick.quantity
            self.booked_out[pick.sku, pick.location] += pick.quantity

    def scan(self):
        """Bins of different carts come in any order."""
        if (name := self._take_any(self.unscanned)) and self.line:
            self.line.scan([name])
            self.scanned.append(name)

    def cancel(self):
        if self.known:
            self.cancelled.add(order := self.rng.choice(sorted(self.known)))
            self.shift.cancel(order, at(self.now))

    def change_shift(self):
        if any(one.done_at and one.number > self.unloaded for one in self.shift.rounds()):
            return
        name = f"{self.shift.name}+"
        self.shift = ShiftInMemory(self.rules, self.line, name, self.shift, at(self.now))

    def work_off(self):
        self.export()
        self.shift.end_plan()
        in_vain = 0
        while in_vain < 3:
            while self.out:
                self.bring_back(may_lack=False)
            while self.unscanned:
                self.scan()
            self.shift.wait()
            self.unload_walls()
            in_vain = 0 if self.take_cart("p") else in_vain + 1

    def _orders(self, lines):
        return {
            "orders": [
                {"order": o, "sku": s, "quantity": units} for (o, s), units in lines.items()
            ],
            "pallet": {order: self.pallet[order] for order, _ in lines},
        }

    def _count(self, picks, sign):
        for pick in picks:
            self.handed[pick.order, pick.sku] += sign * pick.quantity
            self.drawn[pick.sku, pick.location] += sign * pick.quantity

    def _take_any(self, things):
        return things.pop(self.rng.randrange(len(things))) if things else None


def worked(seed, has_line, is_scarce, way="plain"):
    warehouse = Warehouse(seed, has_line, is_scarce, WAYS[way])
    for _ in range(150):
        warehouse.step()
    warehouse.work_off()
    seqs = [happening.seq for happening in warehouse.shift.happenings]
    assert seqs == list(range(1, len(seqs) + 1))
    return warehouse


@pytest.mark.parametrize("has_line", [False, True])
@pytest.mark.parametrize(
    ("seed", "way"),
    [(seed, way) for way in WAYS for seed in range(12 if way == "plain" else 3)],
)
def test_every_unit_is_picked_once_whatever_the_exports_show(seed, way, has_line):
    warehouse = worked(seed, has_line, False, way)
    for (order, sku), units in warehouse.wanted.items():
        assert warehouse.handed[order, sku] == units or order in warehouse.cancelled
    if line := warehouse.line:
        assert not line.did("blocked") and not line.did("rejected")
        assert sorted(step.bin for step in line.did("stack")) == sorted(warehouse.scanned)
        assert not line.machine.pallets and not line.machine.expected.pallet_of


@pytest.mark.parametrize("seed", range(12))
def test_scarce_stock_is_never_promised_twice_and_what_lacks_it_has_an_alert(seed):
    warehouse = worked(seed, has_line=seed % 2, is_scarce=True)
    alerts = warehouse.shift.status().alerts
    named = {order for one in alerts if one.code == "cannot_be_picked" for order in one.orders}
    lacking = {
        line[0] for line, units in warehouse.wanted.items() if warehouse.handed[line] < units
    }
    assert lacking - warehouse.cancelled == named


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
