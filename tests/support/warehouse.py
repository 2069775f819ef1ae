"""A floor and a WMS that work a week of shifts at random, and keep their own count of all goods."""

import random
from collections import Counter
from copy import deepcopy

from tests.support import shifts
from tests.support.shift_floor import at
from tests.support.shift_in_memory import LineInMemory, ShiftInMemory
from tests.support.wms import KIT, Wms

ZONES = {"zones": {"middle": {"aisles": ["1"]}, "far": {"aisles": ["2"]}}}
WAYS = {
    "plain": {},
    "zones": ZONES,
    "wall": ZONES | {"wall": {"slots": 3}},
    "two walls": ZONES | {"wall": {"slots": 4, "count": 2}, "capacity": 4},
}
_ZONES_OF = {"p": [], "q": ["middle", "far"], "r": ["rest"]}
_DAYS, _STEPS_A_DAY = 7, 30


class Warehouse:
    """On a `calm` day no order changes, and no export is old or cut off."""

    def __init__(self, seed, told, way="plain", has_line=False, is_scarce=False, is_calm=False):
        self.rng = rng = random.Random(seed)
        self.is_calm, self.now = is_calm, 0
        self.wms = Wms(
            rng, told, lambda: rng.randint(4, 14) if is_scarce else rng.randint(300, 400)
        )
        self.rules = shifts.grid(3, 20) | {"max_orders": rng.randint(1, 4), "moves": 30}
        self.rules |= {"capacity": rng.choice([3, 5, 50])}
        if rng.random() < 0.5:
            self.rules |= {"bin": {"units": 3}, "max_bins": rng.randint(1, 4)}
        self.rules |= WAYS[way]
        self.line = LineInMemory(rng.randint(1, 4), rng.randint(1, 3)) if has_line else None
        self.shift = self.feed = ShiftInMemory(self.rules, self.line, "day-0")
        self.shelves = Counter(self.wms.stock)
        """What really lies there."""
        self.in_bins, self.brought = Counter(), Counter()
        """By order and sku, and by order, sku, location and lot."""
        self.out, self.unbooked, self.read = {}, [], 0
        self.exports, self.may_hand_out, self.stopped = [], Counter(), set()
        self.lost, self.unsure, self.cut, self.hidden = set(), set(), set(), set()
        self.unscanned, self.scanned, self.slots, self.unloaded = [], [], {}, 0
        self.questions, self.is_export_current = set(), False

    def work_a_week(self):
        self.wms.new_order()
        rough = 0 if self.is_calm else 1
        steps = {
            self.new_order: 3,
            self.export: 5,
            self.broken_export: rough,
            self.change_an_order: 4 * rough,
            self.cancel: 0.3 * rough,
            self.answer: 1.5,
            self.change_stock: 1.5,
            self.take_cart: 8,
            self.confirm_some: 4,
            self.bring_back: 6,
            self.hand_back: 0.7,
            self.book: 4,
            self.scan: 6,
            lambda: self.shift.start_plan(): 4,
            lambda: self.shift.end_plan(): 5,
        }
        for day in range(1, _DAYS + 1):
            for _ in range(_STEPS_A_DAY):
                self.now += self.rng.randrange(40)
                self.rng.choices(list(steps), list(steps.values()))[0]()
                self.unload_walls()
            self.hand_over(day)
        self.work_off()
        return self

    # The WMS

    def new_order(self):
        self.wms.new_order()

    def export(self):
        export = self.wms.export()
        self.exports.append((export, self.wms.wanted()))
        self.unsure |= {(order, sku) for order, sku in self.cut if sku in self.hidden}
        self.cut, self.hidden, self.is_export_current = set(), set(), True
        self.may_hand_out = self.wms.wanted()
        self._send(export)

    def broken_export(self):
        """An old one, or one that is cut off."""
        if self.exports:
            is_old = self.rng.random() < 0.5
            export, wanted = deepcopy(
                self.rng.choice(self.exports[-3:] if is_old else self.exports[-1:])
            )
            if not is_old:
                del export["orders"][self.rng.randint(0, len(export["orders"])) :]
                export["pallet"] = {
                    one["order"]: self.wms.pallets[one["order"]] for one in export["orders"]
                }
            # Nobody can tell an old export from an order that has changed back.
            self.may_hand_out |= wanted
            self.is_export_current = False
            self._send(export)

    def change_an_order(self):
        if self.wms.orders.keys() - self.wms.cancelled:
            kind, order, sku = self.wms.change_an_order()
            self.is_export_current = False
            if kind in ("cut", "swap"):
                accounts = {(order, part) for part in (KIT if sku == "kit" else [sku])}
                self.cut |= accounts
                self.unsure |= accounts if order in self.wms.held else set()
                self.export()

    def change_stock(self):
        """A move, a refill, a loss that nobody knows of, or a recount."""
        rng, stock = self.rng, self.wms.stock
        _, sku, lot = row = rng.choice(sorted(stock, key=str))
        kind = rng.choice(["move", "refill", "lose", "recount"])
        is_untouched = stock[row] == self.shelves[row] and not self._is_on_a_list(row)
        if kind == "move" and is_untouched:
            other, units = (f"{sku}-{rng.randrange(3)}", sku, lot), rng.randint(0, stock[row])
            for books in stock, self.shelves:
                books[row] -= units
                books[other] += units
            self.export()
        elif kind == "refill":
            units = rng.randint(10, 20)
            stock[row] += units
            self.shelves[row] += units
            self.hidden.add(sku)
        elif kind == "lose" and is_untouched:
            self.shelves[row] = rng.choice([0, self.shelves[row] // 2])
            self.lost.add(row)
        elif kind == "recount" and row in self.lost and not (self.unbooked or self.out):
            self._read_confirmations()
            if not self.unbooked:
                stock[row] = self.shelves[row]
                self.hidden.add(sku)

    def book(self, is_all=False):
        """With `booked_through` it books in turn, and otherwise in any order."""
        self._read_confirmations()
        if self.wms.told != "through":
            self.rng.shuffle(self.unbooked)
            self.unbooked.sort(key=lambda one: one.type == "put_back" or one.quantity < 0)
        for _ in range(len(self.unbooked) if is_all else self.rng.randint(0, len(self.unbooked))):
            one = self.unbooked.pop(0)
            self.wms.book(one)
            self.wms.through = one.seq
            self.is_export_current = False

    # The supervisor

    def cancel(self):
        if known := [one.order for one in self.shift.orders()]:
            self.stopped.add(order := self.rng.choice(known))
            self.shift.cancel(order, at=at(self.now))

    def answer(self):
        """Put back what is surely too much. Answer a question by looking into the WMS."""
        self._read_confirmations()
        is_all_booked = self.is_export_current and not (self.unbooked or self.out)
        for alert in self.shift.status().alerts:
            if alert.code == "put_back" and self.is_export_current:
                self._put_back(alert)
                return
            if alert.code == "not_booked" and is_all_booked and not self._waits_for_parts(alert):
                self.shift.settle(alert.id, True, at=at(self.now))
                return
            if alert.code == "demand_rose" and self.is_export_current:
                totals, wanted = alert.facts["wanted"].items(), self.wms.wanted()
                for pick in False, True:
                    if all(both[pick] == wanted[alert.orders[0], sku] for sku, both in totals):
                        self.shift.settle(alert.id, pick, at=at(self.now))
                        return

    def hand_over(self, day):
        self.unload_walls()
        if self.is_calm:
            self.book(is_all=True)
            self.export()
        before = self.shift.status().alerts, [self.shift.cart_of(one) for one in self.out]
        self.now = max(self.now, day * 86_400) if not self.is_calm or not self.out else self.now
        self.shift = ShiftInMemory(self.rules, self.line, f"day-{day}", self.shift, at(self.now))
        assert [self.shift.cart_of(one) for one in self.out] == before[1]
        asked = {alert.id for alert in self.shift.status().alerts}
        assert {alert.id for alert in before[0] if alert.is_question} <= asked

    # The floor

    def take_cart(self, picker=None):
        picker = picker or self.rng.choice("pqr")
        zones = _ZONES_OF[picker] if "zones" in self.rules else None
        cart = self.feed.next_cart(picker, zones=zones, at=at(self.now))
        if picker in self.out:
            assert cart.number == self.out[picker][0].number
        elif cart:
            assert not zones or (cart.zone or "rest") in zones
            self.out[picker] = cart, {}
            handed = self.in_bins + self._on_lists()
            for pick in cart.picks:
                key = pick.order, pick.sku
                assert handed[key] <= self.may_hand_out[key] or key in self.unsure, key
                assert pick.order not in self.stopped
                if cart.round:
                    assert self.slots.setdefault((cart.round, pick.slot), pick.order) == pick.order
        return cart

    def confirm_some(self):
        if self.out:
            picker = self.rng.choice(sorted(self.out))
            self._walk(picker, self.rng.random())

    def bring_back(self, may_stop=True):
        if not self.out:
            return
        picker = self.rng.choice(sorted(self.out))
        (cart, taken), short = self.out[picker], []
        if taken or self.rng.random() < 0.5:
            self._walk(picker, 0.8 if may_stop else 1)
        if not taken:
            for position, pick in enumerate(cart.picks):
                taken[position] = self._take(pick, pick.quantity, pick.lot)
                if lacking := pick.quantity - taken[position]:
                    named = {
                        name: getattr(pick, name) for name in ("bin", "sku", "location", "lot")
                    }
                    short.append(named | {"quantity": lacking})
        del self.out[picker]
        for _ in range(self.rng.randint(1, 2)):
            self.feed.finish(cart.number, short, picker=picker, at=at(self.now))
        if not cart.round:
            self.unscanned += sorted({cart.picks[at].bin for at, units in taken.items() if units})

    def hand_back(self):
        for picker, (cart, taken) in self.out.items():
            if not taken:
                self.feed.hand_back(cart.number, at=at(self.now))
                del self.out[picker]
                return

    def scan(self):
        """Bins of different carts come in any order."""
        if self.unscanned:
            self._scan([self.unscanned.pop(self.rng.randrange(len(self.unscanned)))])

    def unload_walls(self):
        """Round by round, each once it is done."""
        while self.unloaded < self.shift.books.head.last_round:
            one = self.shift.round(self.unloaded + 1)
            if not one.done_at:
                return
            self.unloaded += 1
            self._scan([name for name in one.bins if name in {put.bin for put in one.puts}])

    def work_off(self):
        """Pick, book and answer until nothing more happens."""
        self.wms.held.clear()
        for _ in range(40):
            events = len(self.shift.books.happenings)
            while self.out:
                self.bring_back(may_stop=False)
            while self.unscanned:
                self.scan()
            self.book(is_all=True)
            self.now += 3 * 3600
            self.export()
            self.answer()
            for task in self.shift.status().locations:
                if task.task == "count":
                    found = self.shelves[task.location, task.sku, task.lot]
                    self.shift.count(task.location, task.sku, found, task.lot)
            self.shift.end_plan()
            for _ in range(30):
                self.shift.wait()
                self.unload_walls()
                if self.take_cart("p") is None and not self.shift.status().is_planning:
                    break
                self.bring_back(may_stop=False)
                while self.unscanned:
                    self.scan()
            done = {one.type for one in self.shift.books.happenings[events:]}
            if done.isdisjoint({"handed_out", "finished", "settled", "put_back", "counted"}):
                return
        raise AssertionError("the work has no end")

    def _walk(self, picker, share):
        """Confirm some of the picks that the cart now shows, now and then from another lot."""
        cart, taken = self.out[picker]
        for position, pick in enumerate(self.feed.cart_of(picker).picks):
            if position not in taken and self.rng.random() < share:
                lot, other = pick.lot, {"A": "B", "B": "A"}.get(pick.lot)
                is_free = not any(one.lot for one in self.wms.orders[pick.order])
                if other and is_free and self.shelves[pick.location, pick.sku, other] > 200:
                    lot = self.rng.choice([lot, other])
                taken[position] = units = self._take(pick, pick.quantity, lot)
                said = [{"quantity": units, "lot": lot}]
                self.feed.confirm(cart.number, position, said, picker=picker, at=at(self.now))

    def _take(self, pick, wanted, lot):
        row = pick.location, pick.sku, lot
        units = min(wanted, self.shelves[row])
        assert units == wanted or row in self.lost or not self.is_calm, "it was promised twice"
        self._move(pick.order, row, units)
        return units

    def _move(self, order, row, units):
        self.shelves[row] -= units
        self.in_bins[order, row[1]] += units
        self.brought[order, *row] += units

    def _put_back(self, alert):
        (order,) = alert.orders
        self.shift.put_back(order, at=at(self.now))
        for goods in alert.facts["goods"]:
            self._move(order, (goods["location"], goods["sku"], goods["lot"]), -goods["quantity"])
            key = order, goods["sku"]
            is_unwanted = order in self.stopped or self.in_bins[key] >= self.may_hand_out[key]
            assert is_unwanted, f"{key} was still wanted"

    def _waits_for_parts(self, alert):
        """Parts of a kit that is not whole are still on its line, though they are booked."""
        parts = self.wms.kit_parts
        kits = {
            order: min(parts[order, sku] // n for sku, n in KIT.items()) for order in alert.orders
        }
        return any(parts[order, sku] != kits[order] * n for order in kits for sku, n in KIT.items())

    def _send(self, export):
        self.feed.update(export, at=at(self.now))
        asked = [one for one in self.shift.status().alerts if one.is_question]
        self.questions |= {(one.id, order) for one in asked for order in one.orders}

    def _read_confirmations(self):
        new = self.feed.confirmations(self.read)
        self.unbooked += new
        self.read += len(new)

    def _on_lists(self):
        units = Counter()
        for picker, (_, taken) in self.out.items():
            for position, pick in enumerate(self.feed.cart_of(picker).picks):
                units[pick.order, pick.sku] += 0 if position in taken else pick.quantity
        return units

    def _is_on_a_list(self, row):
        picks = (pick for cart, _ in self.out.values() for pick in cart.picks)
        return any((pick.location, pick.sku, pick.lot) == row for pick in picks)

    def _scan(self, bins):
        if self.line:
            self.line.scan(bins)
        self.scanned += bins
